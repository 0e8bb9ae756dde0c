package uber

import (
	"cmp"
	"context"
	"net/http"
	"strings"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const usageAmountPath = "usage_amount"

// programRef names a program. Uber's answer repeats neither id.
type programRef struct{ id, organizationID string }

// programsPath is the collection of an organization's programs.
func programsPath(organizationID string) (string, error) {
	organization, err := apiclient.PathSegment(organizationID)
	return "/v1/organizations/" + organization + "/voucher-programs", err
}

func (p programRef) path() (string, error) {
	programs, err := programsPath(p.organizationID)
	if err != nil {
		return "", err
	}
	program, err := apiclient.PathSegment(p.id)
	return programs + "/" + program, err
}

// programLookup fetches a program and adds it to the facts that an event has of its own.
func (c *Client) programLookup(environment *Environment, program programRef, path string, own provider.Result) *provider.Lookup {
	return &provider.Lookup{
		Purpose:  "the voucher program",
		ShareKey: environment.Name + path,
		Fetch: func(ctx context.Context) (events.Resource, error) {
			return environment.Do(ctx, Request{Method: http.MethodGet, Path: path, Scope: c.VoucherScope})
		},
		Complete: func(resource events.Resource) (provider.Result, error) {
			result := own
			fetched, err := program.readProgram(resource)
			if err != nil {
				return result, err
			}
			result.Facts.VoucherProgram = fetched
			result.Problem = payload.JoinProblems(own.Problem, fetched.Problem)
			return result, nil
		},
	}
}

func (p programRef) readProgram(resource events.Resource) (*events.VoucherProgram, error) {
	program, err := parseAnswer("the fetched voucher program", resource.Body, usageAmountPath, "name", "currency_code", "starts_at")
	if err != nil {
		return nil, err
	}
	program.Require(usageAmountPath)
	currency := program.Currency("currency_code")
	disabled := program.Flag("is_disabled")
	fact := &events.VoucherProgram{
		ProgramID:      payload.FoldUUID(p.id),
		OrganizationID: p.organizationID,
		Name:           program.Text("name"),
		Description:    program.Text("description"),
		Status:         strings.ToLower(program.Text("status")),
		IsDisabled:     disabled != nil && *disabled,
		VoucherType:    strings.ToLower(program.Text("voucher_type")),
		CodeScheme:     strings.ToLower(program.Text("code_scheme")),
		CreatedAt:      program.UnixMillis("created_at"),
		StartsAt:       program.UnixMillis("starts_at"),
		EndsAt:         program.UnixMillis("ends_at"),
		Timezone:       program.Text("timezone"),
		Usage:          readUsage(program, currency),
		Exposure:       program.Major("total_dollar_exposure"),
		Rules: events.VoucherRules{
			TripMaxAmount:    program.Major("value_per_trip_max_amount"),
			TripDeductible:   program.Major("value_per_trip_deductible"),
			TripPercentage:   program.Integer("value_per_trip_percentage"),
			PeriodMaxTrips:   cmp.Or(program.Integer("value_per_period_max_trips"), program.Integer("max_trips_per_client")),
			PeriodMaxCredit:  program.Major(programCreditPath),
			RecurrencePeriod: strings.ToLower(program.Text("value_recurrence_period")),
		},
		FetchedAt: resource.FetchedAt,
	}
	// A row has one currency, and every amount in it must be in that one.
	if currency != "" && fact.Usage.Currency != currency {
		program.Note("usage is in " + fact.Usage.Currency + " but the program is in " + currency)
		fact.Usage.Amount, fact.Usage.Currency = nil, currency
	}
	if fact.Usage.Currency == "" {
		fact.Exposure = nil
	}
	fact.Problem = program.Problem()
	return fact, nil
}

// readUsage reads the running totals, which webhooks and programs name alike.
func readUsage(document payload.Document, defaultCurrency string) events.VoucherUsage {
	usage := events.VoucherUsage{
		Amount:     document.Major(usageAmountPath),
		Currency:   cmp.Or(document.Currency("usage_amount_currency"), defaultCurrency),
		ClaimCount: document.Integer("usage_voucher_claim_count"),
		TripCount:  document.Integer("usage_trip_count"),
	}
	if usage.Amount != nil && usage.Currency == "" {
		usage.Amount = nil
		document.Note(usageAmountPath + " has no currency")
	}
	return usage
}
