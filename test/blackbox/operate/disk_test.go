package operate

import (
	"fmt"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestRunRecoversFromAFullDiskAndDrainsOnAHangUp(t *testing.T) {
	t.Parallel()
	// Under nohup, the process would otherwise inherit that hang-ups are ignored.
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	defer signal.Stop(hangUps)
	disk := harness.NewDisk(t, 200)
	s := stack{Instance: harness.StartInstance(t, refundKey(t, simulator.UberPaySigner()).With(harness.Settings{
		"TALLYHOOK_DATA_DIR": filepath.Join(disk.Path, "data"), "TALLYHOOK_POLL_INTERVAL": "0",
	}))}
	// A webhook that gets 503 may be stored all the same, so the same one is sent until it is acknowledged.
	acknowledged := 0
	post := func() bool {
		order := simulator.SampleOrder(fmt.Sprint("order-", acknowledged), "1", "USD")
		s.Providers.PutOrder(order)
		response, err := s.Sender.Post(t.Context(), s.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order}))
		if !assert.NoError(t, err) || response.Status != http.StatusOK {
			assert.Equal(t, http.StatusServiceUnavailable, response.Status)
			return false
		}
		acknowledged++
		return true
	}
	readiness := func() int {
		status, _ := harness.Get(t, s.PublicURL+"/readyz")
		return status
	}
	for range 20 {
		require.True(t, post())
	}
	s.AwaitDrained(t)
	checks, _ := s.doctor(t)
	requireCheck(t, checks["nats_health"], consoleapi.CheckOK, "")
	s.awaitMetrics(t, `tallyhook_disk_free_bytes{server="nats"}`, `tallyhook_disk_size_bytes{server="clickhouse"}`)

	makeRoom := disk.Fill(t, s.PID())
	require.Eventually(t, func() bool { return !post() && readiness() == http.StatusServiceUnavailable }, teststack.Patience, teststack.Tick/10)
	s.awaitTrouble(t, "ingest_storing", "webhooks get 503")
	if disk.Mounted {
		s.awaitTrouble(t, "nats_health", "no space left")
		s.awaitTrouble(t, "nats_disk", "is full")
		s.awaitTrouble(t, "clickhouse_disk", "is full")
	}

	makeRoom()
	require.Eventually(t, func() bool { return readiness() == http.StatusOK }, teststack.Patience, teststack.Tick, "without a webhook")
	require.Eventually(t, post, teststack.Patience, teststack.Tick)
	require.Eventually(t, func() bool { return s.refundStatus(t, "afterwards") == http.StatusCreated }, teststack.Patience, teststack.Tick)
	s.Await(t, "SELECT sum(amount) FROM receipts", strconv.Itoa(acknowledged))
	require.Eventually(t, func() bool { return s.CLI(t, "doctor").ExitCode == 0 }, teststack.Patience, 4*teststack.Tick)

	s.Signal(syscall.SIGHUP)
	s.Signal(syscall.SIGHUP)
	select {
	case <-s.Exited():
	case <-time.After(teststack.Patience):
		require.FailNow(t, "it did not end on SIGHUP")
	}
	assert.Zero(t, s.Stop(t), "a process that the signal killed has no exit code")
}
