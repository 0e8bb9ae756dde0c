package warehouse

import (
	"context"
	"fmt"
	"strings"

	"github.com/ClickHouse/clickhouse-go/v2"
)

// Dump gives each row that counts as a line of ClickHouse's TabSeparated format, with the table's StoredColumns.
// The server writes the line, so every type is exact. A line is valid only during the call.
func (w *Warehouse) Dump(ctx context.Context, table Table, yield func(line []byte) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	rows, err := w.conn.Query(ctx, "SELECT formatRow('TabSeparated', "+quoted(table.StoredColumns())+") FROM "+table.current()+narrowBlocks+
		", date_time_output_format = 'simple', format_tsv_null_representation = '\\\\N'")
	if err != nil {
		return fmt.Errorf("read the table %s: %w", table.Name, err)
	}
	defer rows.Close()
	for rows.Next() {
		var line []byte
		if err = rows.Scan(&line); err == nil {
			err = yield(line)
		}
		if err != nil {
			cancel() // Or else Close would read the table to its end.
			return err
		}
	}
	if err := rows.Err(); err != nil {
		return fmt.Errorf("read the table %s: %w", table.Name, err)
	}
	return nil
}

// Load inserts lines that Dump gave for these columns of the table. The caller has checked that the table has them.
func (w *Warehouse) Load(ctx context.Context, table Table, columns []string, lines []byte) error {
	settings := w.insertSettings()
	settings["input_format_tsv_detect_header"], settings["input_format_parallel_parsing"], settings["format_tsv_null_representation"] = 0, 0, `\N`
	statement := "INSERT INTO " + table.path() + " (" + quoted(columns) + ") FORMAT TabSeparated\n" + string(lines)
	if err := w.conn.Exec(clickhouse.Context(ctx, clickhouse.WithSettings(settings)), statement); err != nil {
		return fmt.Errorf("insert into %s: %w", table.Name, err)
	}
	return nil
}

// PollSuffix ends the names of the sources that polling feeds. Their events can be had again.
const PollSuffix = "_poll"

// CountEvents counts the deliveries that a provider or a person sent.
func (w *Warehouse) CountEvents(ctx context.Context) (count uint64, err error) {
	if err := w.conn.QueryRow(ctx, "SELECT count() FROM "+deliveriesTable+" FINAL WHERE NOT endsWith(source, $1)", PollSuffix).Scan(&count); err != nil {
		return 0, fmt.Errorf("count the deliveries: %w", err)
	}
	return count, nil
}

func quoted(columns []string) string { return "`" + strings.Join(columns, "`, `") + "`" }
