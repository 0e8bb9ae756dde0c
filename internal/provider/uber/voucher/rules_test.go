package voucher_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEachBrokenRuleIsOneFaultOfItsField(t *testing.T) {
	const single = "code_scheme: SINGLE_CODE_MULTI_REDEEM"
	for _, c := range []struct{ lines, field, problem string }{
		{"name:", "name", "is required"},
		{"name: '  '", "name", "is required"},
		{"name: [a]", "name", "single value"},
		{"name: Dinner #2", "name", "for a comment"},
		{"name: !New rides", "name", "for a tag"},
		{`name: "a\e[0m"`, "name", "control character"},
		{"creator_email: ~", "creator_email", "is required"},
		{"creator_email: Events <events@example.com>", "creator_email", "plain email"},
		{"currency_code:", "currency_code", "is required"},
		{"currency_code: XYZ", "currency_code", "ISO 4217"},
		{"timezone: Mars/Olympus", "timezone", "IANA"},
		{"timezone: Local", "timezone", "IANA"},
		{"starts_at:", "starts_at", "is required"},
		{"starts_at: 1801440000", "starts_at", "is in seconds, but Uber takes milliseconds; write 1801440000000"},
		{"starts_at: 1801440000000000", "starts_at", "microseconds"},
		{"starts_at: 20270201", "starts_at", "is not a time"},
		{"starts_at: 01/02/2027", "starts_at", "is not a time"},
		{"starts_at: 2027-02-30", "starts_at", "is not a time"},
		{"starts_at: 2027-01-09T11:59:59Z", "starts_at", "more than 24 hours ago"},
		{"ends_at:", "ends_at", "is required"},
		{"ends_at: 2028-01-10T12:00:01Z", "ends_at", "more than a year ahead"},
		{"ends_at: 2027-02-01T00:00:00Z", "ends_at", "not after starts_at"},
		{"starts_at: 2027-01-10|ends_at: 2027-01-10 11:00", "ends_at", "in the past"},
		{"timezone: Europe/Berlin|ends_at: 2027-03-28 02:30", "ends_at", "clocks skip it"},
		{"timezone: Europe/Berlin|ends_at: 2027-10-31 02:30", "ends_at", "2027-10-31T02:30:00+02:00 or 2027-10-31T02:30:00+01:00"},
		{"code_scheme:", "code_scheme", "is required"},
		{"code_scheme: MULTI_CODE_SINGLE_REDEM", "code_scheme", "did you mean MULTI_CODE_SINGLE_REDEEM?"},
		{"number_of_codes:", "number_of_codes", "is required with MULTI"},
		{"number_of_codes: 0", "number_of_codes", "is not from 1"},
		{"number_of_codes: 2.5", "number_of_codes", "whole number"},
		{"number_of_codes: 1.000", "number_of_codes", "could mean 1 or 1000"},
		{"number_of_codes: 0x10", "number_of_codes", "plain number"},
		{"redemptions_per_code: 2", "redemptions_per_code", "1 or absent"},
		{single + "|number_of_codes: 1", "redemptions_per_code", "is required with SINGLE"},
		{single + "|redemptions_per_code: 5", "number_of_codes", "1 or absent"},
		{"value_per_trip_max_amount:", "value_per_trip_max_amount", "unless value_per_period_max_credit"},
		{"value_per_trip_max_amount: 0", "value_per_trip_max_amount", "not above 0"},
		{"value_per_trip_max_amount: 12,50", "value_per_trip_max_amount", "plain number"},
		{"value_per_trip_max_amount: $25", "value_per_trip_max_amount", "plain number"},
		{"value_per_trip_max_amount: .inf", "value_per_trip_max_amount", "plain number"},
		{"value_per_trip_max_amount: 1e999999999", "value_per_trip_max_amount", "plain number"},
		{"value_per_trip_max_amount: 1e13", "value_per_trip_max_amount", "out of range"},
		{"value_per_trip_max_amount: 0.001", "value_per_trip_max_amount", "more than 2 decimal"},
		{"currency_code: JPY", "value_per_trip_max_amount", "whole number"},
		{"value_per_period_max_trips: 1000", "value_per_period_max_trips", "1 to 999"},
		{"value_per_period_max_trips: 2|value_per_period_max_credit: 50", "value_per_period_max_trips", "together"},
		{"max_trips_per_client: 1000", "max_trips_per_client", "1 to 999"},
		{"max_trips_per_client: 2|value_per_period_max_credit: 50", "max_trips_per_client", "together"},
		{"max_value_per_trip: 20", "max_value_per_trip", "differs"},
		{"value_recurrence_period: WEEKLY", "value_recurrence_period", "not one of"},
		{"value_per_trip_deductible: -1", "value_per_trip_deductible", "negative"},
		{"value_per_trip_percentage: 4", "value_per_trip_percentage", "not from 5"},
		{"value_per_trip_percentage: 101", "value_per_trip_percentage", "not from 5"},
		{"value_per_trip_percentage: 50|value_per_trip_deductible: 1", "value_per_trip_percentage", "together"},
		{"voucher_type: NO", "voucher_type", `"NO" is not one of`},
		{"vehicle_category_types: [ECONOMY, BOAT]", "vehicle_category_types[2]", "not one of"},
		{"trip_restriction_type: NEARBY", "trip_restriction_type", "not one of"},
		{"pickup_locations: " + place, "dropoff_locations", "the default"},
		{"trip_restriction_type: PICKUP_AND_DROPOFF|dropoff_locations: " + place, "pickup_locations", "is required"},
		{"trip_restriction_type: PICKUP_ONLY|pickup_locations: []", "pickup_locations", "is required"},
		{"trip_restriction_type: DROPOFF_ONLY", "dropoff_locations", "is required"},
		{"valu_per_trip_deductible: 2", "valu_per_trip_deductible", "did you mean value_per_trip_deductible?"},
		{"expenseMemo: a", "expenseMemo", "did you mean expense_memo?"},
		{"<<: {a: b}", `"<<"`, "merge keys"},
	} {
		t.Run(c.lines, func(t *testing.T) {
			faults := faultsOf(t, with(strings.Split(c.lines, "|")...))
			require.Len(t, faults, 1)
			assert.Equal(t, c.field, faults[0].Field)
			assert.Contains(t, faults[0].Problem, c.problem)
		})
	}
}

