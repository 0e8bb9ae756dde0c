package console

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/uber/voucher"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// voucherTimeLimit covers the wait for a token, and the pages of a search.
const voucherTimeLimit = 2 * time.Minute

func (s *server) mountVouchers(api gin.IRouter) {
	api.POST(consoleapi.VoucherProgramsPath, s.createVoucherProgram)
	api.POST(consoleapi.VoucherSearchPath, s.searchVoucherPrograms)
}

// readOrganization returns the organization, or refuses the request and returns false.
func readOrganization(c *gin.Context, named consoleapi.VoucherOrganization) (uber.Organization, bool) {
	organization := uber.Organization{ID: named.OrganizationID, Sandbox: named.Sandbox}
	_, err := organization.ProgramsPath()
	if err != nil {
		refuseInput(c, "organization_id: "+err.Error())
	}
	return organization, err == nil
}

func (s *server) createVoucherProgram(c *gin.Context) {
	var request consoleapi.CreateVoucherProgram
	if !readJSON(c, &request) {
		return
	}
	organization, ok := readOrganization(c, request.VoucherOrganization)
	if !ok {
		return
	}
	program, err := voucher.Parse(string(request.Program), time.Now())
	if err != nil {
		serve.Refuse(c, http.StatusBadRequest, consoleapi.VoucherInvalid, err.Error())
		return
	}

	allowTime(c, voucherTimeLimit+time.Minute)
	// If the caller leaves, the program must still reach the log and the views, where they will look for it.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(c.Request.Context()), voucherTimeLimit)
	defer cancel()
	environment := s.Uber.EnvironmentOf(organization).Name
	log := s.Logger.With("organization", organization.ID, "environment", environment)
	created, err := s.Uber.CreateProgram(ctx, organization, program.JSON)
	if _, certain := errors.AsType[*uber.NotCreatedError](err); certain {
		serve.Refuse(c, http.StatusBadGateway, consoleapi.VoucherNotCreated, err.Error())
		return
	}
	if err != nil {
		log.Warn("it is unknown whether Uber created a voucher program", "name", program.Name)
		serve.Refuse(c, http.StatusBadGateway, consoleapi.VoucherOutcomeUnknown, err.Error())
		return
	}

	log.Info("created a voucher program", "program", created.ID)
	answer := consoleapi.CreatedVoucherProgram{ProgramID: created.ID, Environment: environment, CodeText: created.CodeText, CodeLink: created.CodeLink}
	if err := s.inbox.Store(ctx, s.Uber.ProgramEvent(organization, created.ID, events.At(time.Now()))); err != nil {
		log.Warn("cannot queue the new voucher program", "program", created.ID, "error", err)
		answer.Warning = "the program could not be queued for voucher_programs, so it appears there with its first webhook or poll: " + err.Error()
	}
	c.JSON(http.StatusCreated, answer)
}

func (s *server) searchVoucherPrograms(c *gin.Context) {
	var request consoleapi.VoucherOrganization
	if !readJSON(c, &request) {
		return
	}
	organization, ok := readOrganization(c, request)
	if !ok {
		return
	}
	allowTime(c, voucherTimeLimit+time.Minute)
	ctx, cancel := context.WithTimeout(c.Request.Context(), voucherTimeLimit)
	defer cancel()
	programs, err := s.Uber.SearchPrograms(ctx, organization)
	if err != nil {
		serve.Refuse(c, http.StatusBadGateway, consoleapi.VoucherSearchFailed, uber.ExplainVoucherError(err))
		return
	}
	slices.SortStableFunc(programs, func(a, b uber.ListedProgram) int { return cmp.Compare(b.CreatedAt, a.CreatedAt) })
	answer := consoleapi.VoucherListings{Programs: make([]consoleapi.VoucherListing, len(programs))}
	for i, program := range programs {
		answer.Programs[i] = voucherListing(program)
	}
	c.JSON(http.StatusOK, answer)
}

func voucherListing(program uber.ListedProgram) consoleapi.VoucherListing {
	known := func(instant events.Instant) *time.Time {
		if instant == 0 {
			return nil
		}
		return new(instant.Time())
	}
	listing := consoleapi.VoucherListing{
		ProgramID: program.ID, Name: program.Name, Status: program.Status, Currency: program.Currency,
		CreatedAt: known(program.CreatedAt), StartsAt: known(program.StartsAt), EndsAt: known(program.EndsAt),
	}
	if program.Exposure != nil {
		listing.Exposure = new(json.Number(program.Exposure.String()))
	}
	return listing
}
