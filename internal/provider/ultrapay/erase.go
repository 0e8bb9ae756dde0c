package ultrapay

import (
	"strings"

	"github.com/tallyhook/tallyhook/internal/personal"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Erase implements provider.Eraser. The merchant's description and metadata are free text about the customer.
func (Payments) Erase(raw events.Payload, people *personal.People) events.Payload {
	body := personal.Parse(raw.Body)
	theirs := people.Has(personal.Payment, body.Get("transactionId").String()) || people.Has(personal.Address, body.Get("customerEmail").Str) ||
		(raw.Resource != nil && people.Has(personal.Address, personal.Parse(raw.Resource.Body).Get("data.customerEmail").Str))
	if !theirs {
		return raw
	}
	erase := func(body []byte) []byte {
		return personal.RewriteBody(body, personal.Blanking(func(key string) bool {
			return strings.HasPrefix(key, "customer") || key == "description" || key == "metadata"
		}))
	}
	raw.Body = erase(raw.Body)
	return raw.WithAnswer(erase)
}

// Erase implements provider.Eraser.
func (p Polls) Erase(raw events.Payload, people *personal.People) events.Payload {
	return p.Payments.Erase(raw, people)
}
