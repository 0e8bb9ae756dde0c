package consoleapi

import (
	"time"

	"github.com/tallyhook/tallyhook/internal/warehouse"
)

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
	warehouse.Delivery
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
