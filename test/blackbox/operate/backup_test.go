package operate

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestABackupUnderTrafficHoldsAllThatWasAcknowledged(t *testing.T) {
	t.Parallel()
	settings := refundKey(t, simulator.UberPaySigner()).With(harness.Settings{"TALLYHOOK_POLL_INTERVAL": "0"})
	source := stack{Instance: harness.StartInstance(t, settings)}
	source.succeed(t, "refunds", "register", "paid", "3", "BRL")
	require.Equal(t, http.StatusCreated, source.refundStatus(t, "owed"))
	waiting := simulator.SampleOrder("waiting", "4.25", "USD")
	source.Providers.Override(simulator.KindReceipt, waiting.ID, simulator.Reply{Status: http.StatusServiceUnavailable})
	source.awaitState(t, source.sendReceipt(t, waiting), "pending")

	acknowledged, stop := source.traffic(t)
	before, archive := acknowledged.Load(), filepath.Join(t.TempDir(), "books.tallyhook")
	source.succeed(t, "backup", archive)
	stop()
	source.Stop(t)
	source.Providers.ClearOverride(simulator.KindReceipt, waiting.ID)
	source.Providers.PutOrder(waiting)

	// The target has servers of its own, as under Helm.
	nats, _ := externalNATS(t, "external", true)
	target := stack{Instance: harness.StartInstanceWith(t, source.Providers, settings.With(harness.Settings{"TALLYHOOK_NATS_URL": nats.ClientURL()}))}
	assert.Contains(t, target.succeed(t, "restore", archive), "the books are whole")
	target.AwaitDrained(t)
	assert.Equal(t, []string{fmt.Sprint(before)}, target.Rows(t, fmt.Sprintf("SELECT sum(amount) FROM receipts WHERE order_id < 'live-%06d'", before)))
	assert.Equal(t, []string{"4.25"}, target.Rows(t, "SELECT amount FROM receipts WHERE order_id = 'waiting'"))
	assert.Equal(t, http.StatusBadRequest, target.refundStatus(t, "one-too-many"))
	assert.Empty(t, target.audit(t, 0))
}

func TestRestore(t *testing.T) {
	t.Parallel()
	instance, _ := harness.StartPlayed(t, harness.Settings{"TALLYHOOK_RETRY_MISSING_FOR": "3s", "TALLYHOOK_POLL_INTERVAL": "0"})
	source := stack{Instance: instance}
	whole, want := []byte(source.succeed(t, "backup", "-")), source.views(t)
	source.Stop(t)
	write := func(content []byte) string {
		file := filepath.Join(t.TempDir(), "archive")
		require.NoError(t, os.WriteFile(file, content, 0o600))
		return file
	}
	start := func(t *testing.T) stack {
		return stack{Instance: harness.StartInstanceWith(t, source.Providers, harness.Settings{"TALLYHOOK_POLL_INTERVAL": "0"})}
	}

	t.Run("other books are refused", func(t *testing.T) {
		target := start(t)
		target.storeReceipt(t, simulator.SampleOrder("mine", "7", "USD"))
		requireRefused(t, target.CLI(t, "restore", write(whole)), "holds other books")
		assert.Equal(t, []string{"7"}, target.Rows(t, "SELECT sum(amount) FROM receipts"))
	})

	target := start(t)
	t.Run("a damaged archive changes nothing", func(t *testing.T) {
		flipped := bytes.Clone(whole)
		flipped[len(flipped)*3/4] ^= 1
		for reason, content := range map[string][]byte{
			"does not match its checksum": flipped,
			"cut short":                   whole[:len(whole)-1],
			"more after its end":          append(bytes.Clone(whole), '\n'),
			"copied as text":              bytes.ReplaceAll(whole, []byte("\n"), []byte("\r\n")),
			"not an archive":              {},
		} {
			requireRefused(t, target.CLI(t, "restore", write(content)), reason)
		}
		assert.Equal(t, []string{"0"}, target.Rows(t, "SELECT count() FROM deliveries WHERE source != 'action'"))
	})

	t.Run("an interrupted restore is run again", func(t *testing.T) {
		silent := func(consoleapi.Step) {}
		checked, err := target.Console.Restore(t.Context(), bytes.NewReader(whole), "", silent)
		require.NoError(t, err)
		cut := io.MultiReader(bytes.NewReader(whole[:len(whole)-100]), iotest.ErrReader(io.ErrUnexpectedEOF))
		_, err = target.Console.Restore(t.Context(), cut, checked.Archive.Checksum, silent)
		require.Error(t, err)
		target.awaitTrouble(t, "books", "tallyhook restore")
		target.Kill()
		target.StartAgain(t)

		for range 2 {
			target.succeed(t, "restore", write(whole))
			target.AwaitDrained(t)
			assert.Equal(t, want, target.views(t))
		}
		target.succeed(t, "books")
	})
}
