package warehouse

import (
	"context"
	"fmt"
	"regexp"
	"strings"
)

// viewSettings change what SQL means, and these are their defaults. A client's settings
// reach into a view, and BI tools send other values, so each public view sets them back.
var viewSettings = []string{
	"aggregate_functions_null_for_empty = 0",
	// The settled views rely on the order in which nested views are opened.
	"analyzer_inline_views = 0",
	"any_join_distinct_right_table_keys = 0",
	"cast_keep_nullable = 0",
	"do_not_merge_across_partitions_select_final = 0",
	"empty_result_for_aggregation_by_empty_set = 0",
	// Not the default. With it on, `1 / amount` fails on a row that `WHERE amount != 0` has dropped.
	"enable_lazy_columns_replication = 0",
	"enable_named_columns_in_function_tuple = 0",
	"enable_positional_arguments = 1",
	"final = 0",
	"group_by_use_nulls = 0",
	"join_default_strictness = 'ALL'",
	"join_use_nulls = 0",
	"prefer_column_name_to_alias = 0",
	"transform_null_in = 0",
}

const ownDefiner = "DEFINER = CURRENT_USER SQL SECURITY DEFINER"

var definer = regexp.MustCompile(`DEFINER = .*? SQL SECURITY DEFINER`)

type view struct {
	Database   string `ch:"database"`
	Name       string `ch:"name"`
	Definition string `ch:"create_table_query"`
	Select     string `ch:"as_select"`
	// Foreign is set if the view runs with the rights of another user than ours.
	Foreign bool `ch:"foreign"`
}

// finishViews does for every view, after the migrations, what each migration would otherwise have to repeat.
func (w *Warehouse) finishViews(ctx context.Context) error {
	var views []view
	err := w.conn.Select(ctx, &views, `
		SELECT database, name, create_table_query, as_select, toBool(definer NOT IN ('', currentUser())) AS foreign
		FROM system.tables WHERE database IN ($1, $2) AND engine IN ('View', 'MaterializedView')`, Database, StoreDatabase)
	if err != nil {
		return fmt.Errorf("list the views: %w", err)
	}
	// An older server refuses a setting that it lacks.
	var settings string
	err = w.conn.QueryRow(ctx, `WITH (SELECT groupArray(name) FROM system.settings) AS known
		SELECT arrayStringConcat(arrayFilter(setting -> has(known, splitByChar(' ', setting)[1]), $1), ', ')`, viewSettings).Scan(&settings)
	if err != nil {
		return fmt.Errorf("list the server's settings: %w", err)
	}
	for _, v := range views {
		if statement := v.finishing(" SETTINGS " + settings); statement != "" {
			if err := w.conn.Exec(ctx, statement); err != nil {
				return fmt.Errorf("finish the view %s: %w", v.Name, err)
			}
		}
	}
	return nil
}

// finishing returns the statement that the view still needs, if any.
func (v view) finishing(settings string) string {
	if v.Database == Database && !strings.HasSuffix(v.Select, settings) {
		definition := strings.Replace(v.Definition, "CREATE VIEW", "CREATE OR REPLACE VIEW", 1)
		definition = definer.ReplaceAllLiteralString(definition, ownDefiner)
		return strings.Replace(definition, v.Select, "SELECT * FROM ("+v.Select+")"+settings, 1)
	}
	if v.Foreign {
		// The view would stop working when its earlier writer is dropped.
		return "ALTER TABLE " + v.Database + ".`" + v.Name + "` MODIFY " + ownDefiner
	}
	return ""
}
