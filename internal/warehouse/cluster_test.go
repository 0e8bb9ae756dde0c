//go:build zookeeper

package warehouse_test

import (
	"context"
	"io/fs"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// The embedded engine has no replicated databases, so these tests give each server the DDL themselves.
func TestTwoServersOnZooKeeper(t *testing.T) {
	zooKeeper := teststack.ZooKeeper(t)
	var servers []*warehouse.Warehouse
	for _, name := range []string{"first", "second"} {
		server, err := warehouse.Open(t.Context(), warehouse.Options{URL: teststack.Replica(t, zooKeeper, name).WriterURL(), Cluster: "books"})
		require.NoError(t, err)
		t.Cleanup(func() { assert.NoError(t, server.Close()) })
		require.NoError(t, server.Conn().Exec(t.Context(), "CREATE DATABASE tallyhook_store"))
		servers = append(servers, server)
	}

	t.Run("the migrations give replicated tables", func(t *testing.T) {
		for _, server := range servers {
			runDefinitions(t, server)
		}
		found, err := servers[0].Replication(t.Context())
		require.NoError(t, err)
		assert.Empty(t, found.LocalTables)
		require.Len(t, found.Replicas, 2)
		assert.NotNil(t, found.Replicas[0].Lag)
		assert.Equal(t, warehouse.Replica{Name: "second"}, found.Replicas[1])
	})

	t.Run("an insert without a quorum fails, and is no fault of its rows", func(t *testing.T) {
		err := servers[0].WriteCheckpoint(t.Context(), warehouse.Checkpoint{Number: 1})
		var refusal *clickhouse.Exception
		require.ErrorAs(t, err, &refusal)
		assert.EqualValues(t, 285, refusal.Code)
		assert.NotErrorAs(t, err, new(*warehouse.RefusedError))
	})

	t.Run("the lock holds across servers", func(t *testing.T) { contendForLock(t, servers) })
	t.Run("a lease is renewed, and runs out", func(t *testing.T) { loseLock(t, servers[0], servers[1]) })
}

// runDefinitions leaves out the statements that change rows, which a read-only table refuses.
func runDefinitions(t *testing.T, server *warehouse.Warehouse) {
	files, err := server.MigrationsForServer()
	require.NoError(t, err)
	names, err := fs.Glob(files, "*.sql")
	require.NoError(t, err)
	for _, name := range names {
		text, err := fs.ReadFile(files, name)
		require.NoError(t, err)
		for statement := range strings.SplitSeq(regexp.MustCompile(`(?m)^ *--.*`).ReplaceAllString(string(text), ""), ";\n") {
			if statement = strings.TrimSpace(statement); strings.HasPrefix(statement, "CREATE TABLE") || strings.HasPrefix(statement, "RENAME") {
				require.NoError(t, server.Conn().Exec(t.Context(), statement), statement)
			}
		}
	}
}

func contendForLock(t *testing.T, servers []*warehouse.Warehouse) {
	var holders, turns atomic.Int32
	var group errgroup.Group
	for contender := range 6 {
		group.Go(func() error {
			for range 3 {
				_, unlock, err := servers[contender%2].Lock(t.Context(), "contended")
				if err != nil {
					return err
				}
				assert.EqualValues(t, 1, holders.Add(1))
				time.Sleep(30 * time.Millisecond)
				holders.Add(-1)
				turns.Add(1)
				unlock()
			}
			return nil
		})
	}
	require.NoError(t, group.Wait())
	assert.EqualValues(t, 18, turns.Load())
}

func loseLock(t *testing.T, first, second *warehouse.Warehouse) {
	alive, die := context.WithCancel(t.Context())
	defer die()
	held, _, err := first.Lock(alive, "leased")
	require.NoError(t, err)
	briefly, cancel := context.WithTimeout(t.Context(), 3*warehouse.LeaseTime()/2)
	defer cancel()
	_, _, err = second.Lock(briefly, "leased")
	require.Error(t, err)
	require.NoError(t, held.Err())

	die()
	held, unlock, err := second.Lock(t.Context(), "leased")
	require.NoError(t, err)
	defer unlock()
	require.NoError(t, first.Conn().Exec(t.Context(), "ALTER TABLE tallyhook_store.locks UPDATE holder = 'another' WHERE name = 'leased'"))
	require.Eventually(t, func() bool { return held.Err() != nil }, teststack.Patience, teststack.Tick)
}
