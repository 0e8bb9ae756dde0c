package simulator

import (
	"cmp"
	"fmt"
	"net/url"
	"strconv"
	"time"

	"github.com/google/uuid"
)

// VoucherEventType is the event_type of a voucher webhook.
type VoucherEventType string

// The voucher event types.
const (
	VoucherCreated         VoucherEventType = "voucher_program_created"
	VoucherActivated       VoucherEventType = "voucher_program_activated"
	VoucherUpdated         VoucherEventType = "voucher_program_updated"
	VoucherCompleted       VoucherEventType = "voucher_program_completed"
	VoucherCodeClaimed     VoucherEventType = "voucher_program_code_claimed"
	VoucherCodeRedeemed    VoucherEventType = "voucher_program_code_redeemed"
	VoucherCodeDistributed VoucherEventType = "voucher_program_code_distributed"
)

// Code is a voucher code. Text is the part that is worth money.
type Code struct{ UUID, Text string }

// Recipient is one result of a distribution.
type Recipient struct {
	Name, Email string
	Code        Code
	Failed      bool
}

// SampleRecipients returns n successful recipients, each with a code of their own.
func SampleRecipients(n int) []Recipient {
	recipients := make([]Recipient, n)
	for i := range recipients {
		recipients[i] = numberedGuest(i+1, Code{uuid.NewString(), fmt.Sprintf("SIMCODE%05d", i+1)})
	}
	return recipients
}

func numberedGuest(n int, code Code) Recipient {
	return Recipient{Name: fmt.Sprintf("Guest %04d", n), Email: fmt.Sprintf("guest-%04d@example.com", n), Code: code}
}

// VoucherEvent describes a voucher webhook. Type and Program are required;
// the running totals and is_disabled come from Program.
type VoucherEvent struct {
	Type    VoucherEventType
	Program Program
	// Code is the one claimed or redeemed.
	Code Code
	// Recipients are the results of a distribution.
	Recipients []Recipient
	// ID defaults to a new UUID.
	ID string
	// Time defaults to now.
	Time time.Time
	// Href replaces the resource_href of the program's environment.
	Href string
	// HrefNamesOwner puts the owner into the resource_href, in place of the organization that manages the program.
	HrefNamesOwner bool
}

// voucherWebhookBody has its counts, amounts and flags as strings, as Uber's does.
type voucherWebhookBody struct {
	EventType              VoucherEventType     `json:"event_type"`
	OrganizationID         string               `json:"organization_id"`
	CampaignOrganizationID string               `json:"campaign_organization_id"`
	ProgramID              string               `json:"voucher_program_id"`
	IsDisabled             string               `json:"is_disabled,omitempty"`
	Claims                 string               `json:"usage_voucher_claim_count,omitempty"`
	Trips                  string               `json:"usage_trip_count,omitempty"`
	Usage                  string               `json:"usage_amount,omitempty"`
	UsageCurrency          string               `json:"usage_amount_currency,omitempty"`
	CodeUUID               string               `json:"code_uuid,omitempty"`
	CodeText               string               `json:"code_text,omitempty"`
	Results                []distributionResult `json:"code_distribution_results,omitzero"`
	Href                   string               `json:"resource_href"`
	WebhookMeta            webhookMeta          `json:"webhook_meta"`
}

type distributionResult struct {
	Name     string `json:"recipient_name"`
	Email    string `json:"recipient_email"`
	Success  bool   `json:"success,string"`
	CodeUUID string `json:"code_uuid"`
	CodeText string `json:"code_text"`
}

// VoucherWebhook builds the webhook. It does not put the program.
func (s *Simulator) VoucherWebhook(event VoucherEvent) Webhook {
	program := event.Program
	id := event.ID
	if id == "" {
		id = uuid.NewString()
	}
	owner, named := cmp.Or(program.OwnerID, program.OrganizationID), program.OrganizationID
	if event.HrefNamesOwner {
		named = owner
	}
	href := s.uberURL(program.Environment) + "/v1/organizations/" + url.PathEscape(named) +
		"/voucher-programs/" + url.PathEscape(program.ID)
	body := voucherWebhookBody{
		EventType:              event.Type,
		OrganizationID:         program.OrganizationID,
		CampaignOrganizationID: owner,
		ProgramID:              program.ID,
		Href:                   cmp.Or(event.Href, href),
		WebhookMeta:            webhookMeta{s.credentials.UberClientID, string(event.Type), timeOr(event.Time, time.Now()).Unix(), id},
	}
	body.addDetails(event)
	return Webhook{
		Kind:       KindVoucher,
		Type:       string(event.Type),
		EventID:    id,
		ResourceID: program.ID,
		Header:     uberHeader(program.Environment),
		Body:       render(body),
	}
}

// addDetails fills the fields that only some event types have.
func (b *voucherWebhookBody) addDetails(event VoucherEvent) {
	switch event.Type {
	case VoucherCompleted:
		b.IsDisabled = strconv.FormatBool(event.Program.disabled())
	case VoucherCodeClaimed:
		b.Claims = strconv.Itoa(event.Program.Claims)
		b.addUsage(event)
	case VoucherCodeRedeemed:
		b.Trips = strconv.Itoa(event.Program.Trips)
		b.addUsage(event)
	case VoucherCodeDistributed:
		b.Results = make([]distributionResult, len(event.Recipients))
		for i, to := range event.Recipients {
			b.Results[i] = distributionResult{to.Name, to.Email, !to.Failed, to.Code.UUID, to.Code.Text}
		}
	}
}

func (b *voucherWebhookBody) addUsage(event VoucherEvent) {
	b.Usage, b.UsageCurrency = event.Program.Usage.String(), event.Program.Currency
	if event.Program.Usage.IsInteger() {
		b.Usage += ".0" // Uber writes "100.0".
	}
	b.CodeUUID, b.CodeText = event.Code.UUID, event.Code.Text
}
