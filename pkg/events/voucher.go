package events

// VoucherUsage is the running total of a whole program. It is never added up.
type VoucherUsage struct {
	Amount     *Amount `cbor:"1,keyasint,omitempty"`
	Currency   string  `cbor:"2,keyasint,omitempty"`
	ClaimCount *int64  `cbor:"3,keyasint,omitempty"`
	TripCount  *int64  `cbor:"4,keyasint,omitempty"`
}

// VoucherEvent is one voucher webhook, without the redeemable code.
type VoucherEvent struct {
	ProgramID              string       `cbor:"1,keyasint"`
	OrganizationID         string       `cbor:"2,keyasint,omitempty"`
	CampaignOrganizationID string       `cbor:"3,keyasint,omitempty"`
	CodeUUID               string       `cbor:"4,keyasint,omitempty"`
	Usage                  VoucherUsage `cbor:"5,keyasint"`
	IsDisabled             *bool        `cbor:"6,keyasint,omitempty"`
	OccurredAt             Instant      `cbor:"7,keyasint"`
	Recipients             []Recipient  `cbor:"8,keyasint,omitempty"`
	Problem                string       `cbor:"9,keyasint,omitempty"`
}

// Recipient is one result of a code distribution.
type Recipient struct {
	CodeUUID string `cbor:"1,keyasint,omitempty"`
	Name     string `cbor:"2,keyasint,omitempty"`
	Email    string `cbor:"3,keyasint,omitempty"`
	Success  *bool  `cbor:"4,keyasint,omitempty"`
}

// VoucherProgram is a program as one fetch showed it.
type VoucherProgram struct {
	ProgramID      string       `cbor:"1,keyasint"`
	OrganizationID string       `cbor:"2,keyasint,omitempty"`
	Name           string       `cbor:"3,keyasint,omitempty"`
	Description    string       `cbor:"4,keyasint,omitempty"`
	Status         string       `cbor:"5,keyasint,omitempty"`
	IsDisabled     bool         `cbor:"6,keyasint,omitempty"`
	VoucherType    string       `cbor:"7,keyasint,omitempty"`
	CodeScheme     string       `cbor:"8,keyasint,omitempty"`
	CreatedAt      Instant      `cbor:"9,keyasint,omitempty"`
	StartsAt       Instant      `cbor:"10,keyasint,omitempty"`
	EndsAt         Instant      `cbor:"11,keyasint,omitempty"`
	Timezone       string       `cbor:"12,keyasint,omitempty"`
	Usage          VoucherUsage `cbor:"13,keyasint"`
	Exposure       *Amount      `cbor:"14,keyasint,omitempty"`
	Rules          VoucherRules `cbor:"15,keyasint"`
	Problem        string       `cbor:"16,keyasint,omitempty"`
	FetchedAt      Instant      `cbor:"17,keyasint"`
}

// VoucherRules say how much of a fare the issuer pays.
type VoucherRules struct {
	TripMaxAmount    *Amount `cbor:"1,keyasint,omitempty"`
	TripDeductible   *Amount `cbor:"2,keyasint,omitempty"`
	TripPercentage   *int64  `cbor:"3,keyasint,omitempty"`
	PeriodMaxTrips   *int64  `cbor:"4,keyasint,omitempty"`
	PeriodMaxCredit  *Amount `cbor:"5,keyasint,omitempty"`
	RecurrencePeriod string  `cbor:"6,keyasint,omitempty"`
}
