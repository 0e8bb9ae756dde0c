package operate

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

// followRunbook runs the first shell block below a heading of the runbook.
func followRunbook(t *testing.T, heading, folder, dataDir string) {
	t.Helper()
	runbook, err := os.ReadFile(filepath.Join(harness.Root(t), "docs", "runbook.md"))
	require.NoError(t, err)
	block := regexp.MustCompile("(?s)# " + heading + "\n.*?```sh\n(.*?)```").FindSubmatch(runbook)
	require.NotNil(t, block, heading)
	shell := exec.CommandContext(t.Context(), "sh", "-euc", string(block[1]))
	shell.Dir, shell.Env = folder, harness.Settings{"TALLYHOOK_DATA_DIR": dataDir}.Environment()
	output, err := shell.CombinedOutput()
	require.NoError(t, err, string(output))
}

func TestBackupAndRestoreAsTheRunbookSays(t *testing.T) {
	t.Parallel()
	signer := simulator.NewRefundSigner()
	s := stack{Instance: harness.StartInstance(t, refundKey(t, signer).With(harness.Settings{"TALLYHOOK_POLL_INTERVAL": "0"}))}
	s.askRefund(t, signer, "owed")
	s.storeReceipt(t, simulator.SampleOrder("booked", "10.5", "USD"))
	waiting := simulator.SampleOrder("waiting", "4.25", "USD")
	s.Providers.Override(simulator.KindReceipt, waiting.ID, simulator.Reply{Status: http.StatusServiceUnavailable})
	s.awaitState(t, s.sendReceipt(t, waiting), "pending")
	require.Zero(t, s.Stop(t))

	backups, original := t.TempDir(), s.Settings["TALLYHOOK_DATA_DIR"]
	followRunbook(t, "Back up the embedded servers", backups, original)
	require.NoError(t, os.RemoveAll(original))
	s.Settings["TALLYHOOK_DATA_DIR"] = filepath.Join(t.TempDir(), "another place")
	followRunbook(t, "Restore the embedded servers", backups, s.Settings["TALLYHOOK_DATA_DIR"])

	s.Providers.ClearOverride(simulator.KindReceipt, waiting.ID)
	s.Providers.PutOrder(waiting)
	s.StartAgain(t)
	const receipts = "SELECT order_id, amount FROM receipts ORDER BY order_id"
	s.Await(t, receipts, "booked|10.5", "waiting|4.25")
	s.succeed(t, "doctor")
	s.succeed(t, "refunds", "settle", "owed", "--status", "succeeded")
	s.Await(t, "SELECT refund_id, status, amount FROM refunds", "owed|succeeded|3")
	s.replay(t, 2, "--source", "receipt")
	assert.Equal(t, []string{"booked|10.5", "waiting|4.25"}, s.Rows(t, receipts))
	assert.NoDirExists(t, original)
}
