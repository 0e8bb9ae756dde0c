package voucher_test

import (
	"errors"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/provider/uber/voucher"
)

var now = time.Date(2027, time.January, 10, 12, 0, 0, 0, time.UTC)

const (
	plainYAML = `name: Summit
creator_email: events@example.com
currency_code: USD
starts_at: 2027-02-01
ends_at: 2027-02-03
code_scheme: MULTI_CODE_SINGLE_REDEEM
number_of_codes: 10
value_per_trip_max_amount: 19.99
`
	plainJSON = `{"name":"Summit","creator_email":"events@example.com","currency_code":"USD","starts_at":1801440000000,` +
		`"ends_at":1801699199999,"code_scheme":"MULTI_CODE_SINGLE_REDEEM","number_of_codes":10,"value_per_trip_max_amount":19.99}`
	place = `[{latitude: 1.5, longitude: -2, radius: 20, address: Here}]`
)

// with returns plainYAML with the lines in place of those of the same fields. "field:" empties one.
func with(lines ...string) string {
	text := plainYAML
	for _, line := range lines {
		name, _, _ := strings.Cut(line, ":")
		for old := range strings.Lines(text) {
			if strings.HasPrefix(old, name+":") {
				text = strings.Replace(text, old, "", 1)
			}
		}
		text += line + "\n"
	}
	return text
}

func parse(t testing.TB, text string) *voucher.Program {
	t.Helper()
	program, err := voucher.Parse(text, now)
	require.NoError(t, err)
	return program
}

func faultsOf(t testing.TB, text string) voucher.Faults {
	t.Helper()
	_, err := voucher.Parse(text, now)
	faults, ok := errors.AsType[voucher.Faults](err)
	require.True(t, ok, "the error is %v", err)
	return faults
}
