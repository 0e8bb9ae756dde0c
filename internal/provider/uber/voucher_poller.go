package uber

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// programsSQL lists every program, and whether it is due for a fetch. Usage can lag, so a finished
// program stays due until it has been fetched three days after its end. The time of a cancellation
// is known only from its webhook. Without that webhook the planned end is used, which can be a year
// away, so such a program is fetched only in every 8th round.
const programsSQL = `
SELECT
    environment, organization_id, program_id,
    toBool((status IN ('upcoming', 'active') AND NOT is_disabled) OR (
        ifNull(fetched_at < least(ifNull(ends_at, completed_at), ifNull(completed_at, ends_at)) + INTERVAL 3 DAY, false)
        AND NOT ((is_disabled OR status = 'canceled') AND completed_at IS NULL AND (cityHash64(program_id) + %d) %% 8 != 0)
    )) AS due
FROM voucher_programs
LEFT JOIN (
    SELECT environment, program_id, toNullable(max(occurred_at)) AS completed_at
    FROM voucher_events WHERE event_type = 'voucher_program_completed' GROUP BY environment, program_id
) AS completions USING (environment, program_id)`

const organizationsSQL = `
SELECT environment, organization_id, toBool(max(has_vouchers))
FROM (
    SELECT DISTINCT environment, organization_id, true AS has_vouchers FROM voucher_programs
    UNION ALL SELECT DISTINCT environment, organization_id, true FROM voucher_events
    UNION ALL SELECT DISTINCT environment, organization_id, false FROM receipts
)
WHERE organization_id != '' AND environment != '' GROUP BY environment, organization_id`

// ProgramPoller refreshes the voucher programs that can still change, and searches for unheard-of ones.
type ProgramPoller struct {
	ProgramPolls
	// Organizations are searched besides those that the views name.
	Organizations []Organization
}

type programKey struct {
	sandbox bool
	id      string
}

// Plan implements provider.Poller.
func (p ProgramPoller) Plan(ctx context.Context, round provider.Round) ([]provider.Check, error) {
	programs, err := round.Select(ctx, fmt.Sprintf(programsSQL, round.Number))
	if err != nil {
		return nil, fmt.Errorf("list the programs: %w", err)
	}
	organizations, err := round.Select(ctx, organizationsSQL)
	if err != nil {
		return nil, fmt.Errorf("list the organizations: %w", err)
	}

	var checks []provider.Check
	known := map[programKey]bool{}
	for _, row := range programs {
		organization, id := p.organizationOf(row), row[2]
		known[programKey{organization.Sandbox, id}] = true
		if row[3] == "true" {
			checks = append(checks, p.refresh(organization, id))
		}
	}
	// An app that gets an organization's receipts may have no right to its vouchers.
	speculative := map[Organization]bool{}
	for _, row := range organizations {
		speculative[p.organizationOf(row)] = row[2] != "true"
	}
	for _, organization := range p.Organizations {
		speculative[organization] = false
	}
	for organization := range speculative {
		checks = append(checks, p.search(organization, speculative[organization], known))
	}
	return checks, nil
}

func (p ProgramPoller) organizationOf(row []string) Organization {
	return Organization{Sandbox: row[0] == p.Client.Sandbox.Name, ID: row[1]}
}

func (p ProgramPoller) search(organization Organization, speculative bool, known map[programKey]bool) provider.Check {
	run := func(ctx context.Context) (finding provider.Finding, err error) {
		listed, err := p.Client.SearchPrograms(ctx, organization)
		for _, program := range listed {
			if key := (programKey{organization.Sandbox, payload.FoldUUID(program.ProgramID)}); !known[key] {
				known[key] = true
				finding.Checks = append(finding.Checks, p.refresh(organization, program.ProgramID))
			}
		}
		if apiclient.Status(err) == http.StatusNotFound {
			// A poll ignores a 404, but a wrong organization id must be reported.
			err = provider.GiveUp(err.Error())
		}
		return finding, err
	}
	return provider.Check{Subject: "organization " + organization.ID, Speculative: speculative, Run: run}
}

func (p ProgramPoller) refresh(organization Organization, programID string) provider.Check {
	return provider.Check{Subject: "program " + programID, Run: func(ctx context.Context) (provider.Finding, error) {
		event := p.Client.ProgramEvent(organization, programID, events.At(time.Now()))
		reading, err := p.Read(event)
		if err != nil {
			return provider.Finding{}, provider.GiveUp(err.Error())
		}
		resource, err := reading.Lookup.Fetch(ctx)
		if err != nil {
			return provider.Finding{}, err
		}
		if _, err := reading.Lookup.Complete(resource); err != nil {
			return provider.Finding{}, provider.GiveUp(err.Error())
		}
		event.Resource = &resource
		return provider.Finding{Event: event}, nil
	}}
}

// SourceVoucherPoll holds the programs that we fetched unprompted: by a poll, or after creating them.
const SourceVoucherPoll events.Source = "voucher_poll"

// ProgramPolls reads the events of SourceVoucherPoll. All of one program have the same key.
type ProgramPolls struct{ Client *Client }

// Name implements provider.Source.
func (ProgramPolls) Name() events.Source { return SourceVoucherPoll }

// ProgramEvent returns the event that brings a program into voucher_programs.
func (c *Client) ProgramEvent(organization Organization, programID string, at events.Instant) *events.Envelope {
	return provider.OwnEvent(SourceVoucherPoll, at, map[string]string{
		"environment": c.EnvironmentOf(organization).Name, "organization_id": organization.ID, "voucher_program_id": programID,
	})
}

// Read implements provider.Source.
func (p ProgramPolls) Read(envelope *events.Envelope) (provider.Reading, error) {
	reading := provider.Reading{Type: "poll"}
	body, err := payload.Parse("the body", envelope.Body)
	if err != nil {
		return reading, err
	}
	var program programRef
	if program.id, err = body.ID("voucher_program_id"); err != nil {
		return reading, err
	}
	name := body.Text("environment")
	environment := p.Client.EnvironmentOf(Organization{Sandbox: name == p.Client.Sandbox.Name})
	if name != environment.Name {
		return reading, fmt.Errorf("the environment %s is unknown", payload.Quote(name))
	}
	reading.Key, reading.SubjectID, reading.Environment = name+":"+program.id, program.id, name
	if program.organizationID, err = body.ID("organization_id"); err != nil {
		return reading, err
	}
	path, err := program.path()
	if err != nil {
		return reading, err
	}
	reading.Lookup = p.Client.programLookup(environment, program, path, provider.Result{})
	return reading, nil
}
