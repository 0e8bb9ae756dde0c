package uber

import (
	"encoding/json"
	"errors"

	"github.com/tidwall/gjson"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Everything in this file is UNCONFIRMED: it is inferred, or known only from a
// third party's code. docs/providers.md lists it for users. After a correction
// here, `tallyhook replay` rebuilds the facts from the stored payloads.

// Where an order receipt keeps its total, its Eats details and its documents. The first three are defaults of settings.
const (
	receiptAmountPath = "payment_detail.order_amount.value"
	// receiptAmountDecimals is E5. Uber confirms only that amounts are scaled integers.
	receiptAmountDecimals = 5
	receiptCurrencyPath   = "payment_detail.order_amount.currency_code"
	// receiptOtherCurrencyPath is Uber Pay's spelling of the same key.
	receiptOtherCurrencyPath = "payment_detail.order_amount.currency"
	receiptRequestTimePath   = "order_request_time.timestamp_utc"
	eatsStorePath            = "eats_detail.stores.0.name"
	eatsLocationPath         = "eats_detail.delivery_location"
	receiptChargesPath       = "payment_detail.charges"
	chargeDocumentsPath      = "documents"
	documentTypePath         = "document_type"
	documentIDPath           = "id"
	documentURLPath          = "url"
)

// receiptOrganizationPath is the webhook's value for the x-uber-organizationuuid header.
const receiptOrganizationPath = "meta.organization_id"

// programCreditPath is a field of the create call that the program may or may not repeat.
const programCreditPath = "value_per_period_max_credit"

// DefaultSandboxTokenURL is what Uber's receipts sandbox collection uses. Other
// sources name other hosts.
const DefaultSandboxTokenURL = DefaultTokenURL

// searchPageSize is a guess at a limit that the program search accepts.
const searchPageSize = 50

// searchTime takes the search's times to be milliseconds, as a program's are.
func searchTime(result payload.Document, path string) events.Instant { return result.UnixMillis(path) }

// codeCancelTime takes a code's canceled_at to be milliseconds too.
func codeCancelTime(code payload.Document) events.Instant { return code.UnixMillis("canceled_at") }

// searchResults takes the one array in an answer of the search, since the key
// that wraps it is unknown. An answer with no filled array is an empty page.
func searchResults(body []byte) ([]gjson.Result, error) {
	const maxDepth = 3
	answer := gjson.ParseBytes(body)
	if !json.Valid(body) || answer.Type != gjson.JSON {
		return nil, errors.New("the answer of Uber's search is not a JSON object or array")
	}
	switch arrays := filledArrays(answer, maxDepth); len(arrays) {
	case 0:
		return nil, nil
	case 1:
		return arrays[0].Array(), nil
	default:
		return nil, errors.New("the answer of Uber's search has several arrays, and it is unknown which lists the programs")
	}
}

func filledArrays(value gjson.Result, depth int) (arrays []gjson.Result) {
	if value.IsArray() && value.Get("0").Exists() {
		return []gjson.Result{value}
	}
	if value.IsObject() && depth > 0 {
		for _, child := range value.ForEach {
			arrays = append(arrays, filledArrays(child, depth-1)...)
		}
	}
	return arrays
}
