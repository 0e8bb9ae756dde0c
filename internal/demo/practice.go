package demo

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
)

var practiceOrganization = simulator.Organization{ID: "7ac71ce0-0000-4000-8000-000000000001", Name: "Practice Company"}

// The positions of the orders that something is wrong with.
const (
	lostWebhook = 3 + 4*iota
	noReceipt
	otherAmount
	notOnStatement
	garbledReceipt
	practiceOrders = 40
)

// PreparePractice gives one more organization the receipts of last month, and writes that month's statement without importing it.
// The statement shows one lost webhook and three differences, and one more event is dead.
func (r *Runner) PreparePractice(ctx context.Context) (statementFile string, _ error) {
	now := time.Now().UTC()
	month := time.Date(now.Year(), now.Month()-1, 1, 0, 0, 0, 0, time.UTC)
	sender := r.Providers.Sender(r.PublicURL)
	defer sender.Close()
	var billed []simulator.Order
	for n, order := range practiceMonth(month) {
		if n != noReceipt {
			r.Providers.PutOrder(order)
		}
		if n == garbledReceipt {
			r.Providers.Override(simulator.KindReceipt, order.ID, simulator.Reply{Body: []byte(`{"order_id": "another-order", "order_type": "RIDES"}`)})
			defer r.Providers.ClearOverride(simulator.KindReceipt, order.ID)
		}
		if n != lostWebhook && n != noReceipt && !sender.Deliver(ctx, r.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order})).Acknowledged {
			return "", errors.New("a webhook of the practice month was refused")
		}
		if n == otherAmount {
			order = order.AdjustedTo(order.Total().Add(decimal.NewFromInt(5)).String())
		}
		if n != notOnStatement {
			billed = append(billed, order)
		}
	}
	if err := r.awaitPractice(ctx); err != nil {
		return "", err
	}
	fee := simulator.Transaction{ID: "practice-fee", Type: simulator.ServiceFee, Time: month.AddDate(0, 1, 0).Add(-time.Second), Amount: decimal.NewFromInt(25)}
	statement := append(simulator.StatementOf(billed...), simulator.StatementLine{Order: simulator.Order{Currency: "USD"}, Transaction: fee})
	statementFile = filepath.Join(r.Folder, "practice-statement-"+month.Format("2006-01")+".csv")
	return statementFile, os.WriteFile(statementFile, statement.BilledCSV("USD"), 0o600)
}

// practiceMonth moves simulated orders in dollars and euros into the month, evenly spread.
func practiceMonth(month time.Time) (orders []simulator.Order) {
	for _, order := range simulator.NewScenario(simulator.ScenarioOptions{Seed: 99, Size: 0.1}).Orders {
		if len(orders) == practiceOrders || (order.Currency != "USD" && order.Currency != "EUR") {
			continue
		}
		requestedAt := month.Add(time.Duration(9+16*len(orders)) * time.Hour)
		order.Transactions = slices.Clone(order.Transactions[:1])
		order.Transactions[0].Time = requestedAt.Add(order.Duration)
		order.ID = fmt.Sprintf("%s%04d", order.ID[:32], len(orders))
		order.Organization, order.Environment, order.RequestedAt = practiceOrganization, simulator.Production, requestedAt
		orders = append(orders, order)
	}
	return orders
}

func (r *Runner) awaitPractice(ctx context.Context) error {
	const sql = `SELECT (SELECT toString(count()) FROM receipts WHERE organization_name = 'Practice Company') AS receipts,
		(SELECT toString(count()) FROM deliveries WHERE state = 'dead' AND source = 'receipt') AS dead`
	const receipts, dead = "Receipts", "Dead events, to replay on the Pipeline page"
	return r.compare(ctx, "A month to practise on", map[string]string{receipts: fmt.Sprint(practiceOrders - 3), dead: "1"}, func(ctx context.Context) (map[string]string, error) {
		found, err := consoleapi.Select[struct{ Receipts, Dead string }](ctx, r.Console, consoleapi.QueryRequest{SQL: sql})
		if err != nil {
			return nil, err
		}
		return map[string]string{receipts: found[0].Receipts, dead: found[0].Dead}, nil
	})
}
