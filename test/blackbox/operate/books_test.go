package operate

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/embedded"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

// awaitTrouble waits for the check to fail, and requires doctor, status and the metric to agree.
func (s stack) awaitTrouble(t *testing.T, name, text string) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		checks, exitCode := s.doctor(t)
		require.Equal(c, consoleapi.CheckFailed, checks[name].Result, checks[name])
		require.Contains(c, checks[name].Detail+"\n"+checks[name].Advice, text)
		require.Equal(c, 1, exitCode)
	}, teststack.Patience, 4*teststack.Tick)
	status := s.CLI(t, "status")
	assert.Equal(t, 1, status.ExitCode)
	assert.Contains(t, status.Stderr, "TROUBLE ("+name+")")
	s.awaitMetrics(t, `tallyhook_trouble{check="`+name+`"} 1`)
}

func (s stack) refundStatus(t *testing.T, id string) int {
	t.Helper()
	sender := s.Providers.RefundSender(s.PublicURL)
	sender.TimeScale = 0.01
	answer, err := sender.Deliver(t.Context(), simulator.Refund{ID: id, Reference: "paid", Amount: decimal.NewFromInt(3), Currency: "BRL"}.Body())
	require.NoError(t, err)
	return answer.HTTPStatus
}

func TestAStoreThatWentBackIsNoticed(t *testing.T) {
	t.Parallel()
	s := stack{Instance: harness.StartInstance(t, refundKey(t, simulator.UberPaySigner()).With(harness.Settings{"TALLYHOOK_POLL_INTERVAL": "0"}))}
	data, backup := s.Settings["TALLYHOOK_DATA_DIR"], filepath.Join(t.TempDir(), "backup")
	s.storeReceipt(t, simulator.SampleOrder("first", "1", "USD"))
	s.Stop(t)
	require.NoError(t, exec.CommandContext(t.Context(), "cp", "-a", data, backup).Run())
	s.StartAgain(t)
	require.Equal(t, http.StatusCreated, s.refundStatus(t, "after-the-backup"))
	s.AwaitDrained(t)

	// replace puts the backup of one store in its place. The second time, the store is empty.
	replace := func(store string) {
		s.Stop(t)
		require.NoError(t, os.RemoveAll(filepath.Join(data, store)))
		if err := os.Rename(filepath.Join(backup, store), filepath.Join(data, store)); !os.IsNotExist(err) {
			require.NoError(t, err)
		}
		s.StartAgain(t)
	}

	replace("clickhouse")
	s.storeReceipt(t, simulator.SampleOrder("second", "2", "USD"))
	s.awaitTrouble(t, "books", "is older than NATS remembers")
	assert.Equal(t, http.StatusCreated, s.refundStatus(t, "the-ledger-is-whole"))
	assert.Equal(t, 1, s.CLI(t, "books").ExitCode)
	refused := s.CLI(t, "books", "accept")
	assert.Equal(t, 2, refused.ExitCode)
	assert.Contains(t, refused.Stderr, "not be paid")
	s.succeed(t, "books", "accept", "--yes")
	s.succeed(t, "books")

	replace("nats")
	assert.Equal(t, http.StatusServiceUnavailable, s.refundStatus(t, "older"))
	s.awaitTrouble(t, "books", "NATS is older than ClickHouse remembers")

	replace("nats")
	assert.Equal(t, http.StatusServiceUnavailable, s.refundStatus(t, "lost"))
	order := simulator.SampleOrder("third", "4", "USD")
	s.Providers.PutOrder(order)
	s.sendReceipt(t, order)
	s.awaitTrouble(t, "books", "tallyhook audit --repair")
	require.Eventually(t, func() bool { return strings.Contains(s.Output(), "cannot insert into ClickHouse") }, teststack.Patience, teststack.Tick)
	assert.Equal(t, []string{"3"}, s.Rows(t, "SELECT sum(amount) FROM receipts"))
	s.succeed(t, "books", "accept", "--yes")
	s.Await(t, "SELECT sum(amount) FROM receipts", "7")
	assert.Equal(t, http.StatusCreated, s.refundStatus(t, "accepted"))
	s.Await(t, "SELECT detail FROM actions WHERE action = 'books.accept' ORDER BY acted_at DESC LIMIT 1", "nats_empty")
}

func TestASecondHostWithoutTheBooksGetsNoEvent(t *testing.T) {
	t.Parallel()
	firstFolder, secondFolder := t.TempDir(), t.TempDir()
	start := func(folder, address string) *embedded.ClickHouse {
		require.NoError(t, os.WriteFile(filepath.Join(folder, "writer.password"), []byte("shared"), 0o600))
		server, err := embedded.StartClickHouse(t.Context(), embedded.ClickHouseOptions{Dir: folder, Library: teststack.Engine(t), Port: harness.PortOf(t, address)})
		require.NoError(t, err)
		t.Cleanup(func() { require.NoError(t, server.Close()) })
		return server
	}
	first, second := start(firstFolder, harness.FreeAddress(t)), start(secondFolder, harness.FreeAddress(t))
	// An earlier release has given the second host the schema, so it would take inserts.
	require.Zero(t, harness.Run(t, harness.Settings{"TALLYHOOK_CLICKHOUSE_URL": second.WriterURL()}, "migrate").ExitCode)
	s := stack{Instance: harness.StartInstance(t, harness.Settings{
		"TALLYHOOK_CLICKHOUSE_URL": first.WriterURL() + "," + second.Addr(), "TALLYHOOK_POLL_INTERVAL": "0",
	})}
	s.storeReceipt(t, simulator.SampleOrder("before", "100", "USD"))
	s.awaitTrouble(t, "books", second.Addr()+" does not hold these books")

	checks, _ := s.doctor(t)
	requireCheck(t, checks["clickhouse_replicas"], consoleapi.CheckFailed, "not replicated")

	require.NoError(t, first.Close())
	order := simulator.SampleOrder("meanwhile", "200", "USD")
	s.Providers.PutOrder(order)
	s.sendReceipt(t, order)
	require.Eventually(t, func() bool { return strings.Contains(s.Output(), "cannot insert into ClickHouse") }, teststack.Patience, teststack.Tick)
	s.awaitTrouble(t, "books", second.Addr()+" does not hold these books")

	start(firstFolder, first.Addr())
	require.NoError(t, second.Close())
	s.Await(t, "SELECT sum(amount) FROM receipts", "300")
}
