package uberpay

import (
	"context"

	"github.com/tidwall/gjson"

	"github.com/tallyhook/tallyhook/internal/personal"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// A refund names no person. Its description or its reason for failing is theirs if it has their address, and then all of that text goes.

func eraseText(text string, people *personal.People) string {
	if people.Scrub(text) != text {
		return personal.Erased
	}
	return text
}

func eraseJSON(body []byte, people *personal.People) []byte {
	if people.Empty() {
		return body
	}
	return people.ScrubBody(personal.RewriteBody(body, func(key string, value gjson.Result) string {
		if (key == "description" || key == "failed_reason") && eraseText(value.Str, people) != value.Str {
			return personal.Blank(value)
		}
		return ""
	}))
}

// Erase implements provider.Eraser.
func (Refunds) Erase(raw events.Payload, people *personal.People) events.Payload {
	raw.Body = eraseJSON(raw.Body, people)
	return raw.WithAnswer(func(state []byte) []byte { return eraseJSON(state, people) })
}

func eraseClaim(claim ledger.Claim, people *personal.People) ledger.Claim {
	claim.Description, claim.Body = eraseText(claim.Description, people), eraseJSON(claim.Body, people)
	return claim
}

// Erase implements provider.Ledger.
func (b refundBooks) Erase(ctx context.Context, people *personal.People, dryRun bool) (uint64, error) {
	return b.Ledger.Erase(ctx, b.Broker, func(refund ledger.Refund) ledger.Refund {
		refund.Claim = eraseClaim(refund.Claim, people)
		refund.FailedReason, refund.Callback.Refusal = eraseText(refund.FailedReason, people), people.Scrub(refund.Callback.Refusal)
		return refund
	}, dryRun)
}
