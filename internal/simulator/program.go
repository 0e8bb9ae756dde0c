package simulator

import (
	"time"

	"github.com/shopspring/decimal"
)

// ProgramStatus is a stage in a voucher program's life.
type ProgramStatus string

// The program statuses, as Uber spells them.
const (
	ProgramUpcoming ProgramStatus = "UPCOMING"
	ProgramActive   ProgramStatus = "ACTIVE"
	ProgramComplete ProgramStatus = "COMPLETE"
	ProgramCanceled ProgramStatus = "CANCELED"
)

const (
	singleCode = "SINGLE_CODE_MULTI_REDEEM"
	multiCode  = "MULTI_CODE_SINGLE_REDEEM"

	rideVoucher    = "PERSONAL_TRANSPORT"
	eatsVoucher    = "EATS"
	genericVoucher = "GENERIC_VOUCHER"
)

// Program is a voucher program at one moment of its life. Amounts are in
// major units of Currency.
type Program struct {
	ID          string
	Environment Environment
	// OrganizationID manages the program. OwnerID is set if another organization owns it.
	OrganizationID string
	OwnerID        string
	Name           string
	Description    string
	Status         ProgramStatus
	VoucherType    string
	CodeScheme     string
	CreatedAt      time.Time
	StartsAt       time.Time
	EndsAt         time.Time
	Timezone       string
	Currency       string

	// Usage, Trips and Claims are running totals.
	Usage    decimal.Decimal
	Trips    int
	Claims   int
	Exposure decimal.Decimal

	MaxPerTrip        decimal.Decimal
	Deductible        decimal.Decimal
	Percentage        int
	MaxTripsPerPeriod int
	RecurrencePeriod  string
}

// SampleProgram returns a complete, active production program that has spent
// usage, such as "100.5", for a test to adjust. It panics if usage is not a
// decimal number.
func SampleProgram(id, usage, currency string) Program {
	return Program{
		ID:                id,
		Environment:       Production,
		OrganizationID:    sampleOrganization.ID,
		Name:              "Example program",
		Description:       "Simulated",
		Status:            ProgramActive,
		VoucherType:       rideVoucher,
		CodeScheme:        multiCode,
		CreatedAt:         sampleTime,
		StartsAt:          sampleTime.Add(time.Hour),
		EndsAt:            sampleTime.AddDate(0, 11, 0),
		Timezone:          "UTC",
		Currency:          currency,
		Usage:             decimal.RequireFromString(usage),
		Exposure:          decimal.NewFromInt(5000),
		MaxPerTrip:        decimal.NewFromInt(25),
		Percentage:        100,
		MaxTripsPerPeriod: 2,
		RecurrencePeriod:  "SINGLE",
	}
}

func (p Program) disabled() bool { return p.Status == ProgramCanceled }

// covers is the part of a fare that the program pays.
func (p Program) covers(fare decimal.Decimal) decimal.Decimal {
	share := fare.Sub(p.Deductible).Mul(decimal.New(int64(p.Percentage), -2)).Round(decimalsOf(p.Currency))
	return decimal.Min(decimal.Max(share, decimal.Zero), p.MaxPerTrip)
}