func TestAllFaultsAreReportedAtOnceInFileOrder(t *testing.T) {
	assert.EqualError(t, faultsOf(t, `{
  "name": "Summit", "currency_code": "USD", "ends_at": "2027-02-03",
  "starts_at": 1801440000,
  "name": "Again",
  "code_scheme": "MULTI_CODE_SINGLE_REDEEM", "number_of_codes": 1, "value_per_trip_max_amount": 5,
  "trip_restriction_type": "PICKUP_ONLY",
  "pickup_locations": [
    {"latitude": 91, "longitude": 0, "radius": 19},
    "Main Street"
  ]
}`), `the program has 7 faults:
  starts_at (line 3): "1801440000" is in seconds, but Uber takes milliseconds; write 1801440000000
  name (line 4): is given twice, first on line 2
  pickup_locations[1].address (line 8): is required
  pickup_locations[1].latitude (line 8): "91" is not from -90 to 90 degrees
  pickup_locations[1].radius (line 8): "19" is less than 20 metres
  pickup_locations[2] (line 9): must have the fields latitude, longitude, radius, address
  creator_email: is required`)
}

func TestWhatIsAllowedIsSentInUbersForm(t *testing.T) {
	for lines, want := range map[string]string{
		"name: NO":                         `"name":"NO"`,
		"name: 2027-02-01":                 `"name":"2027-02-01"`,
		"name: 007":                        `"name":"007"`,
		"name: 'Dinner #2 <&>' # A remark": `"name":"Dinner #2 <&>"`,
		"number_of_codes: 1e3":             `"number_of_codes":1000,`,
		"number_of_codes: 010":             `"number_of_codes":10,`,
		"number_of_codes: ' 7 '":           `"number_of_codes":7,`,
		"value_per_trip_max_amount: '9007199254740.93'":               `"value_per_trip_max_amount":9007199254740.93}`,
		"currency_code: kwd|value_per_trip_max_amount: 1.250":         `"value_per_trip_max_amount":1.25}`,
		"value_per_trip_max_amount:|max_value_per_trip: 7":            `"value_per_trip_max_amount":7}`,
		"max_trips_per_client: 999":                                   `"value_per_period_max_trips":999}`,
		"value_per_trip_percentage: 100|value_per_trip_deductible: 2": `"value_per_trip_deductible":2}`,
		"value_per_trip_percentage: 5|value_per_trip_deductible: 0":   `19.99,"value_per_trip_percentage":5}`,
		"vehicle_category_types: economy":                             `"vehicle_category_types":["ECONOMY"]`,
		"trip_restriction_type: ''|pickup_locations: null":            `19.99}`,
		"pickup_locations: &a " + place + "|dropoff_locations: *a":    `"dropoff_locations":[{"latitude":1.5,"longitude":-2,"radius":20,"address":"Here"}]`,
	} {
		assert.Contains(t, string(parse(t, with(strings.Split(lines, "|")...)).JSON), want, lines)
	}
}

