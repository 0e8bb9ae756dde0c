package simulator

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/shopspring/decimal"
	"golang.org/x/text/currency"
)

// createRequest takes only the documented fields, in their documented JSON types.
type createRequest struct {
	Name             string        `json:"name"`
	CreatorEmail     string        `json:"creator_email"`
	Currency         string        `json:"currency_code"`
	StartsAt         int64         `json:"starts_at"`
	EndsAt           int64         `json:"ends_at"`
	Timezone         string        `json:"timezone"`
	Description      string        `json:"description"`
	ExpenseMemo      string        `json:"expense_memo"`
	CodeScheme       string        `json:"code_scheme"`
	Codes            int64         `json:"number_of_codes"`
	Redemptions      int64         `json:"redemptions_per_code"`
	MaxPerTrip       bareNumber    `json:"value_per_trip_max_amount"`
	Credit           bareNumber    `json:"value_per_period_max_credit"`
	Trips            int           `json:"value_per_period_max_trips"`
	RecurrencePeriod string        `json:"value_recurrence_period"`
	Deductible       bareNumber    `json:"value_per_trip_deductible"`
	Percentage       *int          `json:"value_per_trip_percentage"`
	OldTrips         int           `json:"max_trips_per_client"`
	OldMaxPerTrip    bareNumber    `json:"max_value_per_trip"`
	Restriction      string        `json:"trip_restriction_type"`
	Pickups          []createPlace `json:"pickup_locations"`
	Dropoffs         []createPlace `json:"dropoff_locations"`
	Vehicles         []string      `json:"vehicle_category_types"`
	VoucherType      string        `json:"voucher_type"`
}

type createPlace struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
	Radius    float64 `json:"radius"`
	Address   string  `json:"address"`
}

// bareNumber refuses a number in quotes.
type bareNumber struct{ decimal.Decimal }

func (n *bareNumber) UnmarshalJSON(text []byte) (err error) {
	n.Decimal, err = decimal.NewFromString(string(text))
	return err
}

func readCreateRequest(body []byte, now time.Time) (r createRequest, err error) {
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&r); err != nil {
		return r, err
	}
	_, currencyErr := currency.ParseISO(r.Currency)
	_, zoneErr := time.LoadLocation(r.Timezone)
	start, end := time.UnixMilli(r.StartsAt), time.UnixMilli(r.EndsAt)
	restricted := r.Restriction != "" || len(r.Pickups)+len(r.Dropoffs) > 0
	among := func(value string, choices ...string) bool { return slices.Contains(choices, value) }
	for _, rule := range []struct {
		field string
		kept  bool
	}{
		{"name", r.Name != ""},
		{"creator_email", strings.Contains(r.CreatorEmail, "@")},
		{"currency_code", currencyErr == nil},
		{"starts_at", !start.Before(now.Add(-24 * time.Hour))},
		{"ends_at", end.After(start) && !end.After(now.AddDate(1, 0, 0))},
		{"timezone", zoneErr == nil},
		{"code_scheme", among(r.CodeScheme, singleCode, multiCode)},
		{"number_of_codes", countFits(r.Codes, r.CodeScheme == multiCode)},
		{"redemptions_per_code", countFits(r.Redemptions, r.CodeScheme == singleCode)},
		{"value_per_trip_max_amount", !r.MaxPerTrip.IsNegative() && (r.MaxPerTrip.IsPositive() || r.Credit.IsPositive())},
		{"value_per_period_max_credit", !r.Credit.IsNegative()},
		{"value_per_period_max_trips", r.Trips == 0 || (r.Trips > 0 && r.Trips <= 999 && r.Credit.IsZero())},
		{"value_recurrence_period", among(r.RecurrencePeriod, "", "SINGLE", "DAILY", "MONTHLY")},
		{"value_per_trip_deductible", !r.Deductible.IsNegative()},
		{"value_per_trip_percentage", r.Percentage == nil || (*r.Percentage >= 5 && *r.Percentage <= 99 && r.Deductible.IsZero())},
		{"max_trips_per_client", r.OldTrips >= 0 && r.OldTrips <= 999},
		{"trip_restriction_type", among(r.Restriction, "", "PICKUP_OR_DROPOFF", "PICKUP_AND_DROPOFF", "PICKUP_ONLY", "DROPOFF_ONLY")},
		{"pickup_locations", placesFit(r.Pickups, restricted && r.Restriction != "DROPOFF_ONLY")},
		{"dropoff_locations", placesFit(r.Dropoffs, restricted && r.Restriction != "PICKUP_ONLY")},
		{"vehicle_category_types", !slices.ContainsFunc(r.Vehicles, func(v string) bool { return !among(v, "PREMIUM", "ECONOMY", "SHARED_RIDES") })},
		{"voucher_type", among(r.VoucherType, "", rideVoucher, eatsVoucher, genericVoucher)},
	} {
		if !rule.kept {
			return r, errors.New("invalid " + rule.field)
		}
	}
	return r, nil
}

func countFits(count int64, required bool) bool {
	if required {
		return count >= 1
	}
	return count == 0 || count == 1
}

func placesFit(places []createPlace, required bool) bool {
	return (len(places) > 0 || !required) &&
		!slices.ContainsFunc(places, func(place createPlace) bool { return place.Radius < 20 || place.Address == "" })
}

// program has the exposure of one period, since Uber does not say how it counts recurring ones.
func (r createRequest) program(now time.Time) Program {
	program := Program{
		Name: r.Name, Description: r.Description, Status: ProgramActive,
		VoucherType: cmp.Or(r.VoucherType, rideVoucher), CodeScheme: r.CodeScheme,
		CreatedAt: now, StartsAt: time.UnixMilli(r.StartsAt), EndsAt: time.UnixMilli(r.EndsAt),
		Timezone: cmp.Or(r.Timezone, "UTC"), Currency: r.Currency,
		MaxPerTrip: r.MaxPerTrip.Decimal, Deductible: r.Deductible.Decimal, Percentage: *cmp.Or(r.Percentage, new(100)),
		MaxTripsPerPeriod: cmp.Or(r.Trips, r.OldTrips), RecurrencePeriod: cmp.Or(r.RecurrencePeriod, "SINGLE"),
	}
	if program.StartsAt.After(now) {
		program.Status = ProgramUpcoming
	}
	each := r.Credit.Decimal
	if each.IsZero() {
		each = program.MaxPerTrip.Mul(decimal.NewFromInt(int64(max(program.MaxTripsPerPeriod, 1))))
	}
	program.Exposure = each.Mul(decimal.NewFromInt(max(r.Codes, r.Redemptions)))
	return program
}
