package simulator

import (
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"
)

// AdminFault makes the create or the cancel call misbehave. The zero value is a healthy one.
type AdminFault struct {
	// Status and Code are answered in place of the real reply. Code defaults to the usual one of the status.
	Status int
	Code   string
	// Drop cuts the connection without an answer.
	Drop bool
	// Body, if set, is answered with a 200.
	Body string
	// AfterActing has the call take effect all the same.
	AfterActing bool
	// BeforeAnswer, if set, is called once the program exists.
	BeforeAnswer func()
}

// Creation is a program that the create call made.
type Creation struct {
	Program Program
	// CodeText is empty for a multi-code program.
	CodeText string
	// Request is the body, as it came.
	Request []byte
}

type voucherAdmin struct {
	programs syncMap[uberKey, Program]
	codes    syncMap[uberKey, []ProgramCode]

	mutex          sync.Mutex
	createFault    AdminFault
	cancelFault    AdminFault
	createRequests int
	creations      []Creation
	search         SearchStyle
	searches       int
}

func (s *Simulator) voucherAdminRoutes() []uberRoute {
	const programs = "/v1/organizations/{organization}/voucher-programs"
	return []uberRoute{
		{pattern: "POST " + programs, api: vouchersAPI, serve: s.serveCreate},
		{pattern: "POST " + programs + "/search", api: vouchersAPI, serve: s.serveSearch},
		{pattern: "GET " + programs + "/{id}/codes", api: vouchersAPI, serve: s.serveCodes},
		{pattern: "POST " + programs + "/{id}/cancel", api: vouchersAPI, serve: s.serveCancel},
	}
}

func (a *voucherAdmin) locked(act func()) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	act()
}

// SetCreateFault replaces the fault of the create call.
func (s *Simulator) SetCreateFault(fault AdminFault) {
	s.voucherAdmin.locked(func() { s.voucherAdmin.createFault = fault })
}

// CreateRequests counts the authenticated create calls, refused ones included.
func (s *Simulator) CreateRequests() (count int) {
	s.voucherAdmin.locked(func() { count = s.voucherAdmin.createRequests })
	return count
}

// Creations lists what the create call has made, oldest first. No webhook announces it.
func (s *Simulator) Creations() (creations []Creation) {
	s.voucherAdmin.locked(func() { creations = slices.Clone(s.voucherAdmin.creations) })
	return creations
}

type createReply struct {
	ID       string `json:"voucher_program_id"`
	CodeText string `json:"code_text,omitempty"`
	CodeLink string `json:"code_link,omitempty"`
}

func (s *Simulator) serveCreate(w http.ResponseWriter, r *http.Request, environment Environment) {
	var fault AdminFault
	s.voucherAdmin.locked(func() {
		s.voucherAdmin.createRequests++
		fault = s.voucherAdmin.createFault
	})
	body, err := io.ReadAll(r.Body)
	if !fault.AfterActing && fault.answer(w) {
		return
	}
	var request createRequest
	if err == nil {
		request, err = readCreateRequest(body, time.Now())
	}
	if err != nil {
		vouchersAPI.refuse(w, http.StatusBadRequest, err.Error())
		return
	}

	creation := Creation{Program: request.program(time.Now()), Request: body}
	creation.Program.ID, creation.Program.Environment, creation.Program.OrganizationID = uuid.NewString(), environment, r.PathValue("organization")
	reply := createReply{ID: creation.Program.ID}
	codes := NewCodes(int(max(request.Codes, 1)), int(max(request.Redemptions, 1)))
	if request.CodeScheme == singleCode {
		creation.CodeText = codes[0].Text
		reply.CodeText, reply.CodeLink = codes[0].Text, codes[0].link()
	}
	s.PutCodes(creation.Program, codes)
	s.PutProgram(creation.Program)
	s.voucherAdmin.locked(func() { s.voucherAdmin.creations = append(s.voucherAdmin.creations, creation) })
	if fault.BeforeAnswer != nil {
		fault.BeforeAnswer()
	}
	if !fault.answer(w) {
		writeJSON(w, http.StatusOK, render(reply))
	}
}

func (f AdminFault) answer(w http.ResponseWriter) (answered bool) {
	switch {
	case f.Drop:
		panic(http.ErrAbortHandler)
	case f.Body != "":
		writeJSON(w, http.StatusOK, json.RawMessage(f.Body))
	case f.Status == http.StatusPaymentRequired || f.Code != "":
		writeJSON(w, f.Status, render(uberError{cmp.Or(f.Code, "missing_payment_account"), "Simulated refusal"}))
	case f.Status != 0:
		vouchersAPI.refuse(w, f.Status, "Simulated refusal")
	default:
		return false
	}
	return true
}