func TestSurprisesAreNoted(t *testing.T) {
	program := parse(t, with("max_trips_per_client: 2", "trip_restriction_type: PICKUP_ONLY", "pickup_locations: "+place, "dropoff_locations: "+place))
	assert.Equal(t, []string{
		"Uber is retiring max_trips_per_client, so it is sent as value_per_period_max_trips",
		"PICKUP_ONLY does not call for dropoff_locations",
	}, program.Notes)
}

func TestTimesAsPeopleWriteThem(t *testing.T) {
	const layout = "2006-01-02 15:04:05.999"
	for _, c := range []struct{ zone, written, start string }{
		{"UTC", "1801440000123", "2027-02-01 00:00:00.123"},
		{"UTC", "1.80144e12", "2027-02-01 00:00:00"},
		{"UTC", "2027-01-09T12:00:00Z", "2027-01-09 12:00:00"},
		{"Asia/Tokyo", "2027-02-01t09:00:00.5-05:00", "2027-02-01 14:00:00.5"},
		{"Asia/Tokyo", "2027-02-01 09:00 +0100", "2027-02-01 08:00:00"},
		{"Asia/Tokyo", "2027-02-01 9:30", "2027-02-01 00:30:00"},
		{"Asia/Tokyo", "2027-02-01", "2027-01-31 15:00:00"},
		{"Asia/Tokyo", "2027/2/1", "2027-01-31 15:00:00"},
		{"UTC", "1 Feb 2027", "2027-02-01 00:00:00"},
		{"UTC", "February 1, 2027", "2027-02-01 00:00:00"},
		{"Pacific/Auckland", "today", "2027-01-10 11:00:00"},
		{"UTC", "Today + 30 days", "2027-02-09 00:00:00"},
		// The clocks there jump from 00:00 to 01:00 on that day.
		{"America/Havana", "2027-03-14", "2027-03-14 05:00:00"},
	} {
		program := parse(t, with("timezone: "+c.zone, "starts_at: "+c.written, "ends_at: 2028-01-10T12:00:00Z"))
		assert.Equal(t, c.start, program.Start().UTC().Format(layout), c.written)
	}
	oneDay := parse(t, with("timezone: Europe/Berlin", "starts_at: 2027-03-28", "ends_at: 2027-03-28"))
	assert.Equal(t, "2027-03-28 23:59:59.999", oneDay.End().Format(layout), "the last day is included")
}
