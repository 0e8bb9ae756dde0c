package uber

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	voucherEventPrefix = "voucher_program_"
	recipientsPath     = "code_distribution_results"
)

var voucherEventKinds = []string{
	"created", "activated", "updated", "completed", "code_claimed", "code_redeemed", "code_distributed",
}

// Vouchers reads the voucher_program_* webhooks.
type Vouchers struct{ Client *Client }

// Name implements provider.Source.
func (Vouchers) Name() events.Source { return events.SourceVoucher }

// Read implements provider.Source.
func (v Vouchers) Read(envelope *events.Envelope) (provider.Reading, error) {
	webhook, err := payload.Parse("the body", envelope.Body)
	if err != nil {
		return provider.Reading{}, err
	}
	reading := provider.Reading{
		Key:       optionalID(webhook, messageIDPath),
		Type:      webhook.Text("event_type"),
		SubjectID: payload.FoldUUID(optionalID(webhook, "voucher_program_id")),
	}
	kind := strings.TrimPrefix(reading.Type, voucherEventPrefix)
	if !slices.Contains(voucherEventKinds, kind) {
		return reading, provider.UnknownType(reading.Type)
	}
	event, err := readVoucherEvent(webhook, kind)
	if err != nil {
		return reading, err
	}
	event.OccurredAt = cmp.Or(event.OccurredAt, envelope.ReceivedAt)

	// The body is signed, so its own facts are stored even if the program cannot be fetched.
	reading.Result = provider.Result{Facts: events.Facts{VoucherEvent: event}, Problem: event.Problem}

	environment, path, err := v.locateProgram(event, webhook.Text("resource_href"))
	event.ProgramID = payload.FoldUUID(event.ProgramID) // The fetch uses the id as Uber wrote it.
	if environment != nil {
		reading.Environment = environment.Name
	}
	if err != nil {
		event.Problem = payload.JoinProblems(event.Problem, err.Error())
		return reading, err
	}
	program := programRef{id: event.ProgramID, organizationID: event.OrganizationID}
	reading.Lookup = v.Client.programLookup(environment, program, path, reading.Result)
	return reading, nil
}

// locateProgram checks a resource_href, which may name the organization that manages the program or the one that owns it.
func (v Vouchers) locateProgram(event *events.VoucherEvent, href string) (environment *Environment, path string, err error) {
	for _, organizationID := range []string{cmp.Or(event.CampaignOrganizationID, event.OrganizationID), event.OrganizationID} {
		if path, err = (programRef{id: event.ProgramID, organizationID: organizationID}).path(); err != nil {
			continue
		}
		if environment, err = v.Client.environmentOf(href, path); err == nil {
			break
		}
	}
	return environment, path, err
}

func readVoucherEvent(webhook payload.Document, kind string) (*events.VoucherEvent, error) {
	event := &events.VoucherEvent{
		CampaignOrganizationID: webhook.Text("campaign_organization_id"),
		CodeUUID:               webhook.Text("code_uuid"),
		Usage:                  readUsage(webhook, ""),
		IsDisabled:             webhook.Flag("is_disabled"),
		OccurredAt:             webhook.UnixSeconds(messageTimePath),
	}
	var err error
	if event.ProgramID, err = webhook.ID("voucher_program_id"); err != nil {
		return nil, err
	}
	if event.OrganizationID, err = webhook.ID("organization_id"); err != nil {
		return nil, err
	}
	switch kind {
	case "code_claimed", "code_redeemed":
		webhook.Require(usageAmountPath)
	case "code_distributed":
		if event.Recipients, err = readRecipients(webhook); err != nil {
			return nil, err
		}
	}
	event.Problem = webhook.Problem()
	return event, nil
}

func readRecipients(webhook payload.Document) ([]events.Recipient, error) {
	results := webhook.Child(recipientsPath)
	if !results.IsArray() {
		webhook.Note(recipientsPath + " is missing or is not a list")
	}
	var recipients []events.Recipient
	for result := range results.Items {
		if len(recipients) == events.MaxRecipients {
			return nil, fmt.Errorf("%s has more than %d entries", recipientsPath, events.MaxRecipients)
		}
		recipients = append(recipients, events.Recipient{
			CodeUUID: result.Text("code_uuid"),
			Name:     result.Text("recipient_name"),
			Email:    result.Text("recipient_email"),
			Success:  result.Flag("success"),
		})
	}
	return recipients, nil
}
