//go:build zookeeper

package operate

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestTheSinkWaitsForAReadOnlyTableOnZooKeeper(t *testing.T) {
	server := teststack.Replica(t, teststack.ZooKeeper(t), "first")
	store, err := warehouse.Open(t.Context(), warehouse.Options{URL: server.WriterURL()})
	require.NoError(t, err)
	defer store.Close()
	s := stack{store: teststack.Store{Warehouse: store}, Instance: harness.StartInstance(t, harness.Settings{"TALLYHOOK_CLICKHOUSE_URL": server.WriterURL()})}
	s.exec(t, "CREATE TABLE tallyhook_store.other AS tallyhook_store.receipt_events ENGINE = ReplicatedMergeTree ORDER BY tuple()")
	const exchange = "EXCHANGE TABLES tallyhook_store.other AND tallyhook_store.receipt_events"
	s.exec(t, exchange)

	order := simulator.SampleOrder("waiting", "10", "USD")
	s.Providers.PutOrder(order)
	webhook := s.sendReceipt(t, order)
	require.Eventually(t, func() bool { return strings.Contains(s.Output(), "code: 242") }, teststack.Patience, teststack.Tick)
	assert.Empty(t, s.Rows(t, "SELECT state FROM deliveries"))
	checks, _ := s.doctor(t)
	requireCheck(t, checks["clickhouse_replicas"], consoleapi.CheckFailed, "not replicated")

	s.exec(t, exchange)
	s.awaitState(t, webhook, "stored")
	assert.Equal(t, []string{"10|1"}, s.Rows(t, "SELECT (SELECT sum(amount) FROM receipts), (SELECT count() FROM receipt_events)"))
}
