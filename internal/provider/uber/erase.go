package uber

import (
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/personal"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Much of a receipt's layout is unknown, so a person's receipt is searched at every depth for these names.
var (
	placeKey = regexp.MustCompile(`(?i)(address(es)?|latitude|longitude|waypoints|polyline)$`)
	ownKey   = regexp.MustCompile(`(?i)^notes?$|(memo|comments?|instructions?|phone(_?number)?|email|(first|last|given|family|full|display)_?name|employee_id)$`)
)

// Erase implements provider.Eraser.
func (Receipts) Erase(raw events.Payload, people *personal.People) events.Payload {
	webhook := personal.Parse(raw.Body)
	return eraseOrder(raw, orderRef{id: webhook.Get("meta.order_id").String(), organizationID: webhook.Get(receiptOrganizationPath).String()}, people)
}

// Erase implements provider.Eraser.
func (ReceiptLookups) Erase(raw events.Payload, people *personal.People) events.Payload {
	lookup := personal.Parse(raw.Body)
	return eraseOrder(raw, orderRef{id: lookup.Get("order_id").Str, organizationID: lookup.Get("organization_id").Str}, people)
}

// eraseOrder takes all that is personal out of an order that one of the people requested.
// Out of another's order, it takes their own entry and the places that they went to.
func eraseOrder(raw events.Payload, order orderRef, people *personal.People) events.Payload {
	isErased := func(entity gjson.Result) bool {
		user := entity.Get("user")
		return people.Includes(personal.Person{
			Address: user.Get("email").Str, OrganizationID: order.organizationID, EmployeeID: user.Get("employee_id").String(),
			FirstName: user.Get("first_name").Str, LastName: user.Get("last_name").Str,
		})
	}
	theirs := people.Has(personal.Order, order.id)
	named := raw.Resource != nil && slices.ContainsFunc(gjson.GetBytes(raw.Resource.Body, "entities").Array(), isErased)
	if !theirs && !named {
		return raw
	}
	if theirs = theirs || people.Includes(requester(raw.Resource.Body, order)); theirs {
		raw.Body = personal.RewriteBody(raw.Body, personal.Blanking(func(key string) bool { return key == "partner_data" || key == "user_id" }))
	}
	return raw.WithAnswer(func(receipt []byte) []byte {
		return personal.RewriteBody(receipt, func(key string, value gjson.Result) string {
			switch {
			case value.IsObject() && value.Get("user").IsObject() && (theirs || isErased(value)):
				return personal.Rewrite(value, eraseUser)
			case strings.HasSuffix(key, "location") && value.IsObject():
				return blankAllBut(value, "city", "state", "country")
			case placeKey.MatchString(key), theirs && ownKey.MatchString(key):
				return personal.Blank(value)
			}
			return ""
		})
	})
}

// requester is the person whom the facts of a receipt name.
func requester(body []byte, order orderRef) personal.Person {
	var receipt events.Receipt
	if document, err := payload.Parse("the receipt", body); err == nil {
		readParties(document, &receipt)
	}
	return personal.Person{Address: receipt.Email, OrganizationID: order.organizationID, EmployeeID: receipt.EmployeeID}
}

func eraseUser(key string, value gjson.Result) string {
	switch key {
	case "entity_id":
		return personal.Blank(value)
	case "user":
		return blankAllBut(value, "organization_id", "program_id")
	}
	return value.Raw
}

func blankAllBut(object gjson.Result, kept ...string) string {
	return personal.Rewrite(object, func(key string, value gjson.Result) string {
		if slices.Contains(kept, key) {
			return value.Raw
		}
		return personal.Blank(value)
	})
}

// Erase implements provider.Eraser. It leaves the other recipients of a distribution alone.
func (Vouchers) Erase(raw events.Payload, people *personal.People) events.Payload {
	raw.Body = personal.RewriteBody(raw.Body, func(_ string, value gjson.Result) string {
		if !value.IsObject() || !people.Has(personal.Address, value.Get("recipient_email").Str) {
			return ""
		}
		return personal.Rewrite(value, personal.Blanking(func(key string) bool { return strings.HasPrefix(key, "recipient_") }))
	})
	return raw
}
