package simulator

import (
	"encoding/json"
	"net/http"
)

var vouchersAPI = uberAPI{
	scopes: []string{scopeVouchers, scopeVouchersAggregator},
	errorCodes: map[int]string{
		http.StatusBadRequest:          "invalid_request",
		http.StatusForbidden:           "unauthorized",
		http.StatusNotFound:            "resource_not_found",
		http.StatusInternalServerError: "internal_server_error",
		// The voucher pages list neither of these statuses.
		http.StatusUnauthorized:    "unauthorized",
		http.StatusTooManyRequests: "rate_limited",
	},
}

// programBody has, like Uber's, no id and no time of update.
type programBody struct {
	Name              string        `json:"name"`
	Description       string        `json:"description"`
	Status            ProgramStatus `json:"status"`
	IsDisabled        bool          `json:"is_disabled"`
	VoucherType       string        `json:"voucher_type"`
	CodeScheme        string        `json:"code_scheme"`
	StartsAt          int64         `json:"starts_at"`
	EndsAt            int64         `json:"ends_at"`
	CreatedAt         int64         `json:"created_at"`
	Timezone          string        `json:"timezone"`
	CurrencyCode      string        `json:"currency_code"`
	Usage             json.Number   `json:"usage_amount"`
	UsageCurrency     string        `json:"usage_amount_currency"`
	Trips             int           `json:"usage_trip_count"`
	Claims            int           `json:"usage_voucher_claim_count"`
	Exposure          json.Number   `json:"total_dollar_exposure"`
	MaxPerTrip        json.Number   `json:"value_per_trip_max_amount"`
	Deductible        json.Number   `json:"value_per_trip_deductible"`
	Percentage        int           `json:"value_per_trip_percentage"`
	MaxTripsPerPeriod int           `json:"value_per_period_max_trips"`
	RecurrencePeriod  string        `json:"value_recurrence_period"`
	MaxTripsPerClient int           `json:"max_trips_per_client"`

	// Simulated programs are unrestricted, so these stay empty or null.
	TripRestrictionType  string          `json:"trip_restriction_type"`
	PickupLocations      json.RawMessage `json:"pickup_locations"`
	DropoffLocations     json.RawMessage `json:"dropoff_locations"`
	VehicleCategoryTypes json.RawMessage `json:"vehicle_category_types"`
	Guests               json.RawMessage `json:"guests"`
}

// PutProgram sets what the API says of a voucher program from now on.
func (s *Simulator) PutProgram(p Program) {
	body := render(programBody{
		Name:              p.Name,
		Description:       p.Description,
		Status:            p.Status,
		IsDisabled:        p.disabled(),
		VoucherType:       p.VoucherType,
		CodeScheme:        p.CodeScheme,
		StartsAt:          p.StartsAt.UnixMilli(),
		EndsAt:            p.EndsAt.UnixMilli(),
		CreatedAt:         p.CreatedAt.UnixMilli(),
		Timezone:          p.Timezone,
		CurrencyCode:      p.Currency,
		Usage:             number(p.Usage),
		UsageCurrency:     p.Currency,
		Trips:             p.Trips,
		Claims:            p.Claims,
		Exposure:          number(p.Exposure),
		MaxPerTrip:        number(p.MaxPerTrip),
		Deductible:        number(p.Deductible),
		Percentage:        p.Percentage,
		MaxTripsPerPeriod: p.MaxTripsPerPeriod,
		RecurrencePeriod:  p.RecurrencePeriod,
		MaxTripsPerClient: p.MaxTripsPerPeriod,
	})
	s.programs.store(uberKey{p.Environment.orProduction(), p.ID}, uberResource{p.OrganizationID, body})
	s.voucherAdmin.programs.store(uberKey{p.Environment.orProduction(), p.ID}, p)
}

func (s *Simulator) programRoute() uberRoute {
	return uberRoute{
		pattern: "GET /v1/organizations/{organization}/voucher-programs/{id}",
		api:     vouchersAPI,
		fetches: KindVoucher,
		serve:   s.serveProgram,
	}
}

func (s *Simulator) serveProgram(w http.ResponseWriter, r *http.Request, environment Environment) {
	if program, found := s.findProgram(w, r, environment); found {
		rendered, _ := s.programs.load(uberKey{environment, program.ID})
		writeJSON(w, http.StatusOK, rendered.body)
	}
}
