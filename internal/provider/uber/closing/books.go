// Package closing is the end of a month: it explains differences, closes and
// reopens months, and says which statement lines each month's journal books.
package closing

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
	"github.com/shopspring/decimal"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/pause"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	pollInterval = 100 * time.Millisecond
	// stallLimit is how long to wait for the pipeline to move at all.
	stallLimit    = time.Minute
	maxNoteLength = 1000
)

var errStalled = errors.New("nothing has reached ClickHouse for a minute, and the change may still take effect; " +
	"see `tallyhook status` for whether the enricher and the sink are at work")

// books are the statements, explanations and closings of one Tallyhook.
type books struct {
	conn driver.Conn
	// publish returns once the events are on disk.
	publish func(ctx context.Context, envelopes ...*events.Envelope) error
}

// refusal is an error that the request is to blame for.
func refusal(status int, code, format string, values ...any) error {
	return &consoleapi.Error{Status: status, Code: code, Message: fmt.Sprintf(format, values...)}
}

func badRequest(format string, values ...any) error {
	return refusal(http.StatusBadRequest, "bad_request", format, values...)
}

func readEnvironment(text string) (string, error) {
	if text == "" {
		return "production", nil
	}
	if !slices.Contains([]string{"production", "sandbox"}, text) {
		return "", badRequest("the environment must be production or sandbox")
	}
	return text, nil
}

func readNote(text string) (string, error) {
	if text = strings.TrimSpace(text); utf8.RuneCountInString(text) > maxNoteLength {
		return "", badRequest("the note is over the limit of %d characters", maxNoteLength)
	}
	return text, nil
}

func (b books) count(ctx context.Context, sql string, parameters ...any) (int, error) {
	var count uint64
	if err := b.conn.QueryRow(ctx, sql, parameters...).Scan(&count); err != nil {
		return 0, fmt.Errorf("query ClickHouse: %w", err)
	}
	return int(count), nil
}

// timeAfter is now, unless another console's clock was ahead: of two actions, the later counts.
func timeAfter(last time.Time) events.Instant { return max(events.At(time.Now()), events.At(last)+1) }

func (b books) send(ctx context.Context, at events.Instant, bodies ...event) (err error) {
	envelopes := make([]*events.Envelope, len(bodies))
	for i, body := range bodies {
		if envelopes[i], err = body.envelope(at); err != nil {
			return err
		}
	}
	return b.publish(ctx, envelopes...)
}

// await waits until SQL counts the wanted rows. It rides out a restart of ClickHouse, as the sink does.
func (b books) await(ctx context.Context, wanted int, sql string, parameters ...any) error {
	for highest, movedAt := 0, time.Now(); ; {
		reached, err := b.count(ctx, sql, parameters...)
		switch {
		case err == nil && reached >= wanted:
			return nil
		case reached > highest:
			highest, movedAt = reached, time.Now()
		case time.Since(movedAt) > stallLimit:
			return errors.Join(errStalled, err)
		}
		if err := pause.For(ctx, pollInterval); err != nil {
			return err
		}
	}
}

// eachRow scans the rows one at a time, since a month can have millions.
func eachRow[Row any](ctx context.Context, conn driver.Conn, sql string, parameters []any, visit func(Row) error) error {
	rows, err := conn.Query(ctx, sql, parameters...)
	if err != nil {
		return fmt.Errorf("query ClickHouse: %w", err)
	}
	defer rows.Close()
	for rows.Next() {
		var row Row
		if err := rows.ScanStruct(&row); err != nil {
			return fmt.Errorf("read a row: %w", err)
		}
		if err := visit(row); err != nil {
			return err
		}
	}
	return rows.Err()
}

func amountOf(value decimal.Decimal) events.Amount {
	return events.Amount(value.Shift(events.AmountDecimals).IntPart())
}

func optionalAmountOf(value *decimal.Decimal) *events.Amount {
	if value == nil {
		return nil
	}
	return new(amountOf(*value))
}
