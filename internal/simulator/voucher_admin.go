package simulator

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"
)

// CreateFault makes the create call misbehave. The zero value is a healthy one.
type CreateFault struct {
	// Status and Code are answered in place of the real reply. Code defaults to the usual one of the status.
	Status int
	Code   string
	// Drop cuts the connection without an answer.
	Drop bool
	// Body, if set, is answered with a 200.
	Body string
	// AfterCreating has the program created all the same.
	AfterCreating bool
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
	mutex          sync.Mutex
	createFault    CreateFault
	createRequests int
	creations      []Creation
	search         SearchStyle
	searches       int
}

func (s *Simulator) voucherAdminRoutes() []uberRoute {
	const programs = "POST /v1/organizations/{organization}/voucher-programs"
	return []uberRoute{
		{pattern: programs, api: vouchersAPI, serve: s.serveCreate},
		{pattern: programs + "/search", api: vouchersAPI, serve: s.serveSearch},
	}
}

func (a *voucherAdmin) locked(act func()) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	act()
}

// SetCreateFault replaces the fault of the create call.
func (s *Simulator) SetCreateFault(fault CreateFault) {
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
	var fault CreateFault
	s.voucherAdmin.locked(func() {
		s.voucherAdmin.createRequests++
		fault = s.voucherAdmin.createFault
	})
	body, err := io.ReadAll(r.Body)
	if !fault.AfterCreating && fault.answer(w) {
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
	if request.CodeScheme == singleCode {
		creation.CodeText = "SIM" + rand.Text()[:10]
		reply.CodeText, reply.CodeLink = creation.CodeText, "https://vouchers.example.com/"+creation.CodeText
	}
	s.PutProgram(creation.Program)
	s.voucherAdmin.locked(func() { s.voucherAdmin.creations = append(s.voucherAdmin.creations, creation) })
	if fault.BeforeAnswer != nil {
		fault.BeforeAnswer()
	}
	if !fault.answer(w) {
		writeJSON(w, http.StatusOK, render(reply))
	}
}

func (f CreateFault) answer(w http.ResponseWriter) (answered bool) {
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
