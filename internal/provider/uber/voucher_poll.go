package uber

import (
	"fmt"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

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
