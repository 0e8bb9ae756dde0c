package simulator

import (
	"fmt"
	"time"
	_ "time/tzdata" // Containers often lack a zone database.

	"github.com/shopspring/decimal"
)

type city struct {
	name, state, country string
	latitude, longitude  float64
	zone                 *time.Location
	currency             string
	// perUSD is what a thing that costs 1 USD in New York costs here.
	perUSD  float64
	taxRate float64
}

func (c city) money(usd float64) decimal.Decimal {
	return decimal.NewFromFloat(usd * c.perUSD).Round(decimalsOf(c.currency))
}

// taxIn is the tax that a gross amount includes.
func (c city) taxIn(gross decimal.Decimal) decimal.Decimal {
	return c.share(gross, c.taxRate/(1+c.taxRate))
}

func (c city) share(amount decimal.Decimal, fraction float64) decimal.Decimal {
	return amount.Mul(decimal.NewFromFloat(fraction)).Round(decimalsOf(c.currency))
}

// atlas holds the cities. It is built on demand, so that commands that
// simulate nothing load no time zones.
type atlas struct{ newYork, sanFrancisco, chicago, london, berlin, paris, tokyo, kuwait, saoPaulo city }

func newAtlas() atlas {
	return atlas{
		newYork:      city{"New York", "NY", "United States", 40.75, -73.99, zone("America/New_York"), "USD", 1, 0.089},
		sanFrancisco: city{"San Francisco", "CA", "United States", 37.77, -122.42, zone("America/Los_Angeles"), "USD", 1.05, 0.04},
		chicago:      city{"Chicago", "IL", "United States", 41.88, -87.65, zone("America/Chicago"), "USD", 0.85, 0.06},
		london:       city{"London", "England", "United Kingdom", 51.51, -0.12, zone("Europe/London"), "GBP", 0.75, 0.2},
		berlin:       city{"Berlin", "BE", "Germany", 52.52, 13.40, zone("Europe/Berlin"), "EUR", 0.75, 0.19},
		paris:        city{"Paris", "IDF", "France", 48.86, 2.35, zone("Europe/Paris"), "EUR", 0.85, 0.1},
		tokyo:        city{"Tokyo", "Tokyo", "Japan", 35.68, 139.73, zone("Asia/Tokyo"), "JPY", 120, 0.1},
		kuwait:       city{"Kuwait City", "Al Asimah", "Kuwait", 29.35, 47.98, zone("Asia/Kuwait"), "KWD", 0.18, 0},
		saoPaulo:     city{"São Paulo", "SP", "Brazil", -23.55, -46.63, zone("America/Sao_Paulo"), "BRL", 1.9, 0.05},
	}
}

func zone(name string) *time.Location {
	location, err := time.LoadLocation(name)
	if err != nil {
		panic(fmt.Sprintf("simulator: load time zone: %v", err))
	}
	return location
}

// company is an organization with its offices, busiest first, and its staff.
type company struct {
	Organization
	offices      []city
	staff        []staffMember
	ridePrograms []TravelProgram
	mealPrograms []TravelProgram
}

type staffMember struct {
	Employee
	office      city
	expenseCode string
}

var expenseCodes = []string{"SALES-100", "ENG-200", "SUPPORT-300", "MKT-400", "OPS-500", "FIN-600"}

// addCompanies returns the companies, largest first.
func (g *generator) addCompanies() []company {
	in := newAtlas()
	plans := []struct {
		name      string
		headcount int
		offices   []city
	}{
		{"Example Robotics", 120, []city{in.newYork, in.sanFrancisco, in.london, in.chicago, in.tokyo}},
		{"Sample Logistics", 70, []city{in.berlin, in.paris, in.london, in.kuwait}},
		{"Placeholder Studios", 40, []city{in.saoPaulo, in.newYork, in.tokyo}},
	}
	var companies []company
	hired := 0
	for _, plan := range plans {
		c := company{
			Organization: Organization{g.uuid(), plan.name},
			offices:      plan.offices,
			ridePrograms: g.travelPrograms("Business travel", "Client visits", "Commute", "Recruiting"),
			mealPrograms: g.travelPrograms("Team meals", "Overtime meals"),
		}
		for range max(plan.headcount, int(float64(plan.headcount)*g.options.Size/4)) {
			hired++
			c.staff = append(c.staff, staffMember{
				numberedEmployee(g.uuid(), hired), pickSkewed(g, c.offices), pickSkewed(g, expenseCodes),
			})
		}
		companies = append(companies, c)
		g.scenario.Organizations = append(g.scenario.Organizations, c.Organization)
	}
	return companies
}

func (g *generator) travelPrograms(names ...string) []TravelProgram {
	programs := make([]TravelProgram, len(names))
	for i, name := range names {
		programs[i] = TravelProgram{g.uuid(), name}
	}
	return programs
}
