package uber

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/payload"
)

// Organization is an Uber for Business organization in one environment.
type Organization struct {
	ID      string
	Sandbox bool
}

// ProgramsPath is where the organization's programs are created. An error means that the id is unusable.
func (o Organization) ProgramsPath() (string, error) {
	const maxLength = 512
	if o.ID == "" || len(o.ID) > maxLength || o.ID != strings.TrimSpace(o.ID) {
		return "", fmt.Errorf("%s is not an organization id", payload.Quote(o.ID))
	}
	return programsPath(o.ID)
}

// ProgramPath is the path of one of the organization's programs. An error means that an id is unusable.
func (o Organization) ProgramPath(programID string) (string, error) {
	if programID == "" || programID != strings.TrimSpace(programID) {
		return "", fmt.Errorf("%s is not a program id", payload.Quote(programID))
	}
	return programRef{id: programID, organizationID: o.ID}.path()
}

// EnvironmentOf returns the API that knows the organization.
func (c *Client) EnvironmentOf(organization Organization) *Environment {
	if organization.Sandbox {
		return c.Sandbox
	}
	return c.Production
}

// CreatedProgram is Uber's answer to a create. Only a single-code program has a code, which is worth money.
type CreatedProgram struct{ ID, CodeText, CodeLink string }

// NotCreatedError means that Uber refused a create, or never got it.
type NotCreatedError struct{ Reason string }

func (e *NotCreatedError) Error() string { return e.Reason }

// CreateProgram commits money, and Uber has no idempotency key. After any error
// but a *NotCreatedError the program may exist, and the call must not be repeated blindly.
func (c *Client) CreateProgram(ctx context.Context, organization Organization, request []byte) (CreatedProgram, error) {
	path, err := organization.ProgramsPath()
	if err != nil {
		return CreatedProgram{}, &NotCreatedError{Reason: err.Error()}
	}
	resource, err := c.EnvironmentOf(organization).Do(ctx, Request{Method: http.MethodPost, Path: path, Scope: c.VoucherScope, Urgent: true, JSON: request})
	if err != nil {
		if hadNoEffect(err) {
			return CreatedProgram{}, &NotCreatedError{Reason: c.ExplainVoucherError(err)}
		}
		return CreatedProgram{}, errors.New(c.ExplainVoucherError(err))
	}
	answer, err := payload.Parse("Uber's answer", resource.Body)
	if err != nil {
		return CreatedProgram{}, err
	}
	id, err := answer.ID("voucher_program_id")
	if err != nil {
		return CreatedProgram{}, fmt.Errorf("in Uber's answer, %w", err)
	}
	return CreatedProgram{ID: id, CodeText: answer.Text("code_text"), CodeLink: answer.Text("code_link")}, nil
}

// CancelProgram is safe to repeat. Uber does not say how it answers a repeat, and an
// answer can get lost, so after a failure the program's own status decides.
func (c *Client) CancelProgram(ctx context.Context, organization Organization, programID string) error {
	path, err := organization.ProgramPath(programID)
	if err != nil {
		return err
	}
	environment := c.EnvironmentOf(organization)
	_, err = environment.Do(ctx, Request{Method: http.MethodPost, Path: path + "/cancel", Scope: c.VoucherScope, Urgent: true, JSON: []byte("{}")})
	if err == nil {
		return nil
	}
	if resource, fetchErr := environment.Do(ctx, Request{Method: http.MethodGet, Path: path, Scope: c.VoucherScope, Urgent: true}); fetchErr == nil {
		if program, readErr := (programRef{}).readProgram(resource); readErr == nil && (program.IsDisabled || program.Status == "canceled") {
			return nil
		}
	}
	return err
}

// hadNoEffect reports whether Uber certainly did not act on a request. After any other error it may have.
func hadNoEffect(err error) bool {
	if answer, ok := errors.AsType[*apiclient.StatusError](err); ok {
		return answer.Status/100 == 4
	}
	return apiclient.IsNotSent(err)
}
