package uberpay

import (
	"fmt"
	"net/http"
	"strings"
	"unicode/utf8"

	"github.com/tallyhook/tallyhook/internal/money"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// MaxTextLength is the limit, in characters, of a description and of a reason for failing.
const MaxTextLength = 256

const (
	valuePath    = "amount.value"
	currencyPath = "amount.currency"
	// valueDecimals is E5, in every currency.
	valueDecimals = 5
)

func badRequest(code, message string) error {
	return &provider.Refusal{Status: http.StatusBadRequest, Code: code, Message: message}
}

// parseRequest returns a *provider.Refusal for a body that breaks one of Uber's rules.
func parseRequest(body []byte) (request ledger.Request, err error) {
	document, err := payload.Parse("the body", body)
	if err != nil {
		return request, badRequest("malformed_body", err.Error())
	}
	for _, field := range []struct {
		path   string
		target *string
	}{
		{"id", &request.ID},
		{"original_transaction_id", &request.OriginalTransactionID},
		{"original_merchant_reference", &request.OriginalMerchantReference},
	} {
		if *field.target, err = requiredText(document, field.path); err != nil {
			return request, err
		}
	}
	if request.Amount, err = parseValue(document); err != nil {
		return request, err
	}
	if request.Currency, err = requiredText(document, currencyPath); err != nil {
		return request, err
	}
	if request.Currency, err = ParseCurrency(request.Currency); err != nil {
		return request, badRequest("unknown_currency", currencyPath+" "+err.Error())
	}
	request.Description = document.Text("description")
	if length := utf8.RuneCountInString(request.Description); length > MaxTextLength {
		return request, badRequest("description_too_long", fmt.Sprintf("description has %d characters; the limit is %d", length, MaxTextLength))
	}
	return request, nil
}

func requiredText(document payload.Document, path string) (string, error) {
	text, err := document.ID(path)
	switch written := document.JSON(path); {
	case written == "true" || written == "false" || strings.HasPrefix(written, "{") || strings.HasPrefix(written, "["):
		return "", badRequest("invalid_field", path+" must be a string or a number")
	case strings.TrimSpace(document.Text(path)) == "":
		return "", badRequest("missing_field", path+" is missing")
	case err != nil:
		return "", badRequest("invalid_field", err.Error())
	}
	return text, nil
}

func parseValue(document payload.Document) (events.Amount, error) {
	text, err := requiredText(document, valuePath)
	if err != nil {
		return 0, err
	}
	amount, err := money.ParseScaled(text, valueDecimals)
	if err != nil {
		return 0, badRequest("invalid_field", valuePath+" "+payload.Quote(text)+" "+err.Error())
	}
	if amount < 0 {
		return 0, badRequest("negative_value", valuePath+" "+payload.Quote(text)+" is negative")
	}
	return amount, nil
}

// ParseCurrency returns an ISO 4217 code in upper case. The caller puts the field's name before its error.
func ParseCurrency(text string) (string, error) {
	code := strings.ToUpper(strings.TrimSpace(text))
	if _, known := money.Decimals(code); !known {
		return "", fmt.Errorf("%s is not an ISO 4217 code", payload.Quote(text))
	}
	return code, nil
}
