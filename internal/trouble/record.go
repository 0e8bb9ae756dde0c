package trouble

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

// Bucket holds the latest outcome of each recorded check, under the check's name.
const Bucket = "TROUBLE"

// Record keeps the outcome of a check for every console, across restarts. A failed
// one is a trouble until a later outcome of the same name replaces it.
func Record(ctx context.Context, nats *broker.Broker, check consoleapi.Check) error {
	bucket, err := nats.Bucket(ctx, Bucket)
	if err != nil {
		return err
	}
	value, _ := json.Marshal(check) // A Check always encodes.
	if _, err := bucket.Put(ctx, check.Name, value); err != nil {
		return fmt.Errorf("record the check %s: %w", check.Name, err)
	}
	return nil
}

func recorded(ctx context.Context, nats *broker.Broker) (checks []consoleapi.Check) {
	if nats.Ready(ctx) != nil {
		return nil // The check of NATS itself fails.
	}
	values, err := nats.BucketValues(ctx, Bucket)
	if err != nil {
		return []consoleapi.Check{consoleapi.CheckName("recorded_checks").Failed(err.Error(), "see that JetStream is running")}
	}
	for _, subject := range slices.Sorted(maps.Keys(values)) {
		var check consoleapi.Check
		if json.Unmarshal(values[subject], &check) == nil {
			checks = append(checks, check)
		}
	}
	return checks
}
