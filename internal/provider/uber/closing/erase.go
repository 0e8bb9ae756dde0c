package closing

import (
	"github.com/tidwall/gjson"

	"github.com/tallyhook/tallyhook/internal/personal"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Erase implements provider.Eraser. A note on a person's order is free text about them.
func (source) Erase(raw events.Payload, people *personal.People) events.Payload {
	if people.Has(personal.Order, gjson.GetBytes(raw.Body, "explanation.order_id").Str) {
		raw.Body = personal.RewriteBody(raw.Body, personal.Blanking(func(key string) bool { return key == "note" }))
	}
	return raw
}
