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
)

// The error codes of the voucher routes, besides those that every route has.
const (
	// VoucherInvalid (400): the program breaks rules, which the message lists by field. Nothing was sent.
	VoucherInvalid = "invalid_program"
	// VoucherNotCreated (502): Uber refused the request or never got it. It is safe to send again.
	VoucherNotCreated = "not_created"
	// VoucherOutcomeUnknown (502): Uber may have created the program. Search before sending it again.
	VoucherOutcomeUnknown = "outcome_unknown"
	// VoucherSearchFailed (502): Uber gave no complete list.
	VoucherSearchFailed = "search_failed"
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
