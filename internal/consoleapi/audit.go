package consoleapi

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/shopspring/decimal"
)

// AuditPath takes an AuditRequest by POST, and answers with JobLines of an AuditReport.
const AuditPath = "/audit"

// AuditRequest says what to check, and whether to mend it.
type AuditRequest struct {
	// Since and Until bound the time at which events arrived. Until is not included.
	Since  time.Time `json:"since,omitzero"`
	Until  time.Time `json:"until,omitzero"`
	Repair bool      `json:"repair,omitempty"`
	// AcceptLosses goes with Repair, and stops the reports of what it cannot mend.
	AcceptLosses bool `json:"accept_losses,omitempty"`
}

// AuditReport is the outcome of an audit.
type AuditReport struct {
	// Whole says that no finding is open.
	Whole bool `json:"whole"`
	// Payloads counts the raw payloads that facts were derived from.
	Payloads uint64    `json:"payloads"`
	Findings []Finding `json:"findings"`
	// Notes say what the audit could not cover.
	Notes []string `json:"notes"`
}

// Finding is one kind of fault in one place.
type Finding struct {
	Kind FindingKind `json:"kind"`
	// Place is a table of tallyhook_store, or "ledger" or "stores".
	Place  string `json:"place"`
	Count  uint64 `json:"count"`
	Detail string `json:"detail"`
	// Amounts has one entry for each currency.
	Amounts []FindingAmount `json:"amounts,omitempty"`
	// Examples are ids of orders, payments, refunds, events or parts.
	Examples []string     `json:"examples,omitempty"`
	State    FindingState `json:"state"`
	// Advice says what to do about a finding that is open.
	Advice string `json:"advice,omitempty"`
}

// FindingAmount sums the rows of a finding as they should be, and as they are.
type FindingAmount struct {
	Currency string      `json:"currency"`
	Due      json.Number `json:"due"`
	Stored   json.Number `json:"stored"`
}

// FindingKind is stable, for scripts.
type FindingKind string

// The kinds.
const (
	FindingMissing      FindingKind = "missing"
	FindingDifferent    FindingKind = "different"
	FindingNoPayload    FindingKind = "no_payload"
	FindingDetachedPart FindingKind = "detached_part"
	FindingStranded     FindingKind = "stranded"
	FindingOutOfStep    FindingKind = "out_of_step"
)

// FindingState says what became of a finding.
type FindingState string

// The states. The first two are open.
const (
	Mendable   FindingState = "mendable"
	Unmendable FindingState = "unmendable"
	Mended     FindingState = "mended"
	Accepted   FindingState = "accepted"
)

// Open reports whether the finding still stands.
func (f Finding) Open() bool { return f.State == Mendable || f.State == Unmendable }

// AnyOpen reports whether one of the findings still stands.
func AnyOpen(findings []Finding) bool { return slices.ContainsFunc(findings, Finding.Open) }

// Audit runs an audit to its end.
func (c Client) Audit(ctx context.Context, request AuditRequest, progress func(Step)) (AuditReport, error) {
	body, err := postJSON(ctx, c, AuditPath, request)
	if err != nil {
		return AuditReport{}, err
	}
	return followJob[AuditReport](body, progress)
}

// AddExample keeps the first few ids.
func (f *Finding) AddExample(id string) {
	const maxExamples = 5
	if len(f.Examples) < maxExamples && !slices.Contains(f.Examples, id) {
		f.Examples = append(f.Examples, id)
	}
}

// AddAmounts adds to the sums of a currency. Without a currency there is no amount.
func (f *Finding) AddAmounts(currency string, due, stored decimal.Decimal) {
	if currency == "" {
		return
	}
	at, found := slices.BinarySearchFunc(f.Amounts, currency, func(sums FindingAmount, currency string) int { return strings.Compare(sums.Currency, currency) })
	if !found {
		f.Amounts = slices.Insert(f.Amounts, at, FindingAmount{Currency: currency, Due: "0", Stored: "0"})
	}
	add := func(sum json.Number, more decimal.Decimal) json.Number {
		return json.Number(decimal.RequireFromString(sum.String()).Add(more).String())
	}
	f.Amounts[at].Due, f.Amounts[at].Stored = add(f.Amounts[at].Due, due), add(f.Amounts[at].Stored, stored)
}
