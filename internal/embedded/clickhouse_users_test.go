package embedded

import (
	"context"
	"testing"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// ClickHouse's error codes.
const (
	codeReadOnly           = 164
	codeQueryProhibited    = 392
	codeQueryCancelled     = 394
	codeConstraintViolated = 452
	codeAccessDenied       = 497
	codeWrongPassword      = 516
)

func assertRefused(t *testing.T, conn clickhouse.Conn, query string, codes ...int32) {
	t.Helper()
	var exception *clickhouse.Exception
	if assert.ErrorAs(t, conn.Exec(t.Context(), query), &exception, query) {
		assert.Contains(t, codes, exception.Code, "%s: %s", query, exception.Message)
	}
}

func TestClickHouseUsers(t *testing.T) {
	t.Parallel()
	var log transcript
	opts := newOptions(t)
	opts.Logger = log.logger()
	server := start(t, opts)
	storeReceipt(t, server.WriterURL())
	writer, reader := connect(t, server.WriterURL()), connect(t, server.ReaderURL())
	outsideSources := []string{
		"SELECT * FROM file('" + bootFile + "', LineAsString)",
		"SELECT * FROM url('http://" + server.Addr() + "/', LineAsString)",
	}

	t.Run("the writer maintains its databases", func(t *testing.T) {
		execute(t, writer,
			"SYSTEM STOP MERGES tallyhook_store.receipts",
			"SYSTEM START MERGES tallyhook_store.receipts",
			"ALTER TABLE tallyhook_store.receipts ADD COLUMN note String",
			"ALTER TABLE tallyhook_store.receipts DELETE WHERE id = 'b' SETTINGS mutations_sync = 1",
			"OPTIMIZE TABLE tallyhook_store.receipts FINAL",
			"CREATE OR REPLACE VIEW tallyhook.ids DEFINER = CURRENT_USER SQL SECURITY DEFINER AS SELECT 1 AS id",
			"DROP VIEW tallyhook.ids",
			"KILL QUERY WHERE user = currentUser() AND query_id = 'absent'",
			"SELECT * FROM system.numbers LIMIT 1")
		assert.Equal(t, "1", selectText(t, writer, "SELECT toString(count()) FROM system.parts WHERE active"))
	})

	t.Run("the writer reaches nothing else", func(t *testing.T) {
		for _, query := range append(outsideSources,
			"CREATE DATABASE other",
			"CREATE TABLE tallyhook.boot (line String) ENGINE = File(LineAsString, '"+bootFile+"')",
		) {
			assertRefused(t, writer, query, codeAccessDenied)
		}
	})

	t.Run("writes are synchronous and fsynced", func(t *testing.T) {
		for query, want := range map[string]string{
			"SELECT timezone()": "UTC",
			"SELECT value FROM system.settings WHERE name = 'async_insert'":                             "0",
			"SELECT value FROM system.settings WHERE name = 'fsync_metadata'":                           "1",
			"SELECT value FROM system.merge_tree_settings WHERE name = 'fsync_after_insert'":            "1",
			"SELECT value FROM system.merge_tree_settings WHERE name = 'fsync_part_directory'":          "1",
			"SELECT value FROM system.merge_tree_settings WHERE name = 'min_rows_to_fsync_after_merge'": "1",
		} {
			assert.Equal(t, want, selectText(t, writer, query), query)
		}
	})

	t.Run("the reader sees only the views", func(t *testing.T) {
		assertReceipt(t, server)
		assert.Equal(t, "['tallyhook.receipts']", selectText(t, reader, `
			SELECT toString(groupArray(table_schema || '.' || table_name))
			FROM information_schema.tables WHERE table_schema LIKE 'tallyhook%'`))
		assert.Equal(t, "2", selectText(t, reader,
			"SELECT toString(count()) FROM information_schema.columns WHERE table_schema LIKE 'tallyhook%'"))
		assert.Equal(t, "0", selectText(t, reader, "SELECT toString(count()) FROM system.parts"))
		for _, query := range append(outsideSources,
			"SELECT * FROM tallyhook_store.receipts",
			"SELECT * FROM system.processes",
			"INSERT INTO tallyhook_store.receipts (id) SELECT 'b'",
			"INSERT INTO tallyhook_store.receipts (id) SETTINGS readonly = DEFAULT SELECT 'b'",
			"ALTER TABLE tallyhook_store.receipts DELETE WHERE 1",
			"INSERT INTO FUNCTION file('mine', LineAsString) SELECT 'b'",
			"CREATE TEMPORARY TABLE mine (id String)",
			"SYSTEM STOP MERGES tallyhook_store.receipts",
			"DROP VIEW tallyhook.receipts",
			"CREATE TABLE tallyhook.mine (id String) ENGINE = Memory",
		) {
			assertRefused(t, reader, query, codeAccessDenied, codeReadOnly, codeQueryProhibited)
		}
	})

	t.Run("the reader can lower its ceilings but not raise them", func(t *testing.T) {
		// The driver turns a deadline into max_execution_time.
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		ctx = clickhouse.Context(ctx, clickhouse.WithSettings(clickhouse.Settings{"max_result_rows": 10}))
		require.NoError(t, reader.Exec(ctx, "SELECT * FROM receipts"))

		assert.Equal(t, "(300,2147483648)", selectText(t, reader,
			"SELECT toString((getSetting('max_execution_time'), getSetting('max_memory_usage')))"))
		for _, setting := range []string{
			"max_execution_time = 301", "max_execution_time = 0", "max_memory_usage = 2147483649", "max_memory_usage = 0",
		} {
			assertRefused(t, reader, "SELECT 1 SETTINGS "+setting, codeConstraintViolated)
		}
		assertRefused(t, reader, "SELECT 1 SETTINGS allow_ddl = 1", codeQueryProhibited)
	})

	t.Run("a query that removes a ceiling is ended", func(t *testing.T) {
		const slow = "SELECT sum(sleepEachRow(0.05)) FROM numbers(1000) SETTINGS max_block_size = 1, "
		for setting, ceiling := range map[string]struct{ seconds, bytes int }{
			"max_execution_time = DEFAULT": {0, readerMaxBytes},
			"max_memory_usage = DEFAULT":   {readerMaxSeconds, -1},
		} {
			ctx, cancel := context.WithCancel(t.Context())
			stopped := make(chan struct{})
			go func() {
				server.enforceCeilings(ctx, 100*time.Millisecond, ceiling.seconds, ceiling.bytes)
				close(stopped)
			}()
			assertRefused(t, reader, slow+setting, codeQueryCancelled)
			execute(t, writer, "SELECT sleep(0.2)")
			cancel()
			<-stopped
		}
	})

	t.Run("data needs a password", func(t *testing.T) {
		assertRefused(t, connect(t, server.url(writerUser, "")), "SELECT 1", codeWrongPassword)
		assertRefused(t, connect(t, server.url(ReaderUser, "wrong")), "SELECT 1", codeWrongPassword)
		anonymous := connect(t, server.url("default", ""))
		for _, query := range append(outsideSources, "SELECT * FROM tallyhook.receipts") {
			assertRefused(t, anonymous, query, codeAccessDenied)
		}
	})

	require.NoError(t, server.Close())
	assert.NotContains(t, log.String(), "DB::Exception", "a client's errors are not logged")
}
