package consoleapi

import (
	"context"
	"encoding/json"
	"fmt"
	"time"
)

// ReplayPath takes a ReplayRequest by POST and answers with one ReplayLine a
// line. The replay stops if the client goes away, and is safe to repeat.
const ReplayPath = "/replay"

// ReplayRequest selects stored events. Its selectors narrow each other, and it needs one at least.
type ReplayRequest struct {
	// All selects every event, and goes with no other selector.
	All bool `json:"all,omitempty"`
	// Dead selects dead letters.
	Dead bool `json:"dead,omitempty"`
	// Keys are event keys.
	Keys   []string `json:"keys,omitempty"`
	Source string   `json:"source,omitempty"`
	// Since and Until bound the time of arrival. Until is not included.
	Since time.Time `json:"since,omitzero"`
	Until time.Time `json:"until,omitzero"`
	// Refetch asks the provider's API again, in place of using its stored answers.
	Refetch bool `json:"refetch,omitempty"`
}

// ReplayLine says how far a replay has come. The last line has Done or Error.
type ReplayLine struct {
	// Replayed counts the distinct events that are in the inbox again. Their rows follow shortly.
	Replayed uint64 `json:"replayed"`
	// Skipped counts selected events that cannot be replayed: dead letters of the
	// source broker, and events that are larger than the broker now takes.
	Skipped uint64 `json:"skipped"`
	// ExpiredBefore is set if the selection reaches back to a time whose payloads have expired.
	ExpiredBefore time.Time `json:"expired_before,omitzero"`
	// Percent is an estimate.
	Percent int `json:"percent"`
	// Waiting says why the replay stands still, if it does.
	Waiting string `json:"waiting,omitempty"`
	Done    bool   `json:"done,omitempty"`
	Error   *Error `json:"error,omitempty"`
}

// Replay calls progress with each line but the last. It returns the last line that it read, even with an error.
func (c Client) Replay(ctx context.Context, request ReplayRequest, progress func(ReplayLine)) (ReplayLine, error) {
	var last ReplayLine
	body, err := postJSON(ctx, c, ReplayPath, request)
	if err != nil {
		return last, err
	}
	defer body.Close()
	for lines := json.NewDecoder(body); ; progress(last) {
		var line ReplayLine
		if err := lines.Decode(&line); err != nil {
			return last, fmt.Errorf("the replay was cut short: %w", err)
		}
		if last = line; last.Error != nil {
			return last, last.Error
		}
		if last.Done {
			return last, nil
		}
	}
}
