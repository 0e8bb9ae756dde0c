// Package voucher reads the file that describes a new Uber voucher program,
// checks it against Uber's rules, and works out what it can cost. It does no I/O.
package voucher

import (
	"bytes"
	"encoding/json"
	"fmt"
	"time"

	"github.com/shopspring/decimal"
)

const (
	// MaxFileBytes bounds a program file.
	MaxFileBytes = 256 << 10
	// maxRequestBytes bounds what aliases and escapes can make of a file.
	maxRequestBytes = 2 * MaxFileBytes
)

// Request is the body of Uber's create call. What is zero is left to Uber's default.
type Request struct {
	Name             string     `json:"name"`
	CreatorEmail     string     `json:"creator_email"`
	Description      string     `json:"description,omitzero"`
	ExpenseMemo      string     `json:"expense_memo,omitzero"`
	VoucherType      string     `json:"voucher_type,omitzero"`
	Currency         string     `json:"currency_code"`
	Timezone         string     `json:"timezone,omitzero"`
	StartsAt         int64      `json:"starts_at"`
	EndsAt           int64      `json:"ends_at"`
	CodeScheme       string     `json:"code_scheme"`
	Codes            int64      `json:"number_of_codes,omitzero"`
	Redemptions      int64      `json:"redemptions_per_code,omitzero"`
	TripMaxAmount    Number     `json:"value_per_trip_max_amount,omitzero"`
	TripDeductible   Number     `json:"value_per_trip_deductible,omitzero"`
	TripPercentage   int64      `json:"value_per_trip_percentage,omitzero"`
	PeriodMaxCredit  Number     `json:"value_per_period_max_credit,omitzero"`
	PeriodMaxTrips   int64      `json:"value_per_period_max_trips,omitzero"`
	RecurrencePeriod string     `json:"value_recurrence_period,omitzero"`
	Restriction      string     `json:"trip_restriction_type,omitzero"`
	Pickups          []Location `json:"pickup_locations,omitempty"`
	Dropoffs         []Location `json:"dropoff_locations,omitempty"`
	Vehicles         []string   `json:"vehicle_category_types,omitempty"`
}

// Location is a circle in which a trip must begin or end.
type Location struct {
	Latitude  Number `json:"latitude"`
	Longitude Number `json:"longitude"`
	// Radius is in metres.
	Radius  Number `json:"radius"`
	Address string `json:"address"`
}

// Number is an exact decimal that JSON carries as a number.
type Number struct{ decimal.Decimal }

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) { return []byte(n.String()), nil }

// Program is a request that keeps every rule.
type Program struct {
	Request
	// JSON is the request as Uber gets it. Parse reads it back unchanged.
	JSON json.RawMessage
	// Notes name what is allowed, but may not be what the author expects.
	Notes []string

	zone     *time.Location
	decimals int32
}

// Parse reads a program from JSON or YAML. If it breaks rules, the error is Faults.
func Parse(text string, now time.Time) (*Program, error) {
	root, err := parseTree(text)
	if err != nil {
		return nil, err
	}
	var faults Faults
	program := readProgram(newObject(root, "", programFields, &faults), now)
	if len(faults) > 0 {
		return nil, faults.inFileOrder()
	}
	var body bytes.Buffer
	encoder := json.NewEncoder(&body)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(program.Request); err != nil {
		return nil, fmt.Errorf("encode the request: %w", err)
	}
	if program.JSON = bytes.TrimSpace(body.Bytes()); len(program.JSON) > maxRequestBytes {
		return nil, errTooLarge
	}
	return program, nil
}

// Start is when the codes begin to work, in the program's time zone.
func (p *Program) Start() time.Time { return time.UnixMilli(p.StartsAt).In(p.zone) }

// End is when they stop, in the program's time zone.
func (p *Program) End() time.Time { return time.UnixMilli(p.EndsAt).In(p.zone) }

// Money writes an amount with the decimals and the code of the program's currency.
func (p *Program) Money(amount Number) string {
	return amount.StringFixed(p.decimals) + " " + p.Currency
}
