package console

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

const (
	clickHouseCheck consoleapi.CheckName = "clickhouse"
	schemaCheck     consoleapi.CheckName = "clickhouse_schema"
	tableFsyncCheck consoleapi.CheckName = "clickhouse_fsync"
	engineCheck     consoleapi.CheckName = "clickhouse_engine"
	readerCheck     consoleapi.CheckName = "clickhouse_reader"
	settlingCheck   consoleapi.CheckName = "clickhouse_settling"
)

func (s *server) checkClickHouse(ctx context.Context) []consoleapi.Check {
	server := s.checkClickHouseServer(ctx)
	if server.Result == consoleapi.CheckFailed {
		return unreachable(server, schemaCheck, tableFsyncCheck, readerCheck, replicasCheck, settlingCheck)
	}
	return []consoleapi.Check{server, s.checkSchema(ctx), s.checkTableFsync(ctx), s.checkReader(ctx), s.checkReplicas(ctx), s.checkSettling(ctx)}
}

func (s *server) watchClickHouse(ctx context.Context) []consoleapi.Check {
	return []consoleapi.Check{s.checkClickHouseServer(ctx)}
}

func (s *server) checkClickHouseServer(ctx context.Context) consoleapi.Check {
	version, err := s.reachClickHouse(ctx)
	if err != nil {
		return clickHouseCheck.Failed(err.Error(), "start ClickHouse, or correct TALLYHOOK_CLICKHOUSE_URL; events wait in NATS meanwhile")
	}
	return clickHouseCheck.OK("version " + version)
}

func (s *server) checkEngine(context.Context) []consoleapi.Check {
	if s.Doctor.EngineWarning == nil {
		return nil
	}
	if warning := s.Doctor.EngineWarning(); warning != "" {
		return []consoleapi.Check{engineCheck.Warning(warning,
			"a restart loses no data; to avoid restarts, use the built-in engine on linux/amd64, or set TALLYHOOK_CLICKHOUSE_URL to a server")}
	}
	return []consoleapi.Check{engineCheck.OK("the tested build, with the workaround for client errors")}
}

func (s *server) checkSchema(ctx context.Context) consoleapi.Check {
	have, want, err := s.Warehouse.SchemaVersions(ctx)
	switch {
	case err != nil:
		return schemaCheck.Failed(err.Error(), "grant the user of TALLYHOOK_CLICKHOUSE_URL all rights on the databases tallyhook and tallyhook_store")
	case have < want:
		return schemaCheck.Failed(fmt.Sprintf("the schema has version %d, and this release needs %d", have, want), "run `tallyhook migrate`")
	case have > want:
		return schemaCheck.Warning(fmt.Sprintf("the schema has version %d, and this release knows only %d", have, want), "upgrade the console")
	}
	return schemaCheck.OK(fmt.Sprintf("version %d", have))
}

func (s *server) checkTableFsync(ctx context.Context) consoleapi.Check {
	unsynced, total, err := s.Warehouse.UnsyncedTables(ctx)
	switch {
	case err != nil:
		return tableFsyncCheck.Unknown(err.Error(), "grant the user of TALLYHOOK_CLICKHOUSE_URL SELECT on system.tables and system.merge_tree_settings")
	case total == 0:
		return tableFsyncCheck.Unknown("there are no tables", "run `tallyhook migrate`")
	case len(unsynced) > 0:
		return tableFsyncCheck.Failed("a loss of power can lose rows of "+strings.Join(unsynced, ", "),
			fmt.Sprintf("for each, run ALTER TABLE %s.%s MODIFY SETTING %s = 1", warehouse.StoreDatabase, unsynced[0], strings.Join(warehouse.SyncSettings, " = 1, ")))
	}
	return tableFsyncCheck.OK(fmt.Sprintf("all %d tables sync inserts and merges", total))
}

func (s *server) checkSettling(ctx context.Context) consoleapi.Check {
	const toleratedWait = 10 * time.Minute
	keys, oldest, err := s.Warehouse.Unsettled(ctx)
	detail := fmt.Sprintf("%d changed orders and payments wait to be settled", keys)
	switch {
	case err != nil:
		return settlingCheck.Unknown(err.Error(), "")
	case oldest > toleratedWait:
		return settlingCheck.Warning(fmt.Sprintf("%s, the oldest for %s; the views are exact, but slower", detail, oldest), "see that the sink runs, and read its log")
	}
	return settlingCheck.OK(detail)
}

func (s *server) checkReader(ctx context.Context) consoleapi.Check {
	const advice = "set TALLYHOOK_CLICKHOUSE_READER_URL to a user that has only SELECT ON tallyhook.*"
	rights, err := s.Reader.Rights(ctx)
	switch {
	case err != nil:
		return readerCheck.Failed(err.Error(), advice)
	case rights.Borrowed:
		return readerCheck.Warning("queries run as the writer "+rights.User+" in read-only mode, which prevents accidents but is no security boundary", advice)
	case rights.ReadsPayloads:
		return readerCheck.Failed("the user "+rights.User+" can read the raw payloads, voucher codes included", advice)
	case !rights.ReadOnly:
		return readerCheck.Warning("the user "+rights.User+" has the right to change the books", advice)
	}
	return readerCheck.OK("the user " + rights.User + " is read-only, and cannot read raw payloads")
}

// reachClickHouse returns the server's version, or an error within a few seconds.
func (s *server) reachClickHouse(ctx context.Context) (string, error) {
	const timeout = 5 * time.Second
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type answer struct {
		version string
		err     error
	}
	// The driver ignores its context during the handshake, so a server that hangs would block the call.
	answered := make(chan answer, 1)
	go func() {
		version, err := s.Warehouse.ServerVersion(ctx)
		answered <- answer{version, err}
	}()
	select {
	case got := <-answered:
		return got.version, got.err
	case <-time.After(timeout):
		return "", fmt.Errorf("reach ClickHouse: no answer within %s", timeout)
	}
}
