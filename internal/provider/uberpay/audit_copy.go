package uberpay

import (
	"context"
	"encoding/json"
	"fmt"
	"hash/maphash"
	"time"

	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// idsInQuery keeps the longest ids within ClickHouse's limit on the text of a query.
const idsInQuery = 200

// ledgerCopy is what ClickHouse has of the ledger: the view refunds, and the registered amounts.
type ledgerCopy struct{ warehouse *warehouse.Warehouse }

func moneyOf(amount decimal.Decimal, currency string) ledger.Money {
	return ledger.Money{Amount: events.Amount(amount.Shift(events.AmountDecimals).IntPart()), Currency: currency}
}

// scanRefunds reads the refunds with the ids, or all of them.
func (c ledgerCopy) scanRefunds(ctx context.Context, ids []string, yield func(ledger.Standing)) error {
	rows, err := c.warehouse.Conn().Query(ctx,
		"SELECT refund_id, amount, currency, status, callback_state FROM tallyhook.refunds WHERE $1 OR has($2, refund_id)", ids == nil, append([]string{""}, ids...))
	if err != nil {
		return fmt.Errorf("read the view refunds: %w", err)
	}
	defer rows.Close()
	for rows.Next() {
		var id, currency, status, callback string
		var amount decimal.Decimal
		if err := rows.Scan(&id, &amount, &currency, &status, &callback); err != nil {
			return fmt.Errorf("read the view refunds: %w", err)
		}
		yield(ledger.Standing{ID: id, Money: moneyOf(amount, currency), Status: events.RefundStatus(status), Told: callback == "delivered"})
	}
	return rows.Err()
}

func (c ledgerCopy) standings(ctx context.Context, ids []string) (map[string]ledger.Standing, error) {
	byID := map[string]ledger.Standing{}
	return byID, c.scanRefunds(ctx, ids, func(standing ledger.Standing) { byID[standing.ID] = standing })
}

const refundsToRestoreSQL = `
SELECT
    refund_id, original_transaction_id, original_merchant_reference, amount, currency, description, environment, status, failed_reason,
    callback_state, callback_problem, ifNull(raw.body, '') AS body,
    if(empty(body), toUnixTimestamp64Micro(requested_at), ifNull(raw.received, 0)) AS received,
    ifNull(toUnixTimestamp64Micro(settled_at), 0) AS settled, ifNull(stored.updated, 0) AS updated
FROM tallyhook.refunds AS refund
LEFT JOIN (
    SELECT refund_id AS stored_id, max(toUnixTimestamp64Micro(updated_at)) AS updated FROM tallyhook_store.refunds WHERE has($1, refund_id) GROUP BY stored_id
) AS stored ON stored_id = refund_id
LEFT JOIN (
    SELECT event_key, argMin(body, received_at) AS body, min(toUnixTimestamp64Micro(received_at)) AS received
    FROM tallyhook_store.payloads PREWHERE source = 'refund' AND has($1, event_key) GROUP BY event_key
) AS raw ON raw.event_key = refund_id
WHERE has($1, refund_id)`

type refundToRestore struct {
	ID                        string          `ch:"refund_id"`
	OriginalTransactionID     string          `ch:"original_transaction_id"`
	OriginalMerchantReference string          `ch:"original_merchant_reference"`
	Amount                    decimal.Decimal `ch:"amount"`
	Currency                  string          `ch:"currency"`
	Description               string          `ch:"description"`
	Environment               string          `ch:"environment"`
	Status                    string          `ch:"status"`
	FailedReason              string          `ch:"failed_reason"`
	CallbackState             string          `ch:"callback_state"`
	CallbackProblem           string          `ch:"callback_problem"`
	Body                      string          `ch:"body"`
	Received                  int64           `ch:"received"`
	Settled                   int64           `ch:"settled"`
	Updated                   int64           `ch:"updated"`
}

// refunds returns the refunds as the ledger last had them.
func (c ledgerCopy) refunds(ctx context.Context, ids []string) (refunds []ledger.Refund, _ error) {
	var rows []refundToRestore
	if err := c.warehouse.Conn().Select(ctx, &rows, refundsToRestoreSQL, ids); err != nil {
		return nil, fmt.Errorf("read the refunds to restore: %w", err)
	}
	for _, row := range rows {
		refunds = append(refunds, row.refund())
	}
	return refunds, nil
}

func (r refundToRestore) refund() (refund ledger.Refund) {
	refund.Request = ledger.Request{
		ID: r.ID, OriginalTransactionID: r.OriginalTransactionID, OriginalMerchantReference: r.OriginalMerchantReference,
		Amount: moneyOf(r.Amount, r.Currency).Amount, Currency: r.Currency, Description: r.Description,
	}
	refund.Environment, refund.ReceivedAt, refund.Body = r.Environment, events.Instant(r.Received), []byte(r.Body)
	if r.Body == "" {
		// Uber's own body has expired. Of a body, only the id is read.
		refund.Body, _ = json.Marshal(map[string]string{"id": r.ID}) // Strings always encode.
	}
	refund.State = ledger.State{
		Status: events.RefundStatus(r.Status), FailedReason: r.FailedReason, SettledAt: events.Instant(r.Settled), UpdatedAt: events.Instant(r.Updated),
	}
	switch r.CallbackState {
	case "delivered":
		refund.Callback = ledger.Callback{Delivered: true, InDoubt: r.CallbackProblem != ""}
	case "dead":
		refund.Callback = ledger.Callback{Refusal: r.CallbackProblem, RefusedAt: events.At(time.Now()), InDoubt: true}
	case "pending":
		refund.Callback = ledger.Callback{InDoubt: true}
	}
	return refund
}

// storeAmounts copies registered amounts.
func (c ledgerCopy) storeAmounts(ctx context.Context, accounts ...ledger.Account) error {
	if len(accounts) == 0 {
		return nil
	}
	rows := make([][]any, len(accounts))
	for i, account := range accounts {
		rows[i] = []any{account.Reference, account.Registered.Amount.Decimal(), account.Registered.Currency, time.Now()}
	}
	return c.warehouse.InsertRows(ctx, "registered_payments", "reference, amount, currency, copied_at", rows)
}

// tryToStoreAmount does not hold a registration up while ClickHouse is away. The next audit makes up for it.
func (c ledgerCopy) tryToStoreAmount(ctx context.Context, account ledger.Account) {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	// The driver ignores its context during the handshake.
	go func() {
		defer cancel()
		c.storeAmounts(ctx, account) //nolint:errcheck // See above.
	}()
	<-ctx.Done()
}

func (c ledgerCopy) scanAmounts(ctx context.Context, yield func(ledger.Account) error) error {
	rows, err := c.warehouse.Conn().Query(ctx, "SELECT reference, amount, currency FROM tallyhook_store.registered_payments FINAL")
	if err != nil {
		return fmt.Errorf("read the registered amounts: %w", err)
	}
	defer rows.Close()
	for rows.Next() {
		var account ledger.Account
		var amount decimal.Decimal
		var currency string
		if err := rows.Scan(&account.Reference, &amount, &currency); err != nil {
			return fmt.Errorf("read the registered amounts: %w", err)
		}
		account.Registered = new(moneyOf(amount, currency))
		if err := yield(account); err != nil {
			return err
		}
	}
	return rows.Err()
}

// amountCheck copies the registered amounts that ClickHouse lacks, and finds those that the ledger lacks.
type amountCheck struct {
	copy ledgerCopy
	seed maphash.Seed
	// unseen has the hash of each copied amount, under that of its payment, until the ledger has shown the payment.
	unseen   map[uint64]uint64
	uncopied []ledger.Account
}

func (c ledgerCopy) beginAmountCheck(ctx context.Context) (*amountCheck, error) {
	check := &amountCheck{copy: c, seed: maphash.MakeSeed(), unseen: map[uint64]uint64{}}
	return check, c.scanAmounts(ctx, func(account ledger.Account) error {
		check.unseen[check.key(account)] = maphash.Comparable(check.seed, *account.Registered)
		return nil
	})
}

func (a *amountCheck) key(account ledger.Account) uint64 {
	return maphash.String(a.seed, account.Reference)
}

func (a *amountCheck) see(ctx context.Context, account ledger.Account) error {
	const batchRows = 10_000
	if account.Registered == nil {
		return nil
	}
	if a.unseen[a.key(account)] != maphash.Comparable(a.seed, *account.Registered) {
		a.uncopied = append(a.uncopied, account)
	}
	delete(a.unseen, a.key(account))
	if len(a.uncopied) < batchRows {
		return nil
	}
	batch := a.uncopied
	a.uncopied = nil
	return a.copy.storeAmounts(ctx, batch...)
}

func (a *amountCheck) finish(ctx context.Context, refunds *ledger.Ledger) (lost []ledger.Account, _ error) {
	if err := a.copy.storeAmounts(ctx, a.uncopied...); err != nil || len(a.unseen) == 0 {
		return nil, err
	}
	err := a.copy.scanAmounts(ctx, func(account ledger.Account) error {
		if _, unseen := a.unseen[a.key(account)]; !unseen {
			return nil
		}
		registered, err := refunds.Registered(ctx, account)
		if err == nil && registered == nil {
			lost = append(lost, account)
		}
		return err
	})
	return lost, err
}
