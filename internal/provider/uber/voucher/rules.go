package voucher

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/tallyhook/tallyhook/internal/money"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	singleCode = "SINGLE_CODE_MULTI_REDEEM"
	multiCode  = "MULTI_CODE_SINGLE_REDEEM"

	daily   = "DAILY"
	monthly = "MONTHLY"

	pickupOrDropoff = "PICKUP_OR_DROPOFF"
	pickupOnly      = "PICKUP_ONLY"
	dropoffOnly     = "DROPOFF_ONLY"

	maxTrips  = 999
	wholeFare = 100
)

var (
	programFields = []string{
		"name", "creator_email", "description", "expense_memo", "voucher_type", "currency_code",
		"timezone", "starts_at", "ends_at", "code_scheme", "number_of_codes", "redemptions_per_code",
		"value_per_trip_max_amount", "value_per_trip_deductible", "value_per_trip_percentage",
		"value_per_period_max_credit", "value_per_period_max_trips", "value_recurrence_period",
		"max_trips_per_client", "max_value_per_trip",
		"trip_restriction_type", "pickup_locations", "dropoff_locations", "vehicle_category_types",
	}
	locationFields = []string{"latitude", "longitude", "radius", "address"}
)

func readProgram(o object, now time.Time) *Program {
	o.require("name", "creator_email", "currency_code", "starts_at", "ends_at", "code_scheme")
	p := &Program{Request: Request{
		Name:         o.text("name"),
		CreatorEmail: read(o, "creator_email", parseEmail),
		Description:  o.text("description"),
		ExpenseMemo:  o.text("expense_memo"),
		VoucherType:  read(o, "voucher_type", oneOf("PERSONAL_TRANSPORT", "EATS", "GENERIC_VOUCHER")),
		Currency:     read(o, "currency_code", parseCurrency),
	}}
	p.decimals = events.AmountDecimals
	if decimals, known := money.Decimals(p.Currency); known {
		p.decimals = int32(decimals)
	}
	p.readTimes(o, now)
	p.readCodes(o)
	p.readLimits(o)
	p.readShare(o)
	p.readPlaces(o)
	p.readVehicles(o)
	return p
}

func (p *Program) readTimes(o object, now time.Time) {
	p.zone = time.UTC
	if zone := read(o, "timezone", parseZone); zone != nil {
		p.zone, p.Timezone = zone, zone.String()
	}
	local := calendar{zone: p.zone, now: now}
	start, end := read(o, "starts_at", local.parseStart), read(o, "ends_at", local.parseEnd)
	if !end.IsZero() && !end.After(start) {
		o.fault("ends_at", "is not after starts_at")
	}
	p.StartsAt, p.EndsAt = start.UnixMilli(), end.UnixMilli()
}

func (p *Program) readCodes(o object) {
	count := wholeNumber(1, math.MaxInt32)
	p.CodeScheme = read(o, "code_scheme", oneOf(singleCode, multiCode))
	p.Codes, p.Redemptions = read(o, "number_of_codes", count), read(o, "redemptions_per_code", count)
	check := func(needed, other string, otherCount int64) {
		if !o.has(needed) {
			o.fault(needed, "is required with "+p.CodeScheme)
		}
		if otherCount > 1 {
			o.fault(other, "must be 1 or absent with "+p.CodeScheme)
		}
	}
	switch p.CodeScheme {
	case singleCode:
		check("redemptions_per_code", "number_of_codes", p.Codes)
	case multiCode:
		check("number_of_codes", "redemptions_per_code", p.Redemptions)
	}
}

func (p *Program) readLimits(o object) {
	const creditField = "value_per_period_max_credit"
	var capField, tripsField string
	p.TripMaxAmount, capField = readRenamed(p, o, "max_value_per_trip", "value_per_trip_max_amount", p.parseLimit,
		func(a, b Number) bool { return a.Equal(b.Decimal) })
	p.PeriodMaxTrips, tripsField = readRenamed(p, o, "max_trips_per_client", "value_per_period_max_trips", wholeNumber(1, maxTrips),
		func(a, b int64) bool { return a == b })
	p.PeriodMaxCredit = read(o, creditField, p.parseLimit)
	p.RecurrencePeriod = read(o, "value_recurrence_period", oneOf("SINGLE", daily, monthly))
	if !o.has(capField) && !o.has(creditField) {
		o.fault(capField, "is required, unless "+creditField+" is given")
	}
	if o.has(tripsField) && o.has(creditField) {
		o.fault(tripsField, "cannot be given together with "+creditField)
	}
}

// readRenamed reads a field that has a name which Uber is retiring, and returns the name in use.
func readRenamed[T any](p *Program, o object, retired, current string, parse func(string) (T, error), equal func(a, b T) bool) (T, string) {
	if !o.has(retired) {
		return read(o, current, parse), current
	}
	p.Notes = append(p.Notes, "Uber is retiring "+retired+", so it is sent as "+current)
	faults := len(*o.faults)
	value := read(o, retired, parse)
	if other := read(o, current, parse); o.has(current) && len(*o.faults) == faults && !equal(value, other) {
		o.fault(retired, "differs from "+current+", which replaces it; keep only that")
	}
	return value, retired
}

func (p *Program) readShare(o object) {
	p.TripDeductible = read(o, "value_per_trip_deductible", p.parseDeductible)
	// Uber takes 5 to 99, and the whole fare only as its default.
	if percentage := read(o, "value_per_trip_percentage", wholeNumber(5, wholeFare)); percentage != wholeFare {
		p.TripPercentage = percentage
	}
	if p.TripPercentage != 0 && !p.TripDeductible.IsZero() {
		o.fault("value_per_trip_percentage", "cannot be given together with a value_per_trip_deductible above 0")
	}
}

func (p *Program) readPlaces(o object) {
	const typeField = "trip_restriction_type"
	p.Restriction = read(o, typeField, oneOf(pickupOrDropoff, "PICKUP_AND_DROPOFF", pickupOnly, dropoffOnly))
	p.Pickups, p.Dropoffs = readLocations(o, "pickup_locations"), readLocations(o, "dropoff_locations")
	if p.Restriction == "" && (o.has(typeField) || (!o.has("pickup_locations") && !o.has("dropoff_locations"))) {
		return
	}
	restriction := cmp.Or(p.Restriction, pickupOrDropoff+", the default "+typeField)
	check := func(list, needlessWith string) {
		switch needed := p.Restriction != needlessWith; {
		case needed && !o.has(list):
			o.fault(list, "is required with "+restriction)
		case !needed && o.has(list):
			p.Notes = append(p.Notes, restriction+" does not call for "+list)
		}
	}
	check("pickup_locations", dropoffOnly)
	check("dropoff_locations", pickupOnly)
}

func readLocations(o object, name string) []Location {
	var locations []Location
	list, items := o.items(name)
	for _, item := range items {
		if place, ok := list.child(item, locationFields); ok {
			place.require(locationFields...)
			locations = append(locations, Location{
				Latitude:  read(place, "latitude", degrees(90)),
				Longitude: read(place, "longitude", degrees(180)),
				Radius:    read(place, "radius", parseRadius),
				Address:   place.text("address"),
			})
		}
	}
	return locations
}

func (p *Program) readVehicles(o object) {
	list, items := o.items("vehicle_category_types")
	for _, item := range items {
		list.require(item)
		if vehicle := read(list, item, oneOf("PREMIUM", "ECONOMY", "SHARED_RIDES")); !slices.Contains(p.Vehicles, vehicle) {
			p.Vehicles = append(p.Vehicles, vehicle)
		}
	}
}
