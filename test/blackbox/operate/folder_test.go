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

// followManual runs the first shell block below a heading of the page on backups.
func followManual(t *testing.T, heading, folder, dataDir string) {
	t.Helper()
	manual, err := os.ReadFile(filepath.Join(harness.Root(t), "docs", "backups.md"))
	require.NoError(t, err)
	block := regexp.MustCompile("(?s)# " + heading + "\n.*?```sh\n(.*?)```").FindSubmatch(manual)
	require.NotNil(t, block, heading)
	shell := exec.CommandContext(t.Context(), "sh", "-euc", string(block[1]))
	shell.Dir, shell.Env = folder, harness.Settings{"TALLYHOOK_DATA_DIR": dataDir}.Environment()
	output, err := shell.CombinedOutput()
	require.NoError(t, err, string(output))
}

func TestACopyByAnOrdinaryToolStarts(t *testing.T) {
	t.Parallel()
	s := stack{Instance: harness.StartInstance(t, harness.Settings{"TALLYHOOK_POLL_INTERVAL": "0"})}
	s.storeReceipt(t, simulator.SampleOrder("copied", "10", "USD"))
	s.drain(t)
	s.Stop(t)
	original := s.Settings["TALLYHOOK_DATA_DIR"]
	copyWith := func(script string) {
		s.Settings["TALLYHOOK_DATA_DIR"] = filepath.Join(t.TempDir(), "copy")
		output, err := exec.CommandContext(t.Context(), "sh", "-euc", script, "sh", original, s.Settings["TALLYHOOK_DATA_DIR"]).CombinedOutput()
		require.NoError(t, err, string(output))
	}
	for tool, script := range map[string]string{
		"follows links":                      `cp -RL "$1" "$2"`,
		"leaves out links and empty folders": `cp -R "$1" "$2"; find "$2" -type l -delete; find "$2" -type d -empty -delete`,
		"writes links as text":               `cp -R "$1" "$2"; for link in $(find "$2" -type l); do rm "$link"; echo ../store >"$link"; done`,
	} {
		copyWith(script)
		s.StartAgain(t)
		s.storeReceipt(t, simulator.SampleOrder("new", "1", "USD"))
		assert.Equal(t, []string{"11"}, s.Rows(t, "SELECT sum(amount) FROM receipts"), tool)
		assert.Empty(t, s.audit(t, 0), tool)
		s.Stop(t)
	}

	copyWith(`cp -RL "$1" "$2"; rm -r "$2"/clickhouse/data/store`)
	requireRefused(t, harness.Run(t, s.Settings, "run"), "copy it again with tar")
}

func TestBackupAndRestoreAsTheManualSays(t *testing.T) {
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
	followManual(t, "Back up the embedded servers", backups, original)
	require.NoError(t, os.RemoveAll(original))
	s.Settings["TALLYHOOK_DATA_DIR"] = filepath.Join(t.TempDir(), "another place")
	followManual(t, "Restore the embedded servers", backups, s.Settings["TALLYHOOK_DATA_DIR"])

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
