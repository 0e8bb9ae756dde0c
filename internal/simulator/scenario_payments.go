package simulator

import (
	"fmt"
	"time"
)

// paymentHistory is the statuses that a payment passes through, and how many
// payments in a thousand do so.
type paymentHistory struct {
	perThousand int
	statuses    []PaymentStatus
}

var paymentHistories = []paymentHistory{
	{760, []PaymentStatus{StatusSucceeded}},
	{50, []PaymentStatus{StatusFailed}},
	{20, []PaymentStatus{StatusFailed, StatusSucceeded}},
	{20, []PaymentStatus{StatusCancelled}},
	{55, []PaymentStatus{StatusExpired}},
	{40, []PaymentStatus{StatusSucceeded, StatusRefunded}},
	{22, []PaymentStatus{StatusSucceeded, StatusPartiallyRefunded}},
	{8, []PaymentStatus{StatusSucceeded, StatusPartiallyRefunded, StatusRefunded}},
	{11, []PaymentStatus{StatusSucceeded, StatusDisputed}},
	{8, []PaymentStatus{StatusSucceeded, StatusDisputed, StatusDisputeWon}},
	{6, []PaymentStatus{StatusSucceeded, StatusDisputed, StatusDisputeLost}},
}

// paymentTransitions says which event announces a status, if any, and how long
// after the one before it comes. UltraPay confirms only the first pairing.
var paymentTransitions = map[PaymentStatus]struct {
	event           PaymentEventType
	soonest, latest time.Duration
}{
	StatusSucceeded:         {PaymentCompleted, 30 * time.Second, 8 * time.Minute},
	StatusFailed:            {PaymentFailed, 30 * time.Second, 8 * time.Minute},
	StatusCancelled:         {PaymentFailed, time.Minute, 20 * time.Minute},
	StatusExpired:           {PaymentExpired, 30 * time.Minute, 30 * time.Minute},
	StatusRefunded:          {PaymentRefunded, time.Hour, 10 * day},
	StatusPartiallyRefunded: {PaymentRefunded, time.Hour, 10 * day},
	StatusDisputed:          {PaymentDisputed, 2 * day, 20 * day},
	StatusDisputeWon:        {"", 5 * day, 25 * day},
	StatusDisputeLost:       {"", 5 * day, 25 * day},
}

type paymentChange struct {
	event   PaymentEventType
	payment Payment
}

func (c paymentChange) put(s *Simulator)             { s.PutPayment(c.payment) }
func (c paymentChange) webhook(s *Simulator) Webhook { return s.PaymentWebhook(c.event, c.payment) }

func (g *generator) addPayments() {
	in := newAtlas()
	markets := []city{in.newYork, in.berlin, in.london, in.tokyo, in.saoPaulo, in.kuwait}
	count := g.scaled(1000, len(paymentHistories))
	for n := range count {
		story, market := g.paymentHistory(), pickSkewed(g, markets)
		showcase := n < len(paymentHistories)
		if showcase {
			// Even the smallest scenario has every story and every currency, in its later half.
			story, market = paymentHistories[n], markets[n%len(markets)]
		}
		payment := g.newPayment(100001+n, 1+g.IntN(count), market)
		if showcase {
			payment.CreatedAt = g.at(g.between(0.5, 0.8))
		}
		g.addPayment(payment, story)
	}
}

func (g *generator) paymentHistory() paymentHistory {
	draw := g.IntN(1000)
	for _, story := range paymentHistories {
		if draw -= story.perThousand; draw < 0 {
			return story
		}
	}
	return paymentHistories[0]
}

func (g *generator) newPayment(orderNumber, customer int, market city) Payment {
	payment := Payment{
		ID:              g.uuid(),
		Amount:          g.price(65, market).Shift(decimalsOf(market.currency)).IntPart(),
		Currency:        market.currency,
		Description:     fmt.Sprintf("Order %d", orderNumber),
		Metadata:        fmt.Appendf(nil, `{"orderId":"%d"}`, orderNumber),
		StripeSessionID: fmt.Sprintf("cs_simulated_%016x", g.Uint64()),
		CreatedAt:       g.moment(shopRhythm, market.zone).UTC(),
	}
	if g.chance(0.9) {
		payment.CustomerEmail = fmt.Sprintf("customer-%04d@example.com", customer)
	}
	return payment
}

func (g *generator) addPayment(payment Payment, story paymentHistory) {
	at := payment.CreatedAt
	for _, status := range story.statuses {
		turn := paymentTransitions[status]
		// Drawn before the option is looked at, so that it shifts no later draw.
		at = g.later(at, turn.soonest, turn.latest)
		if turn.event == "" && g.options.OmitDisputeOutcomes {
			break
		}
		payment.Status = status
		if status == StatusSucceeded {
			payment.CompletedAt = at
			payment.StripePaymentID = fmt.Sprintf("pi_simulated_%016x", g.Uint64())
		}
		g.addStep(at, KindPayment, payment.ID, paymentChange{turn.event, payment})
	}
	g.scenario.Payments = append(g.scenario.Payments, payment)
}
