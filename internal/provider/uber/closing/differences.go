package closing

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// These keep a request's ids within ClickHouse's limit on the length of a query.
const (
	maxOrders  = 1000
	maxIDBytes = 100 << 10
)

const (
	differencesSQL = `SELECT order_id, verdict, currency, statement_amount, receipt_amount, needs_review, notEmpty(explanation) AS explained
		FROM tallyhook.reconciliation WHERE environment = @environment AND order_id IN (@orders)`
	lastExplainedSQL = `SELECT max(acted_at) FROM tallyhook_store.explanations`
	explainedSQL     = `SELECT uniqExact(order_id) FROM tallyhook_store.explanations
		WHERE environment = @environment AND order_id IN (@orders) AND acted_at >= fromUnixTimestamp64Micro(@at)`
)

type difference struct {
	OrderID         string           `ch:"order_id"`
	Verdict         string           `ch:"verdict"`
	Currency        string           `ch:"currency"`
	StatementAmount *decimal.Decimal `ch:"statement_amount"`
	ReceiptAmount   *decimal.Decimal `ch:"receipt_amount"`
	NeedsReview     bool             `ch:"needs_review"`
	Explained       bool             `ch:"explained"`
}

// explain returns the orders' ids once the view reconciliation shows the note.
func (b books) explain(ctx context.Context, request consoleapi.DifferencesRequest, actor string) (orders []string, err error) {
	if request.Note, err = readNote(request.Note); err != nil {
		return nil, err
	}
	if request.Note == "" {
		return nil, badRequest("an explanation needs a note")
	}
	return b.setNote(ctx, request, actor, "has no difference", func(found difference) bool { return found.NeedsReview || found.Explained })
}

// reopenDifferences takes explanations back.
func (b books) reopenDifferences(ctx context.Context, request consoleapi.DifferencesRequest, actor string) (orders []string, err error) {
	request.Note = ""
	return b.setNote(ctx, request, actor, "has no explanation", func(found difference) bool { return found.Explained })
}

func (b books) setNote(ctx context.Context, request consoleapi.DifferencesRequest, actor, unfit string, fits func(difference) bool) ([]string, error) {
	environment, err := readEnvironment(request.Environment)
	if err != nil {
		return nil, err
	}
	var orders []string
	for _, id := range request.OrderIDs {
		orders = append(orders, payload.FoldUUID(strings.TrimSpace(id)))
	}
	orders = slices.Compact(slices.Sorted(slices.Values(orders)))
	if len(orders) == 0 || len(orders) > maxOrders || len(strings.Join(orders, "")) > maxIDBytes {
		return nil, badRequest("name from 1 to %d orders, by their ids", maxOrders)
	}
	parameters := []any{clickhouse.Named("environment", environment), clickhouse.Named("orders", orders)}
	found := map[string]difference{}
	if err := eachRow(ctx, b.conn, differencesSQL, parameters, func(row difference) error { found[row.OrderID] = row; return nil }); err != nil {
		return nil, err
	}

	bodies := make([]event, len(orders))
	for i, id := range orders {
		row, exists := found[id]
		if !exists {
			return nil, refusal(http.StatusNotFound, "not_found", "no statement covers an order %s in %s, so nothing was changed", payload.Quote(id), environment)
		}
		if !fits(row) {
			return nil, refusal(http.StatusConflict, "no_difference", "the order %s %s, so nothing was changed", payload.Quote(id), unfit)
		}
		bodies[i] = event{Environment: environment, Explanation: &events.Explanation{
			OrderID: id, Verdict: row.Verdict, Currency: row.Currency, Note: request.Note, Actor: actor,
			StatementAmount: optionalAmountOf(row.StatementAmount), ReceiptAmount: optionalAmountOf(row.ReceiptAmount),
		}}
	}

	var last time.Time
	if err := b.conn.QueryRow(ctx, lastExplainedSQL).Scan(&last); err != nil {
		return nil, fmt.Errorf("query ClickHouse: %w", err)
	}
	at := timeAfter(last)
	if err := b.send(ctx, at, bodies...); err != nil {
		return nil, err
	}
	return orders, b.await(ctx, len(orders), explainedSQL, append(parameters, clickhouse.Named("at", int64(at)))...)
}
