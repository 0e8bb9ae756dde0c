package simulator

import (
	"fmt"
	"math"
	"time"

	"github.com/shopspring/decimal"
)

type rideProduct struct {
	name    string
	premium float64
}

var (
	rideProducts = []rideProduct{{"UberX", 1}, {"Comfort", 1.25}, {"Green", 1.05}, {"UberXL", 1.5}, {"Black", 2.1}}
	streets      = []string{"Example Street", "Sample Avenue", "Placeholder Road", "Specimen Square"}
	stores       = []string{"Example Noodle Bar", "Sample Salad Kitchen", "Placeholder Pizzeria", "Specimen Sandwiches"}
	dishes       = []string{"Lunch box", "Vegetable curry", "Soup of the day", "Garden salad", "Sparkling water"}
)

type orderChange ReceiptEvent

func (c *orderChange) put(s *Simulator)             { s.PutOrder(c.Order) }
func (c *orderChange) webhook(s *Simulator) Webhook { return s.ReceiptWebhook(ReceiptEvent(*c)) }

func (g *generator) addOrders(companies []company) {
	for n := range g.scaled(2900, 20) {
		employer := pickSkewed(g, companies)
		member := pickSkewed(g, employer.staff)
		where := member.office
		if g.chance(0.12) {
			where = pick(g, employer.offices)
		}
		order := g.newOrder(employer, member.Employee, where)
		// Going by position puts each variant into even the smallest scenario.
		if n%150 == 7 {
			order.Environment = Sandbox
		}
		if n%8 == 3 {
			order.PartnerData = fmt.Appendf(nil, `{"cost_center":%q,"booking":"BK-%06d"}`, member.expenseCode, n)
		}
		if where.currency == "EUR" || where.currency == "GBP" {
			order.InvoiceNumber = fmt.Sprintf("INV-%06d", n)
		}
		var fare decimal.Decimal
		if n%4 == 1 {
			fare = g.makeMeal(&order, employer, where)
		} else {
			fare = g.makeRide(&order, employer, where)
		}
		charge := func(kind TransactionType, at time.Time, amount, tax decimal.Decimal) {
			order = order.with(Transaction{
				ID: g.uuid(), Type: kind, Time: at.UTC().Truncate(time.Second), Amount: amount, Tax: tax, ExpenseCode: member.expenseCode,
			})
			g.addStep(order.latest().Time, KindReceipt, order.ID, &orderChange{Order: order, Updated: kind != Fare, ID: g.uuid()})
		}
		charge(Fare, order.RequestedAt.Add(order.Duration), fare, where.taxIn(fare))
		if n%7 == 2 {
			tip := where.share(fare, pick(g, []float64{0.1, 0.15, 0.2}))
			charge(Tip, g.later(order.latest().Time, 5*time.Minute, day), tip, decimal.Zero)
		}
		if n%17 == 5 {
			correction := where.share(fare, g.between(0.05, 0.4)*pick(g, []float64{-1, 1}))
			charge(Adjustment, g.later(order.latest().Time, time.Hour, 6*day), correction, where.taxIn(correction))
		}
		g.scenario.Orders = append(g.scenario.Orders, order)
	}
}

func (g *generator) newOrder(employer company, employee Employee, where city) Order {
	near := func(degrees float64) float64 { return math.Round((degrees+g.between(-0.02, 0.02))*1e5) / 1e5 }
	return Order{
		ID:           g.uuid(),
		Environment:  Production,
		Organization: employer.Organization,
		Employee:     employee,
		Currency:     where.currency,
		EntityRoles:  g.chance(0.3),
		Place: Place{
			Address: fmt.Sprintf("%d %s, %s", 1+g.IntN(400), pick(g, streets), where.name),
			City:    where.name, State: where.state, Country: where.country,
			Latitude: near(where.latitude), Longitude: near(where.longitude),
		},
	}
}

func (g *generator) makeRide(order *Order, employer company, where city) (fare decimal.Decimal) {
	product := pickSkewed(g, rideProducts)
	minutes := min(6+16*g.ExpFloat64(), 100)
	order.Type, order.Product = Ride, product.name
	order.Program = pickSkewed(g, employer.ridePrograms)
	order.RequestedAt = g.moment(rideRhythm, where.zone)
	order.Duration = time.Duration(minutes*60) * time.Second
	return where.money((5 + minutes*g.between(0.7, 1.2)) * product.premium)
}

func (g *generator) makeMeal(order *Order, employer company, where city) (fare decimal.Decimal) {
	order.Type, order.Product, order.Store = Eats, "Uber Eats", pickSkewed(g, stores)
	order.Program = pickSkewed(g, employer.mealPrograms)
	order.RequestedAt = g.moment(mealRhythm, where.zone)
	order.Duration = time.Duration(20+g.IntN(30)) * time.Minute
	portions := 0
	for _, dish := range g.Perm(len(dishes))[:1+g.IntN(3)] {
		item := CartItem{dishes[dish], 1 + g.IntN(2)}
		order.Cart = append(order.Cart, item)
		portions += item.Quantity
	}
	return where.money(4 + float64(portions)*g.between(7, 14))
}
