package consoleapi

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"time"
)

const (
	// VoucherProgramsPath takes a CreateVoucherProgram by POST and answers 201 with
	// a CreatedVoucherProgram. It commits money and is not idempotent: see the
	// Voucher… error codes. Stored programs are read from the view voucher_programs.
	VoucherProgramsPath = "/vouchers/programs"
	// VoucherSearchPath takes a VoucherOrganization by POST, asks Uber for its
	// programs and answers 200 with VoucherListings, or 502 with the code
	// VoucherSearchFailed. It stores nothing.
	VoucherSearchPath = "/vouchers/search"
	// VoucherCodesPath takes a VoucherProgram by POST, asks Uber for its codes and answers
	// 200 with VoucherCodes, or 502 with the code VoucherCodesFailed. It stores nothing.
	VoucherCodesPath = "/vouchers/codes"
	// VoucherCancelPath takes a VoucherProgram by POST and answers 200 with a CanceledVoucherProgram,
	// or 502 with the code VoucherNotCanceled or VoucherOutcomeUnknown. It is safe to repeat.
	VoucherCancelPath = "/vouchers/cancel"
)

// The error codes of the voucher routes, besides those that every route has.
const (
	// VoucherInvalid (400): the program breaks rules, which the message lists by field. Nothing was sent.
	VoucherInvalid = "invalid_program"
	// VoucherNotCreated (502): Uber refused the request or never got it. It is safe to send again.
	VoucherNotCreated = "not_created"
	// VoucherOutcomeUnknown (502): Uber may have acted on the request. Search before sending a create again.
	VoucherOutcomeUnknown = "outcome_unknown"
	// VoucherSearchFailed (502): Uber gave no complete list.
	VoucherSearchFailed = "search_failed"
	// VoucherCodesFailed (502): Uber gave no list of codes.
	VoucherCodesFailed = "codes_failed"
	// VoucherNotCanceled (502): Uber refused the request or never got it.
	VoucherNotCanceled = "not_canceled"
)

// VoucherOrganization is an Uber for Business organization in one environment.
type VoucherOrganization struct {
	OrganizationID string `json:"organization_id"`
	// Sandbox picks Uber's sandbox in place of production.
	Sandbox bool `json:"sandbox,omitempty"`
}

// CreateVoucherProgram asks for one new program.
type CreateVoucherProgram struct {
	VoucherOrganization
	// Program is an object in Uber's field names, as docs/vouchers.md describes the file.
	Program json.RawMessage `json:"program"`
}

// CreatedVoucherProgram is Uber's answer.
type CreatedVoucherProgram struct {
	ProgramID string `json:"program_id"`
	// Environment is production or sandbox.
	Environment string `json:"environment"`
	// CodeText and CodeLink are given only for a single code. They are worth money, and are stored nowhere.
	CodeText string `json:"code_text,omitempty"`
	CodeLink string `json:"code_link,omitempty"`
	// Warning is set when the program exists but could not be queued for voucher_programs.
	Warning string `json:"warning,omitempty"`
}

// VoucherListings is every program of an organization, newest first.
type VoucherListings struct {
	Programs []VoucherListing `json:"programs"`
}

// VoucherListing is a program as Uber's search shows it. What Uber did not give is empty or null.
type VoucherListing struct {
	ProgramID string `json:"program_id"`
	Name      string `json:"name"`
	// Status is in lower case.
	Status    string     `json:"status"`
	CreatedAt *time.Time `json:"created_at"`
	StartsAt  *time.Time `json:"starts_at"`
	EndsAt    *time.Time `json:"ends_at"`
	// Exposure is the spend if the program were fully used, in major units.
	Exposure *json.Number `json:"exposure"`
	Currency string       `json:"currency"`
}

// VoucherProgram names a program.
type VoucherProgram struct {
	VoucherOrganization
	ProgramID string `json:"program_id"`
}

// VoucherCodes are the codes of a program. They are worth money, and are stored nowhere.
type VoucherCodes struct {
	Codes []VoucherCode `json:"codes"`
	// Problem is set when Uber listed fewer codes than the program has, or a value could not be read.
	Problem string `json:"problem,omitempty"`
}

// VoucherCode is one code. What Uber did not give is empty or null.
type VoucherCode struct {
	CodeID         string `json:"code_id"`
	CodeText       string `json:"code_text"`
	RedemptionLink string `json:"redemption_link"`
	MaxRedemptions *int64 `json:"max_redemptions"`
	// UsageCount is the trips on this code, and UsageAmount their cost in major units of Currency.
	UsageCount  *int64       `json:"usage_count"`
	UsageAmount *json.Number `json:"usage_amount"`
	Currency    string       `json:"currency"`
	CanceledAt  *time.Time   `json:"canceled_at"`
}

// CanceledVoucherProgram says that a program is canceled at Uber.
type CanceledVoucherProgram struct {
	Environment string `json:"environment"`
	// Warning is set when the change could not be queued for voucher_programs.
	Warning string `json:"warning,omitempty"`
}

// CreateVoucherProgram sends the request at most once.
func (c Client) CreateVoucherProgram(ctx context.Context, request CreateVoucherProgram) (CreatedVoucherProgram, error) {
	body, err := json.Marshal(request)
	if err != nil {
		return CreatedVoucherProgram{}, fmt.Errorf("encode the request: %w", err)
	}
	// net/http can repeat a request only if it knows how to rewind the body.
	once := io.MultiReader(bytes.NewReader(body))
	return decode[CreatedVoucherProgram](c.Send(ctx, http.MethodPost, VoucherProgramsPath, "application/json", once))
}
