package warehouse

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// The tables that code outside this package names.
const (
	PayloadsTable   = "payloads"
	DeliveriesTable = "deliveries"
)

const scratchPrefix = "scratch_"

// Table is a table of StoreDatabase, as the server describes it.
type Table struct {
	Name    string
	Columns []TableColumn
	// Rows counts the rows that a merge will drop too.
	Rows       uint64
	sortingKey string
	// replacing says that a merge keeps one row of each key.
	replacing bool
	// version is the column that says which of two rows with one key counts. It may be empty.
	version string
}

// TableColumn is a column of a Table.
type TableColumn struct {
	Name string `ch:"name"`
	Type string `ch:"type"`
	// DefaultKind is empty, DEFAULT, MATERIALIZED or ALIAS.
	DefaultKind       string `ch:"default_kind"`
	DefaultExpression string `ch:"default_expression"`
}

// IsDerived reports whether a table is only a copy of others, which Settle makes again.
func IsDerived(table string) bool {
	return strings.HasPrefix(table, "settled_") || strings.HasPrefix(table, "changed_")
}

// isContent reports whether a table holds part of the books, and not the state of one installation.
func isContent(table string) bool {
	return !IsDerived(table) && !strings.HasPrefix(table, scratchPrefix) && table != "migrations" && table != "books"
}

var (
	replacingEngine = regexp.MustCompile(`^\w*ReplacingMergeTree\b`)
	// The version is the engine's last argument. A replicated engine has quoted ones before it.
	versionArgument = regexp.MustCompile(`^\w*ReplacingMergeTree\((?:'[^']*', )*(\w+)\)`)
)

// Tables lists the tables that hold the books, whichever migration made them.
func (w *Warehouse) Tables(ctx context.Context) ([]Table, error) {
	var listed []struct {
		Name       string `ch:"name"`
		Engine     string `ch:"engine_full"`
		SortingKey string `ch:"sorting_key"`
		Rows       uint64 `ch:"rows"`
	}
	err := w.conn.Select(ctx, &listed, `SELECT name, engine_full, sorting_key, ifNull(total_rows, 0) AS rows FROM system.tables
		WHERE database = $1 AND engine LIKE '%MergeTree' AND NOT startsWith(name, '.') ORDER BY name`, StoreDatabase)
	if err != nil {
		return nil, fmt.Errorf("list the tables: %w", err)
	}
	var columns []struct {
		Table string `ch:"table"`
		TableColumn
	}
	err = w.conn.Select(ctx, &columns, `SELECT table, name, type, default_kind, default_expression FROM system.columns
		WHERE database = $1 ORDER BY table, position`, StoreDatabase)
	if err != nil {
		return nil, fmt.Errorf("list the columns: %w", err)
	}
	var tables []Table
	for _, each := range listed {
		if !isContent(each.Name) {
			continue
		}
		table := Table{Name: each.Name, Rows: each.Rows, sortingKey: each.SortingKey, replacing: replacingEngine.MatchString(each.Engine)}
		if found := versionArgument.FindStringSubmatch(each.Engine); found != nil {
			table.version = found[1]
		}
		for _, column := range columns {
			if column.Table == table.Name {
				table.Columns = append(table.Columns, column.TableColumn)
			}
		}
		tables = append(tables, table)
	}
	return tables, nil
}

// StoredColumns names the columns that an insert can set.
func (t Table) StoredColumns() (names []string) {
	for _, column := range t.Columns {
		if column.DefaultKind == "" || column.DefaultKind == "DEFAULT" {
			names = append(names, column.Name)
		}
	}
	return names
}

func (t Table) path() string { return StoreDatabase + "." + t.Name }

// current is the table in a FROM clause that gives only the rows that count.
func (t Table) current() string {
	if t.replacing {
		return t.path() + " FINAL"
	}
	return t.path()
}

// typeOf is empty if the table has no such column.
func (t Table) typeOf(name string) string {
	if at := slices.IndexFunc(t.Columns, func(column TableColumn) bool { return column.Name == name }); at >= 0 {
		return t.Columns[at].Type
	}
	return ""
}

// firstOf returns the first of the columns that the table has, or else the fallback.
func (t Table) firstOf(fallback string, names ...string) string {
	for _, name := range names {
		if t.typeOf(name) != "" {
			return name
		}
	}
	return fallback
}
