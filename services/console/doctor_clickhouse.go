package console

import (
	"context"
	"fmt"
	"strings"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

const (
	clickHouseCheck checkName = "clickhouse"
	schemaCheck     checkName = "clickhouse_schema"
	tableFsyncCheck checkName = "clickhouse_fsync"
	readerCheck     checkName = "clickhouse_reader"
)

func (s *server) checkClickHouse(ctx context.Context) []consoleapi.Check {
	version, err := s.reachClickHouse(ctx)
	if err != nil {
		return unreachable(clickHouseCheck, err, "start ClickHouse, or correct TALLYHOOK_CLICKHOUSE_URL; events wait in NATS meanwhile",
			schemaCheck, tableFsyncCheck, readerCheck)
	}
	return []consoleapi.Check{clickHouseCheck.ok("version " + version), s.checkSchema(ctx), s.checkTableFsync(ctx), s.checkReader(ctx)}
}

func (s *server) checkSchema(ctx context.Context) consoleapi.Check {
	have, want, err := s.Warehouse.SchemaVersions(ctx)
	switch {
	case err != nil:
		return schemaCheck.failed(err.Error(), "grant the user of TALLYHOOK_CLICKHOUSE_URL all rights on the databases tallyhook and tallyhook_store")
	case have < want:
		return schemaCheck.failed(fmt.Sprintf("the schema has version %d, and this release needs %d", have, want), "run `tallyhook migrate`")
	case have > want:
		return schemaCheck.warning(fmt.Sprintf("the schema has version %d, and this release knows only %d", have, want), "upgrade the console")
	}
	return schemaCheck.ok(fmt.Sprintf("version %d", have))
}

func (s *server) checkTableFsync(ctx context.Context) consoleapi.Check {
	unsynced, total, err := s.Warehouse.UnsyncedTables(ctx)
	switch {
	case err != nil:
		return tableFsyncCheck.unknown(err.Error(), "grant the user of TALLYHOOK_CLICKHOUSE_URL SELECT on system.tables and system.merge_tree_settings")
	case total == 0:
		return tableFsyncCheck.unknown("there are no tables", "run `tallyhook migrate`")
	case len(unsynced) > 0:
		return tableFsyncCheck.failed("a loss of power can lose rows of "+strings.Join(unsynced, ", "),
			fmt.Sprintf("for each, run ALTER TABLE %s.%s MODIFY SETTING %s = 1", warehouse.StoreDatabase, unsynced[0], strings.Join(warehouse.SyncSettings, " = 1, ")))
	}
	return tableFsyncCheck.ok(fmt.Sprintf("all %d tables sync inserts and merges", total))
}

func (s *server) checkReader(ctx context.Context) consoleapi.Check {
	const advice = "set TALLYHOOK_CLICKHOUSE_READER_URL to a user that has readonly = 2 and only SELECT ON tallyhook.*"
	rights, err := s.Reader.Rights(ctx)
	switch {
	case err != nil:
		return readerCheck.failed(err.Error(), advice)
	case rights.Borrowed:
		return readerCheck.warning("queries run as the writer "+rights.User+" in read-only mode, which prevents accidents but is no security boundary", advice)
	case rights.ReadsPayloads:
		return readerCheck.failed("the user "+rights.User+" can read the raw payloads, voucher codes included", advice)
	case !rights.ReadOnly:
		return readerCheck.warning("the user "+rights.User+" has no read-only profile, so only its grants keep it from writing", advice)
	}
	return readerCheck.ok("the user " + rights.User + " is read-only, and cannot read raw payloads")
}
