package simulator

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
)

// SearchStyle chooses the behaviour of the program search where Uber's documentation does not say.
type SearchStyle struct {
	// Key wraps the list. The default is "voucher_programs".
	Key string
	// MaxLimit, if set, caps the size of a page without saying so.
	MaxLimit int
	// IgnoreOffset answers every request with the first page.
	IgnoreOffset bool
}

// SetSearchStyle replaces the style of the program search.
func (s *Simulator) SetSearchStyle(style SearchStyle) {
	s.voucherAdmin.locked(func() { s.voucherAdmin.search = style })
}

// Searches counts the authenticated requests for a page of programs.
func (s *Simulator) Searches() (count int) {
	s.voucherAdmin.locked(func() { count = s.voucherAdmin.searches })
	return count
}

type searchRequest struct {
	Limit  int           `json:"limit"`
	Offset *int          `json:"offset"`
	Status ProgramStatus `json:"program_status"`
}

type searchResult struct {
	ID          string      `json:"voucher_program_id"`
	Name        string      `json:"name"`
	Status      string      `json:"status"`
	Exposure    json.Number `json:"total_dollar_exposure"`
	Currency    string      `json:"currency_code"`
	StartsAt    int64       `json:"starts_at"`
	EndsAt      int64       `json:"ends_at"`
	CreatedAt   int64       `json:"created_at"`
	VoucherType string      `json:"voucher_type"`
	CodeScheme  string      `json:"code_scheme"`
}

func (s *Simulator) serveSearch(w http.ResponseWriter, r *http.Request, environment Environment) {
	var style SearchStyle
	s.voucherAdmin.locked(func() {
		s.voucherAdmin.searches++
		style = s.voucherAdmin.search
	})
	var request searchRequest
	if json.NewDecoder(r.Body).Decode(&request) != nil || request.Limit < 1 || request.Offset == nil || *request.Offset < 0 {
		vouchersAPI.refuse(w, http.StatusBadRequest, "limit and offset are required")
		return
	}
	results := s.listPrograms(environment, r.PathValue("organization"), request.Status)
	if !style.IgnoreOffset {
		results = results[min(*request.Offset, len(results)):]
	}
	results = results[:min(len(results), request.Limit, cmp.Or(style.MaxLimit, request.Limit))]
	writeJSON(w, http.StatusOK, render(map[string][]searchResult{cmp.Or(style.Key, "voucher_programs"): results}))
}

func (s *Simulator) listPrograms(environment Environment, organizationID string, status ProgramStatus) []searchResult {
	results := []searchResult{}
	for entry := range s.programs.entries.Range {
		key, _ := entry.(uberKey)
		program, _ := s.programs.load(key)
		result := searchResult{ID: key.id}
		if key.environment != environment || program.organizationID != organizationID || json.Unmarshal(program.body, &result) != nil {
			continue
		}
		if status == "" || result.Status == string(status) {
			// The search lists "Active" where the program says "ACTIVE".
			initial := min(1, len(result.Status))
			result.Status = result.Status[:initial] + strings.ToLower(result.Status[initial:])
			results = append(results, result)
		}
	}
	slices.SortFunc(results, func(a, b searchResult) int { return cmp.Compare(a.ID, b.ID) })
	return results
}
