package uber

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uber/voucher"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// voucherTimeLimit covers the wait for a token, and the pages of a search.
const voucherTimeLimit = 2 * time.Minute

// voucherRoutes are the console's routes for vouchers.
type voucherRoutes struct {
	client *Client
	inbox  provider.Inbox
	log    *slog.Logger
}

func (r voucherRoutes) mount(api access.Routes) {
	api.POST(consoleapi.VoucherProgramsPath, access.Administrator, r.create)
	api.POST(consoleapi.VoucherSearchPath, access.Administrator, r.search)
	api.POST(consoleapi.VoucherCodesPath, access.Administrator, r.codes)
	api.POST(consoleapi.VoucherCancelPath, access.Administrator, r.cancel)
}

// readOrganization returns the organization, or refuses the request and returns false.
func readOrganization(c *gin.Context, named consoleapi.VoucherOrganization) (Organization, bool) {
	organization := Organization{ID: named.OrganizationID, Sandbox: named.Sandbox}
	_, err := organization.ProgramsPath()
	if err != nil {
		serve.RefuseInput(c, "organization_id: "+err.Error())
	}
	return organization, err == nil
}

func (r voucherRoutes) create(c *gin.Context) {
	var request consoleapi.CreateVoucherProgram
	if !serve.ReadJSON(c, &request) {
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

	serve.AllowTime(c, voucherTimeLimit+time.Minute)
	// If the caller leaves, the program must still reach the log and the views, where they will look for it.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(c.Request.Context()), voucherTimeLimit)
	defer cancel()
	environment := r.client.EnvironmentOf(organization).Name
	log := r.log.With("organization", organization.ID, "environment", environment)
	created, err := r.client.CreateProgram(ctx, organization, program.JSON)
	if _, certain := errors.AsType[*NotCreatedError](err); certain {
		serve.Refuse(c, http.StatusBadGateway, consoleapi.VoucherNotCreated, err.Error())
		return
	}
	if err != nil {
		log.Warn("it is unknown whether Uber created a voucher program", "name", program.Name)
		access.Record(ctx, "voucher.create", "", program.Name+"; it is unknown whether Uber created it")
		serve.Refuse(c, http.StatusBadGateway, consoleapi.VoucherOutcomeUnknown, err.Error())
		return
	}

	log.Info("created a voucher program", "program", created.ID)
	access.Record(ctx, "voucher.create", created.ID, program.Name)
	answer := consoleapi.CreatedVoucherProgram{ProgramID: created.ID, Environment: environment, CodeText: created.CodeText, CodeLink: created.CodeLink}
	answer.Warning = r.refreshView(ctx, organization, created.ID)
	c.JSON(http.StatusCreated, answer)
}

func (r voucherRoutes) search(c *gin.Context) {
	var request consoleapi.VoucherOrganization
	if !serve.ReadJSON(c, &request) {
		return
	}
	organization, ok := readOrganization(c, request)
	if !ok {
		return
	}
	serve.AllowTime(c, voucherTimeLimit+time.Minute)
	ctx, cancel := context.WithTimeout(c.Request.Context(), voucherTimeLimit)
	defer cancel()
	programs, err := r.client.SearchPrograms(ctx, organization)
	if err != nil {
		serve.Refuse(c, http.StatusBadGateway, consoleapi.VoucherSearchFailed, r.client.ExplainVoucherError(err))
		return
	}
	created := func(program consoleapi.VoucherListing) time.Time { return *cmp.Or(program.CreatedAt, &time.Time{}) }
	slices.SortStableFunc(programs, func(a, b consoleapi.VoucherListing) int { return created(b).Compare(created(a)) })
	c.JSON(http.StatusOK, consoleapi.VoucherListings{Programs: append([]consoleapi.VoucherListing{}, programs...)})
}

// refreshView queues a fetch of a program that was just created or changed. It returns a warning if that fails.
func (r voucherRoutes) refreshView(ctx context.Context, organization Organization, programID string) (warning string) {
	if err := r.inbox.Store(ctx, r.client.ProgramEvent(organization, programID, events.At(time.Now()))); err != nil {
		r.log.Warn("cannot queue a fetch of a voucher program", "organization", organization.ID, "program", programID, "error", err)
		return "the program could not be queued for voucher_programs, so that view follows with its next webhook or poll: " + err.Error()
	}
	return ""
}

// readProgramRequest returns the program that the request names, or refuses the request and returns false.
func readProgramRequest(c *gin.Context) (organization Organization, programID string, ok bool) {
	var request consoleapi.VoucherProgram
	if !serve.ReadJSON(c, &request) {
		return organization, "", false
	}
	if organization, ok = readOrganization(c, request.VoucherOrganization); !ok {
		return organization, "", false
	}
	_, err := organization.ProgramPath(request.ProgramID)
	if err != nil {
		serve.RefuseInput(c, "program_id: "+err.Error())
	}
	return organization, request.ProgramID, err == nil
}

func (r voucherRoutes) codes(c *gin.Context) {
	organization, programID, ok := readProgramRequest(c)
	if !ok {
		return
	}
	serve.AllowTime(c, voucherTimeLimit+time.Minute)
	ctx, cancel := context.WithTimeout(c.Request.Context(), voucherTimeLimit)
	defer cancel()
	list, err := r.client.ListCodes(ctx, organization, programID)
	if err != nil {
		serve.Refuse(c, http.StatusBadGateway, consoleapi.VoucherCodesFailed, r.client.ExplainVoucherError(err))
		return
	}
	r.log.Info("listed the codes of a voucher program", "organization", organization.ID, "program", programID, "count", len(list.Codes))
	// This changes nothing, but a code is as good as money.
	access.Record(ctx, "voucher.read_codes", programID, "")
	c.PureJSON(http.StatusOK, list)
}

func (r voucherRoutes) cancel(c *gin.Context) {
	organization, programID, ok := readProgramRequest(c)
	if !ok {
		return
	}
	serve.AllowTime(c, voucherTimeLimit+time.Minute)
	// If the caller leaves, the cancellation must still reach the log and the views.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(c.Request.Context()), voucherTimeLimit)
	defer cancel()
	environment := r.client.EnvironmentOf(organization).Name
	log := r.log.With("organization", organization.ID, "environment", environment, "program", programID)
	switch err := r.client.CancelProgram(ctx, organization, programID); {
	case err == nil:
		log.Info("canceled a voucher program")
		access.Record(ctx, "voucher.cancel", programID, "")
		c.JSON(http.StatusOK, consoleapi.CanceledVoucherProgram{Environment: environment, Warning: r.refreshView(ctx, organization, programID)})
	case hadNoEffect(err):
		serve.Refuse(c, http.StatusBadGateway, consoleapi.VoucherNotCanceled, r.client.ExplainVoucherError(err))
	default:
		log.Warn("it is unknown whether Uber canceled a voucher program")
		access.Record(ctx, "voucher.cancel", programID, "it is unknown whether Uber canceled it")
		serve.Refuse(c, http.StatusBadGateway, consoleapi.VoucherOutcomeUnknown, r.client.ExplainVoucherError(err))
	}
}
