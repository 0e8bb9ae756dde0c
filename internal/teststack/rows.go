package teststack

import (
	"context"
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// Lines is a warehouse.RowWriter that keeps each row as its values joined by "|", for short expectations.
type Lines []string

// Columns implements warehouse.RowWriter.
func (*Lines) Columns([]warehouse.Column) error { return nil }

// Row implements warehouse.RowWriter.
func (l *Lines) Row(values []json.RawMessage) error {
	cells := make([]string, len(values))
	for i, value := range values {
		if cells[i] = string(value); value[0] == '"' {
			if err := json.Unmarshal(value, &cells[i]); err != nil {
				return err
			}
		}
	}
	*l = append(*l, strings.Join(cells, "|"))
	return nil
}

// Querier runs SQL as the read-only user.
type Querier func(ctx context.Context, sql string, output warehouse.RowWriter) error

// Rows returns the result of SQL as Lines.
func (q Querier) Rows(t testing.TB, sql string) []string {
	t.Helper()
	var lines Lines
	require.NoError(t, q(t.Context(), sql, &lines), sql)
	return lines
}

// Await waits until SQL gives exactly these Lines.
func (q Querier) Await(t testing.TB, sql string, want ...string) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		var lines Lines
		require.NoError(c, q(t.Context(), sql, &lines))
		assert.Equal(c, want, []string(lines))
	}, Patience, 2*Tick, sql)
}

// SQL queries the store as its read-only user.
func (s Store) SQL() Querier {
	return func(ctx context.Context, sql string, output warehouse.RowWriter) error {
		return s.Reader.Run(ctx, warehouse.Query{SQL: sql, TimeLimit: Patience}, output)
	}
}
