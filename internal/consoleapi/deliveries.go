package consoleapi

import "time"

// DeliveriesPath answers a GET with Deliveries, or with 404 if nothing matches.
// The query parameter id is an event key, or the id of an order, program or
// payment; the optional source narrows it. To list events without their
// bodies, query the view deliveries.
const DeliveriesPath = "/deliveries"

// Deliveries are the events that an id names, newest first.
type Deliveries struct {
	Deliveries []Delivery `json:"deliveries"`
	// More says that older events match too.
	More bool `json:"more"`
}

// Delivery is a row of the view deliveries, with what was stored for it.
type Delivery struct {
	Source      string    `json:"source"`
	EventKey    string    `json:"event_key"`
	EventType   string    `json:"event_type"`
	SubjectID   string    `json:"subject_id"`
	Environment string    `json:"environment"`
	ReceivedAt  time.Time `json:"received_at"`
	UpdatedAt   time.Time `json:"updated_at"`
	// State is pending, stored, ignored or dead.
	State  string `json:"state"`
	Reason string `json:"reason"`
	// Attempts is how often the provider's API was asked.
	Attempts uint32 `json:"attempts"`
	// Copies are the times that the event arrived, oldest first.
	Copies []Copy `json:"copies"`
	// OmittedPayloads counts the older stored payloads that were left out to keep the answer small.
	OmittedPayloads uint64 `json:"omitted_payloads"`
}

// Copy is one arrival of an event.
type Copy struct {
	ReceivedAt time.Time `json:"received_at"`
	// Body is the text as it came, which need not be JSON. Voucher codes are
	// masked, and bytes that are not UTF-8 are replaced.
	Body string `json:"body"`
	// Resources are the answers of the provider's API, oldest first.
	Resources []Resource `json:"resources"`
}

// Resource is one answer of a provider's API. Its Body is masked like that of a Copy.
type Resource struct {
	FetchedAt time.Time `json:"fetched_at"`
	Body      string    `json:"body"`
}
