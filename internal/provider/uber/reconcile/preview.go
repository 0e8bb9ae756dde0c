package reconcile

import (
	"context"
	"fmt"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/ext"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uber/statement"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	// comparedSQL gives the stored copies of the file's orders, and the fees and payments of its period.
	// A fee is another account's if it has another organization, and its file shares no order with this one.
	comparedSQL = `SELECT toString(statement_id), order_id, '' AS reference, toString(transaction_type), booked_at, toInt64(toDecimal128(amount, 5) * 100000),
			toString(currency), in_account_currency, toUInt64(occurrence), false
		FROM tallyhook_store.held_copies
		WHERE environment = @environment AND has_order AND xxHash64(lower(order_id)) IN orders
		UNION ALL
		SELECT toString(copy.statement_id), '', copy.reference, toString(transaction_type), booked_at, toInt64(toDecimal128(amount, 5) * 100000),
			toString(currency), in_account_currency,
			row_number() OVER (PARTITION BY copy.statement_id, edition, copy.transaction_type, toRelativeMinuteNum(booked_at), amount, copy.currency
				ORDER BY copy.reference, occurrence),
			toBool(@organization != '' AND copy.organization_id NOT IN ('', @organization) AND copy.statement_id NOT IN (
				SELECT statement_id FROM tallyhook_store.statement_copies WHERE has_order AND xxHash64(lower(order_id)) IN orders))
		FROM tallyhook_store.held_copies AS copy
		WHERE order_key = 0 AND environment = @environment
			AND toStartOfMinute(booked_at) BETWEEN toStartOfMinute(fromUnixTimestamp64Micro(@first)) AND fromUnixTimestamp64Micro(@last)`
	rememberedSQL = `SELECT chosen_columns FROM tallyhook_store.held_imports WHERE notEmpty(chosen_columns)
		GROUP BY chosen_columns ORDER BY max(imported_at) DESC LIMIT 100`
	fileNameSQL = `SELECT max(file_name) FROM tallyhook_store.held_statements WHERE statement_id = $1`
)

// RememberedColumns returns the columns that users chose for earlier files, the latest first. A removed file's are forgotten.
func (b *Books) RememberedColumns(ctx context.Context) ([]statement.Choices, error) {
	var imports []struct {
		Chosen map[string]string `ch:"chosen_columns"`
	}
	if err := b.conn.Select(ctx, &imports, rememberedSQL); err != nil {
		return nil, fmt.Errorf("find the columns of earlier files: %w", err)
	}
	remembered := make([]statement.Choices, len(imports))
	for i, one := range imports {
		remembered[i] = one.Chosen
	}
	return remembered, nil
}

// Preview says what importing the file would do. It stores nothing.
func (b *Books) Preview(ctx context.Context, file *statement.File, options consoleapi.ImportOptions) (consoleapi.Statement, error) {
	result := describeColumns(file.Unread)
	result.ID, result.Environment, result.Lines, result.Notes = file.Statement.ID, options.Environment, file.Lines, file.Notes
	if file.Lines == 0 {
		return result, nil
	}
	result.FirstBookedAt, result.LastBookedAt = file.Statement.FirstBookedAt.Time(), file.Statement.LastBookedAt.Time()
	organization, note, err := b.organizationOf(ctx, file, options)
	if err != nil {
		return result, err
	}
	if result.OrganizationID = organization; note != "" {
		result.Notes = append(result.Notes, note)
	}
	if err := b.compare(ctx, file, &result); err != nil {
		return result, fmt.Errorf("compare the file with the books: %w", err)
	}
	return result, nil
}

// describeColumns returns a Statement with what a user needs to choose columns.
func describeColumns(unread []statement.UnreadColumn) consoleapi.Statement {
	described := consoleapi.Statement{Preview: []consoleapi.CurrencyPreview{}}
	for _, column := range unread {
		described.UnreadColumns = append(described.UnreadColumns, consoleapi.UnreadColumn(column))
	}
	if len(unread) > 0 {
		described.Meanings = statement.Meanings()
	}
	return described
}

func (b *Books) compare(ctx context.Context, file *statement.File, result *consoleapi.Statement) error {
	comparison := file.Compare()
	if err := b.eachCompared(ctx, file, comparison, result, comparison.Observe); err != nil {
		return err
	}
	totals, conflicts := comparison.Outcome(consoleapi.MaxDifferences)
	for _, total := range totals {
		result.NewLines += total.New.Lines + total.Conflicting.Lines
		result.Preview = append(result.Preview, consoleapi.CurrencyPreview{
			Currency: total.Currency, New: consoleapi.LineTotal(total.New), Known: consoleapi.LineTotal(total.Known),
			Conflicting: consoleapi.LineTotal(total.Conflicting),
		})
	}
	if len(conflicts) == 0 {
		return nil
	}
	err := b.eachCompared(ctx, file, comparison, result, func(stored statement.Stored) { comparison.FindEarlier(stored, conflicts) })
	if err != nil {
		return err
	}
	for _, conflict := range conflicts {
		earlier := conflict.Earlier
		described := consoleapi.Conflict{
			Line: conflict.Line, OrderID: earlier.OrderID, TransactionType: earlier.TransactionType, EarlierStatementID: earlier.StatementID,
			Here:    consoleapi.Booking{Amount: conflict.Amount.Decimal(), Currency: conflict.Currency, BookedAt: conflict.BookedAt},
			Earlier: consoleapi.Booking{Amount: earlier.Amount.Decimal(), Currency: earlier.Currency, BookedAt: earlier.BookedAt.Time().Truncate(time.Minute)},
		}
		if err := b.conn.QueryRow(ctx, fileNameSQL, earlier.StatementID).Scan(&described.EarlierFileName); err != nil {
			return err
		}
		result.Conflicts = append(result.Conflicts, described)
	}
	return nil
}

func (b *Books) eachCompared(ctx context.Context, file *statement.File, comparison *statement.Comparison, result *consoleapi.Statement, yield func(statement.Stored)) error {
	orders, err := ext.NewTable("orders", ext.Column("hash", "UInt64"))
	if err != nil {
		return err
	}
	if _, err := orders.Block().Columns[0].Append(comparison.OrderHashes); err != nil {
		return err
	}
	ctx = clickhouse.Context(ctx, clickhouse.WithExternalTable(orders), clickhouse.WithSettings(clickhouse.Settings{"max_block_size": 8192}))
	rows, err := b.conn.Query(ctx, comparedSQL, clickhouse.Named("environment", result.Environment),
		clickhouse.Named("organization", result.OrganizationID),
		clickhouse.Named("first", int64(file.Statement.FirstBookedAt)), clickhouse.Named("last", int64(file.Statement.LastBookedAt)))
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		var s statement.Stored
		var bookedAt time.Time
		var amount int64
		var ordinal uint64
		if err := rows.Scan(&s.StatementID, &s.OrderID, &s.Reference, &s.TransactionType, &bookedAt, &amount,
			&s.Currency, &s.InAccountCurrency, &ordinal, &s.OtherAccount); err != nil {
			return err
		}
		s.BookedAt, s.Amount, s.Ordinal = events.At(bookedAt), events.Amount(amount), int(ordinal)
		yield(s)
	}
	return rows.Err()
}
