package voucher

import "time"

// Everything in this file is UNCONFIRMED: it is inferred, not documented by
// Uber. docs/vouchers.md lists it for users.

// periods counts how often a voucher's allowance is granted, taking a period
// for a calendar day or month in the program's time zone. The unit is empty if it is granted once.
func (p *Program) periods() (count int, unit string) {
	first, last := dateOf(p.Start()), dateOf(p.End().Add(-time.Millisecond))
	switch p.RecurrencePeriod {
	case daily:
		return int(last.Sub(first)/(24*time.Hour)) + 1, "day"
	case monthly:
		return (last.Year()-first.Year())*12 + int(last.Month()-first.Month()) + 1, "month"
	default:
		return 1, ""
	}
}
