package browser

import (
	"strconv"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

var currencies = map[string]struct {
	sign     string
	decimals int32
}{"USD": {"$", 2}, "EUR": {"€", 2}, "GBP": {"£", 2}, "BRL": {"R$", 2}, "JPY": {"¥", 0}, "KWD": {"KWD ", 3}}

func money(amount decimal.Decimal, currency string) string {
	format := currencies[currency]
	fraction := amount.Mod(decimal.New(1, 0)).StringFixed(format.decimals)[1:]
	return format.sign + message.NewPrinter(language.English).Sprint(amount.IntPart()) + fraction
}

func (s site) figuresEqualTheSimulators(t *testing.T) {
	totals := s.scenario.Totals()
	require.Greater(t, len(totals.Receipts), 4)
	for group, sum := range totals.Receipts {
		s.open(t, "/spend?currency="+group.Currency+"&environment="+string(group.Environment))
		s.awaitFigure(t, "spend-totals", "spend", money(sum.Amount, group.Currency))
		s.awaitFigure(t, "spend-totals", "orders", strconv.Itoa(sum.Count))
	}

	s.open(t, "/reconciliation?currency=USD")
	usd := totals.Receipts[simulator.ReceiptGroup{Environment: simulator.Production, Currency: "USD"}]
	s.awaitFigure(t, "reconciliation-currencies", "on_statements", money(usd.Amount, "USD"))
	s.awaitFigure(t, "reconciliation-currencies", "orders", strconv.Itoa(usd.Count))

	s.open(t, "/vouchers")
	require.NotEmpty(t, totals.Programs)
	for currency, sum := range totals.Programs {
		s.choose(t, "currency", currency)
		s.awaitFigure(t, "vouchers-totals", "usage", money(sum.Amount, currency))
	}
	s.await(t, "document.querySelectorAll('#vouchers-failed_distributions tbody tr').length", strconv.Itoa(totals.FailedRecipients))

	volumes := map[string]decimal.Decimal{}
	for group, sum := range totals.Payments {
		if group.Status != simulator.StatusFailed && group.Status != simulator.StatusExpired && group.Status != simulator.StatusCancelled {
			volumes[group.Currency] = volumes[group.Currency].Add(sum.Amount)
		}
	}
	s.open(t, "/payments")
	require.NotEmpty(t, volumes)
	for currency, volume := range volumes {
		s.choose(t, "currency", currency)
		s.awaitFigure(t, "payments-totals", "volume", money(volume, currency))
	}
	s.awaitText(t, "#payments-totals", "does not report the size of a partial refund")
}

func (s site) filtersWorkAndStayInTheURL(t *testing.T) {
	spend := func(currency string, counts func(simulator.Order) bool) string {
		var sum decimal.Decimal
		for _, order := range s.scenario.Orders {
			if order.Environment == simulator.Production && order.Currency == currency && counts(order) {
				sum = sum.Add(order.Total())
			}
		}
		return money(sum, currency)
	}
	awaitSpend := func(want string) {
		t.Helper()
		s.awaitFigure(t, "spend-totals", "spend", want)
	}
	organization := s.scenario.Organizations[0].ID
	first, last := s.scenario.End.UTC().AddDate(0, 0, -40).Format(time.DateOnly), s.scenario.End.UTC().AddDate(0, 0, -10).Format(time.DateOnly)
	all := func(simulator.Order) bool { return true }
	own := func(order simulator.Order) bool { return order.Organization.ID == organization }
	inPeriod := func(order simulator.Order) bool {
		day := order.RequestedAt.UTC().Format(time.DateOnly)
		return own(order) && first <= day && day <= last
	}

	s.open(t, "/")
	awaitSpend(spend("USD", all))
	s.choose(t, "currency", "GBP")
	awaitSpend(spend("GBP", all))
	s.choose(t, "organization", organization)
	awaitSpend(spend("GBP", own))
	s.do(t, chromedp.Evaluate[chromedp.Void]("history.back()"))
	awaitSpend(spend("GBP", all))
	s.choose(t, "organization", organization)
	s.choose(t, "period", "custom")
	s.choose(t, "first", first)
	s.choose(t, "last", last)
	awaitSpend(spend("GBP", inPeriod))

	query := "?currency=GBP&organization=" + organization + "&period=custom&first=" + first + "&last=" + last
	s.await(t, "location.search", query)
	s.click(t, "nav a[href^=vouchers]")
	s.await(t, "location.pathname + location.search", "/vouchers"+query)
	s.open(t, "/spend"+query)
	awaitSpend(spend("GBP", inPeriod))

	s.open(t, "/spend?period=custom&first=2001-01-01&last=2001-01-31")
	s.awaitText(t, "#spend-totals", "Nothing matches")
	s.click(t, "#spend-totals .empty button")
	awaitSpend(spend("USD", all))

	s.open(t, "/spend?environment=staging")
	s.awaitText(t, ".notice", "must be one of production, sandbox")
	s.click(t, ".notice button")
	awaitSpend(spend("USD", all))
}

func (s site) noDigitIsLost(t *testing.T) {
	order := simulator.SampleOrder("large", "9007199254740.99301", "CHF")
	s.instance.Providers.PutOrder(order)
	s.instance.Send(t, s.instance.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order}))
	s.instance.AwaitDrained(t)
	s.open(t, "/spend?period=all&currency=CHF")
	s.awaitFigure(t, "spend-totals", "spend", "CHF 9,007,199,254,740.99301")
}
