package access

import (
	"context"
	"crypto/rand"
	"log/slog"
	"time"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	maxTextBytes  = 2048
	writeTimeout  = 5 * time.Second
	retryInterval = 2 * time.Second
	retryFor      = 24 * time.Hour
)

// Recorder queues actions for the sink, so that none is lost while ClickHouse is down.
type Recorder struct {
	facts *broker.Writer[events.Record]
	log   *slog.Logger
}

// NewRecorder returns a recorder that writes to the broker.
func NewRecorder(nats *broker.Broker, log *slog.Logger) *Recorder {
	options := broker.WriterOptions{Timeout: writeTimeout, BatchBytes: 64 << 10}
	return &Recorder{facts: broker.NewWriter[events.Record](nats, events.SourceAction.FactsSubject(), options), log: log}
}

// As returns a context in which Actor and Record name the identity.
func (r *Recorder) As(ctx context.Context, identity Identity) context.Context {
	return context.WithValue(ctx, callerKey{}, caller{Identity: identity, recorder: r})
}

// Record adds a row to the view actions, once a change is made. The action is named as "statement.import" is, and
// the subject is the id of what changed. Every viewer can read the subject and the detail, so they hold no secret
// and no personal data. Record panics on a context that comes from neither a Gate nor Recorder.As.
func Record(ctx context.Context, action, subject, detail string) {
	by := ctx.Value(callerKey{}).(caller)
	by.recorder.store(context.WithoutCancel(ctx), events.Action{
		Actor: by.Name, Role: by.Role.String(), Action: action,
		Subject: payload.Clip(subject, maxTextBytes), Detail: payload.Clip(detail, maxTextBytes),
	})
}

// store cannot undo the change, so if NATS is away it logs the action and keeps trying in the background.
func (r *Recorder) store(ctx context.Context, action events.Action) {
	now := events.At(time.Now())
	record := &events.Record{
		Delivery: events.Delivery{Source: events.SourceAction, EventKey: rand.Text(), ReceivedAt: now, UpdatedAt: now, State: events.StateStored},
		Facts:    events.Facts{Action: &action},
	}
	err := r.facts.Write(ctx, record)
	if err == nil {
		return
	}
	r.log.Error("cannot record an action yet; trying again", "actor", action.Actor, "action", action.Action, "subject", action.Subject, "error", err)
	go func() {
		ctx, cancel := context.WithTimeout(ctx, retryFor)
		defer cancel()
		for err != nil && pause.For(ctx, retryInterval) == nil {
			err = r.facts.Write(ctx, record)
		}
	}()
}
