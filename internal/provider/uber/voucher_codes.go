package uber

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/payload"
)

// Uber lists all codes of a program in one answer, and a program can have 30,000.
const (
	maxCodesBytes = 32 << 20
	codesTimeout  = time.Minute
)

// ListCodes asks Uber for the codes of a program, with their usage. Codes are worth money: never store or log the result.
func (c *Client) ListCodes(ctx context.Context, organization Organization, programID string) (consoleapi.VoucherCodes, error) {
	path, err := organization.ProgramPath(programID)
	if err != nil {
		return consoleapi.VoucherCodes{}, err
	}
	environment := *c.EnvironmentOf(organization)
	environment.api = environment.api.WithLimits(maxCodesBytes, codesTimeout)
	resource, err := environment.Do(ctx, Request{Method: http.MethodGet, Path: path + "/codes?include_usage=true", Scope: c.VoucherScope, Urgent: true})
	if err != nil {
		return consoleapi.VoucherCodes{}, err
	}
	return readCodes(resource.Body)
}

func readCodes(body []byte) (consoleapi.VoucherCodes, error) {
	list := consoleapi.VoucherCodes{Codes: []consoleapi.VoucherCode{}}
	answer, err := payload.Parse("Uber's list of codes", body)
	if err != nil {
		return list, err
	}
	total, codes := answer.Integer("total_number_of_codes"), answer.Child("codes")
	if !codes.IsArray() && (total == nil || *total != 0) {
		return list, errors.New("the answer of Uber has no list of codes")
	}
	for item := range codes.Items {
		item.Require("code_text")
		code := consoleapi.VoucherCode{
			CodeID: item.Text("code_id"), CodeText: item.Text("code_text"), RedemptionLink: item.Text("redemption_link"),
			MaxRedemptions: item.Integer("max_num_redemptions"), UsageCount: item.Integer("usage_count"),
			UsageAmount: exactNumber(item.Major("usage_amount")), Currency: item.Currency("currency_code"),
			CanceledAt: optionalTime(codeCancelTime(item)),
		}
		if code.UsageAmount != nil && code.Currency == "" {
			code.UsageAmount = nil
			item.Note("usage_amount has no currency")
		}
		list.Codes = append(list.Codes, code)
	}
	if list.Problem = answer.Problem(); total != nil && *total > int64(len(list.Codes)) {
		list.Problem = payload.JoinProblems(fmt.Sprintf("Uber lists only %d of the program's %d codes", len(list.Codes), *total), list.Problem)
	}
	return list, nil
}
