package trouble

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

// Recorded returns the latest outcome that Record kept under a name, or the zero value.
func Recorded(ctx context.Context, nats *broker.Broker, name consoleapi.CheckName) (check consoleapi.Check, _ error) {
	err := nats.ScanBucket(ctx, Bucket, string(name), func(_ string, value []byte) error { return json.Unmarshal(value, &check) })
	if err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
		return check, fmt.Errorf("read the check %s: %w", name, err)
	}
	return check, nil
}
