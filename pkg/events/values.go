package events

import (
	"time"

	"github.com/shopspring/decimal"
)

// Instant is a moment in microseconds since 1970. Zero means unknown.
type Instant int64

// At converts a time to an Instant.
func At(t time.Time) Instant {
	if t.IsZero() {
		return 0
	}
	return Instant(t.UnixMicro())
}

// Time returns the moment in UTC.
func (i Instant) Time() time.Time { return time.UnixMicro(int64(i)).UTC() }

// Amount is an exact sum of money in hundred-thousandths of a major unit,
// which is how ClickHouse stores Decimal(18,5). A nil *Amount means unknown.
type Amount int64

const (
	// AmountDecimals is the number of decimal places of an Amount.
	AmountDecimals = 5
	// MaxAmount is the largest magnitude that Decimal(18,5) holds.
	MaxAmount Amount = 1e18 - 1
)

// Decimal returns the amount in major units.
func (a Amount) Decimal() decimal.Decimal { return decimal.New(int64(a), -AmountDecimals) }

// String writes the amount in major units, without trailing zeros.
func (a Amount) String() string { return a.Decimal().String() }
