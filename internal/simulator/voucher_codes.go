package simulator

import (
	"crypto/rand"
	"encoding/json"
	"net/http"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"
)

// maxCodes is the most that Uber generates for a program.
const maxCodes = 30_000

// ProgramCode is a code with its usage. CanceledAt is zero for a code that works.
type ProgramCode struct {
	Code
	MaxRedemptions, Trips int
	Usage                 decimal.Decimal
	CanceledAt            time.Time
}

func (c ProgramCode) link() string { return "https://vouchers.example.com/" + c.Text }

// NewCodes returns unused codes, each for the given number of redemptions.
func NewCodes(count, redemptions int) []ProgramCode {
	codes := make([]ProgramCode, min(count, maxCodes))
	for i := range codes {
		codes[i] = ProgramCode{Code: Code{uuid.NewString(), "SIM" + rand.Text()[:10]}, MaxRedemptions: redemptions}
	}
	return codes
}

// PutCodes sets the codes of a program. Until then it has one code, which has all of its usage.
func (s *Simulator) PutCodes(p Program, codes []ProgramCode) {
	s.voucherAdmin.codes.store(uberKey{p.Environment.orProduction(), p.ID}, codes)
}

// SetCancelFault replaces the fault of the cancel call.
func (s *Simulator) SetCancelFault(fault AdminFault) {
	s.voucherAdmin.locked(func() { s.voucherAdmin.cancelFault = fault })
}

// ProgramStatus returns the present status of a program.
func (s *Simulator) ProgramStatus(p Program) ProgramStatus {
	p, _ = s.voucherAdmin.programs.load(uberKey{p.Environment.orProduction(), p.ID})
	return p.Status
}

type codeBody struct {
	ID             string      `json:"code_id"`
	Text           string      `json:"code_text"`
	Link           string      `json:"redemption_link"`
	MaxRedemptions int         `json:"max_num_redemptions"`
	Trips          *int        `json:"usage_count,omitempty"`
	Usage          json.Number `json:"usage_amount,omitempty"`
	Currency       string      `json:"currency_code,omitempty"`
	CanceledAt     int64       `json:"canceled_at,omitempty"`
}

// findProgram answers 404 unless the request names a program, under the organization that manages it or the one that owns it.
func (s *Simulator) findProgram(w http.ResponseWriter, r *http.Request, environment Environment) (Program, bool) {
	program, found := s.voucherAdmin.programs.load(uberKey{environment, r.PathValue("id")})
	if named := r.PathValue("organization"); !found || (named != program.OrganizationID && named != program.OwnerID) {
		vouchersAPI.refuse(w, http.StatusNotFound, "No such voucher program")
		return program, false
	}
	return program, true
}

func (s *Simulator) serveCodes(w http.ResponseWriter, r *http.Request, environment Environment) {
	program, found := s.findProgram(w, r, environment)
	if !found {
		return
	}
	codes, put := s.voucherAdmin.codes.load(uberKey{environment, program.ID})
	if !put {
		codes = []ProgramCode{{Code: Code{program.ID, "SIMCODE00000"}, MaxRedemptions: max(program.Claims, 1), Trips: program.Trips, Usage: program.Usage}}
	}
	bodies := make([]codeBody, len(codes))
	for i, code := range codes {
		bodies[i] = codeBody{ID: code.UUID, Text: code.Text, Link: code.link(), MaxRedemptions: code.MaxRedemptions}
		if r.URL.Query().Get("include_usage") == "true" {
			bodies[i].Trips, bodies[i].Usage, bodies[i].Currency = &code.Trips, number(code.Usage), program.Currency
		}
		if !code.CanceledAt.IsZero() {
			bodies[i].CanceledAt = code.CanceledAt.UnixMilli()
		}
	}
	writeJSON(w, http.StatusOK, render(struct {
		Total int        `json:"total_number_of_codes"`
		Codes []codeBody `json:"codes"`
	}{len(codes), bodies}))
}

func (s *Simulator) serveCancel(w http.ResponseWriter, r *http.Request, environment Environment) {
	var fault AdminFault
	s.voucherAdmin.locked(func() { fault = s.voucherAdmin.cancelFault })
	if !fault.AfterActing && fault.answer(w) {
		return
	}
	program, found := s.findProgram(w, r, environment)
	switch {
	case !found:
	case json.NewDecoder(r.Body).Decode(&struct{}{}) != nil:
		vouchersAPI.refuse(w, http.StatusBadRequest, "The body must be {}")
	case program.disabled():
		// Uber does not say how it answers a repeat. This is the stricter reading.
		vouchersAPI.refuse(w, http.StatusBadRequest, "The program is already canceled")
	default:
		program.Status = ProgramCanceled
		if s.PutProgram(program); !fault.answer(w) {
			w.WriteHeader(http.StatusNoContent)
		}
	}
}
