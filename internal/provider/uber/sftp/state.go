package sftp

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/broker"
)

const (
	bucketName     = "UBER_SFTP"
	stateKey       = "files"
	stateTimeLimit = 5 * time.Second
)

// state is what the rounds so far have found. Only the replica that has the turn writes it.
type state struct {
	// Files are keyed by remoteFile.path.
	Files map[string]fileState `json:"files"`
	// Failure is why the last round broke off, and FailingSince when rounds began to.
	Failure      string    `json:"failure,omitempty"`
	FailingSince time.Time `json:"failing_since,omitzero"`
}

type fileState struct {
	// Seen is the version at the last look, and Done says that this version needs no more work.
	Seen version `json:"seen"`
	Done bool    `json:"done,omitempty"`
	// Problem is why the file is not imported. It is tried again in each round.
	Problem string `json:"problem,omitempty"`
	// StatementID is that of the last version that was taken, and Replaced are those of earlier versions.
	StatementID string   `json:"id,omitempty"`
	Replaced    []string `json:"replaced,omitempty"`
	// LacksOrganization has the file taken again once the settings name one.
	LacksOrganization bool `json:"lacks_organization,omitempty"`
}

// loadState asks the leader, since a replica that lags would have a file taken again.
func loadState(ctx context.Context, nats *broker.Broker) (state, error) {
	ctx, cancel := context.WithTimeout(ctx, stateTimeLimit)
	defer cancel()
	loaded := state{Files: map[string]fileState{}}
	value, _, err := nats.LeaderValue(ctx, bucketName, stateKey)
	if err != nil || len(value) == 0 {
		return loaded, err
	}
	if err := json.Unmarshal(value, &loaded); err != nil {
		return loaded, fmt.Errorf("read the bucket %s: %w", bucketName, err)
	}
	return loaded, nil
}

func (s state) save(ctx context.Context, bucket jetstream.KeyValue) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), stateTimeLimit)
	defer cancel()
	value, err := json.Marshal(s)
	if err == nil {
		_, err = bucket.Put(ctx, stateKey, value)
	}
	return err
}
