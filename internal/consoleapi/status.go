package consoleapi

import "time"

// StatusPath answers a GET with a Status. It answers 200 while NATS or ClickHouse is down, too.
const StatusPath = "/status"

// Status is the state of the pipeline. A figure is null when the server that knows it did not answer.
type Status struct {
	CheckedAt time.Time `json:"checked_at"`
	// Sources are sorted by name.
	Sources []SourceStatus `json:"sources"`
	// Streams is empty while NATS is down.
	Streams []StreamStatus `json:"streams"`
	// ReceiptsWithoutAmount counts the orders that sum(amount) leaves out, in either environment.
	ReceiptsWithoutAmount *uint64 `json:"receipts_without_amount"`
	// RefusedCalls are those last seen within 24 hours, of all ingest processes. Those of the providers' routes come first.
	RefusedCalls []RefusedCalls `json:"refused_calls"`
	// Trouble is empty unless Tallyhook has stopped, or its books may be incomplete.
	Trouble []Trouble `json:"trouble"`
	// Errors has an entry for each server that did not answer.
	Errors []string `json:"errors"`
}

// SourceStatus is the state of one kind of event.
type SourceStatus struct {
	Source string `json:"source"`
	// LastEventAt is when the newest event in ClickHouse was acknowledged. It is null if there is none.
	LastEventAt *time.Time `json:"last_event_at"`
	// Stored, Pending, Ignored and Dead count distinct events.
	Stored  *uint64 `json:"stored"`
	Pending *uint64 `json:"pending"`
	Ignored *uint64 `json:"ignored"`
	Dead    *uint64 `json:"dead"`
	// BacklogBatches counts broker messages over all streams. Each holds one event or more.
	BacklogBatches *uint64 `json:"backlog_batches"`
	// OldestWaitSeconds is the age of the oldest queued batch or pending event that is known, or 0.
	OldestWaitSeconds *int64 `json:"oldest_wait_seconds"`
}

// RefusedCalls counts the calls to ingest that were not stored, for one method, path and reason.
type RefusedCalls struct {
	Method string `json:"method"`
	// Path has <token> or <hidden> in place of anything that may be a secret.
	Path string `json:"path"`
	// Reason is the code of the answer, and Detail the message of the latest one.
	Reason string    `json:"reason"`
	Detail string    `json:"detail"`
	Count  uint64    `json:"count"`
	LastAt time.Time `json:"last_at"`
}

// StreamStatus is the fill of one JetStream stream.
type StreamStatus struct {
	Stream  string `json:"stream"`
	Batches uint64 `json:"batches"`
	Bytes   uint64 `json:"bytes"`
	// MaxBytes is 0 for a stream without a limit.
	MaxBytes uint64 `json:"max_bytes"`
}
