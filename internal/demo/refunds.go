package demo

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	refundTotalsSQL = `
SELECT status, currency, count() AS count, sum(amount) AS amount, countIf(callback_state = 'delivered') AS told
FROM refunds GROUP BY status, currency`
	toldFigure = "Results that Uber took"
)

// refundedPayments each get refunds of 20, 30 and 40 percent, and then one that is too much.
var refundedPayments = []struct{ amount, currency string }{
	{"84.90", "BRL"}, {"129.50", "BRL"}, {"37.20", "BRL"}, {"42.30", "EUR"}, {"18.70", "EUR"}, {"5400", "JPY"}, {"12800", "JPY"},
}

var (
	refundResults      = []events.RefundStatus{events.RefundSucceeded, events.RefundPending, events.RefundSucceeded, events.RefundFailed}
	refundDescriptions = []string{"An item was missing", "The order came late", "The fare was adjusted"}
)

type refundTotal struct {
	Status   events.RefundStatus
	Currency string
	Count    int
	Amount   decimal.Decimal
	Told     int
}

func (r *Runner) addRefundSettings(settings map[string]string) (err error) {
	settings["TALLYHOOK_UBERPAY_PUBLIC_KEY_FILES"], err = simulator.UberPaySigner().WritePublicKey(r.Folder)
	return err
}

func (r *Runner) playRefunds(ctx context.Context) error {
	fmt.Fprintf(r.Progress, "\nSending signed refunds of %d payments, each twice. The last of each payment is too much, and must be refused\n", len(refundedPayments))
	var accepted []simulator.Refund
	for i, payment := range refundedPayments {
		refunds, err := r.refundPayment(ctx, fmt.Sprintf("order-%d", 1041+i), decimal.RequireFromString(payment.amount), payment.currency)
		if err != nil {
			return err
		}
		accepted = append(accepted, refunds...)
	}

	var sent []refundTotal
	for i, refund := range accepted {
		total := refundTotal{Status: refundResults[i%len(refundResults)], Currency: refund.Currency, Count: 1, Amount: refund.Amount}
		if total.Status != events.RefundPending {
			if err := r.settleRefund(ctx, refund.ID, total.Status); err != nil {
				return err
			}
			total.Told = 1
		}
		sent = append(sent, total)
	}
	return r.compare(ctx, "Uber Pay refunds", summarizeRefunds(sent), func(ctx context.Context) (map[string]string, error) {
		found, err := consoleapi.Select[refundTotal](ctx, r.Console, consoleapi.QueryRequest{SQL: refundTotalsSQL})
		return summarizeRefunds(found), err
	})
}

// refundPayment returns the refunds that were accepted.
func (r *Runner) refundPayment(ctx context.Context, reference string, paid decimal.Decimal, currency string) ([]simulator.Refund, error) {
	_, err := consoleapi.Post[consoleapi.RegisteredPayment](ctx, r.Console, consoleapi.RegisterPaymentPath,
		consoleapi.RegisterPayment{Reference: reference, Amount: json.Number(paid.String()), Currency: currency})
	if err != nil {
		return nil, fmt.Errorf("register a payment: %w", err)
	}
	sender := r.Providers.RefundSender(r.PublicURL)
	var accepted []simulator.Refund
	for i, tenths := range []int64{2, 3, 4, 5} {
		refund := simulator.Refund{
			ID: fmt.Sprintf("refund-%s-%d", reference, i+1), Reference: reference, Amount: paid.Mul(decimal.New(tenths, -1)),
			Currency: currency, Description: refundDescriptions[i%len(refundDescriptions)],
		}
		wanted := http.StatusBadRequest
		if tenths < 5 {
			wanted, accepted = http.StatusCreated, append(accepted, refund)
		}
		for range 2 {
			answer, err := sender.Deliver(ctx, refund.Body())
			if err != nil {
				return nil, fmt.Errorf("ask for a refund: %w", err)
			}
			if answer.HTTPStatus != wanted {
				return nil, fmt.Errorf("the refund %s got %d, not %d: %s", refund.ID, answer.HTTPStatus, wanted, answer.Message)
			}
		}
	}
	return accepted, nil
}

func (r *Runner) settleRefund(ctx context.Context, id string, status events.RefundStatus) error {
	request := consoleapi.SettleRefund{ID: id, Status: status}
	if status == events.RefundFailed {
		request.Reason = "The account is closed"
	}
	if _, err := consoleapi.Post[consoleapi.Refund](ctx, r.Console, consoleapi.SettleRefundPath, request); err != nil {
		return fmt.Errorf("settle a refund: %w", err)
	}
	return nil
}

// summarizeRefunds gives one line to a status.
func summarizeRefunds(totals []refundTotal) map[string]string {
	sums, counts, told := map[events.RefundStatus]map[string]decimal.Decimal{}, map[events.RefundStatus]int{}, 0
	for _, total := range totals {
		if sums[total.Status] == nil {
			sums[total.Status] = map[string]decimal.Decimal{}
		}
		sums[total.Status][total.Currency] = sums[total.Status][total.Currency].Add(total.Amount)
		counts[total.Status] += total.Count
		told += total.Told
	}
	figures := map[string]string{toldFigure: strconv.Itoa(told)}
	for status, byCurrency := range sums {
		var amounts []string
		for _, currency := range slices.Sorted(maps.Keys(byCurrency)) {
			amounts = append(amounts, byCurrency[currency].String()+" "+currency)
		}
		figures[fmt.Sprintf("Now %s (%d)", status, counts[status])] = strings.Join(amounts, ", ")
	}
	return figures
}
