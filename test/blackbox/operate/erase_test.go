package operate

import (
	"bytes"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/test/harness"
)

var leaver = simulator.Employee{UserID: "leaver", EmployeeID: "E-70707", FirstName: "Firstgone", LastName: "Lastgone", Email: "leaver@example.com"}

const leaversStreet = "7 Gone Street"

// tracesOfLeaver names the tables in which any row, replaced ones too, has any of the person's data.
func (s stack) tracesOfLeaver(t *testing.T) (tables []string) {
	all, err := s.store.Tables(t.Context())
	require.NoError(t, err)
	names := []string{"settled_orders", "settled_lines", "settled_payments"}
	for _, table := range all {
		names = append(names, table.Name)
	}
	for _, name := range names {
		var rows uint64
		require.NoError(t, s.store.Conn().QueryRow(t.Context(), "SELECT count() FROM "+warehouse.StoreDatabase+"."+name+
			" WHERE multiSearchAnyCaseInsensitive(formatRow('TSV', *), [$1, $2, $3, $4, $5])",
			leaver.Email, leaver.EmployeeID, leaver.FirstName, leaver.LastName, leaversStreet).Scan(&rows))
		if rows > 0 {
			tables = append(tables, name)
		}
	}
	return tables
}

func TestErasureRemovesAPersonAndKeepsTheMoney(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	s := startStack(t, refundKey(t, simulator.UberPaySigner()).With(harness.Settings{"TALLYHOOK_DATA_DIR": data, "TALLYHOOK_LOG_LEVEL": "debug"}))
	ride := func(id, fare string) simulator.Order {
		order := simulator.SampleOrder(id, fare, "USD")
		order.Employee, order.Place.Address = leaver, leaversStreet
		return order
	}
	importStatement := func(orders ...simulator.Order) {
		file := filepath.Join(t.TempDir(), "statement.csv")
		require.NoError(t, os.WriteFile(file, simulator.StatementOf(orders...).CSV(), 0o600))
		s.succeed(t, "reconcile", file)
	}
	theirs, colleagues := ride("theirs", "10"), simulator.SampleOrder("colleagues", "20", "USD")
	s.storeReceipt(t, theirs)
	s.storeReceipt(t, colleagues)
	importStatement(theirs, colleagues)
	payment, program := simulator.SamplePayment("paid", 5000, "usd"), simulator.SampleProgram("program", "0", "USD")
	payment.CustomerEmail = strings.ToUpper(leaver.Email)
	s.Providers.PutPayment(payment)
	s.Providers.PutProgram(program)
	recipients := simulator.SampleRecipients(2)
	recipients[0].Name, recipients[0].Email = leaver.FirstName+" "+leaver.LastName, leaver.Email
	s.Send(t, s.Providers.PaymentWebhook(simulator.PaymentCompleted, payment),
		s.Providers.VoucherWebhook(simulator.VoucherEvent{Type: simulator.VoucherCodeDistributed, Program: program, Recipients: recipients}))
	refund := simulator.Refund{ID: "refund", Reference: "paid", Amount: decimal.NewFromInt(3), Currency: "BRL", Description: "Asked by Firstgone, " + leaver.Email}
	answer, err := s.Providers.RefundSender(s.PublicURL).Deliver(t.Context(), refund.Body())
	require.NoError(t, err)
	require.Equal(t, http.StatusCreated, answer.HTTPStatus)
	s.AwaitDrained(t)

	const money = `SELECT (SELECT count() FROM spend), (SELECT sum(amount) FROM receipts), (SELECT sum(amount) FROM statement_lines),
		(SELECT sum(amount) FROM spend), (SELECT sum(amount) FROM payments), (SELECT sum(amount) FROM refunds)`
	before, traces := s.Rows(t, money), s.tracesOfLeaver(t)
	require.Subset(t, traces, []string{"payloads", "receipts", "statement_copies", "payments", "voucher_events", "refunds"})

	preview := s.succeed(t, "erase", "--email", leaver.Email, "--dry-run")
	assert.Contains(t, preview, "Firstgone Lastgone")
	requireRefused(t, s.CLI(t, "erase", "--email", leaver.Email), "nothing was erased")
	requireRefused(t, s.CLI(t, "erase", "--email", "Lastgone", "--yes"), "address")
	assert.Subset(t, s.tracesOfLeaver(t), traces)

	s.succeed(t, "erase", "--email", leaver.Email, "--yes")
	s.AwaitDrained(t)
	assert.Empty(t, s.tracesOfLeaver(t))
	assert.Equal(t, before, s.Rows(t, money))
	assert.Equal(t, []string{"colleagues|employee-0042@example.com", "theirs|[erased]"}, s.Rows(t, "SELECT order_id, email FROM receipts ORDER BY 1"))
	assert.Empty(t, s.audit(t, 0))
	assert.NotContains(t, s.succeed(t, "refunds", "list", "--format", "json"), "Firstgone")

	// The providers still know the person.
	later := ride("later", "5")
	s.storeReceipt(t, later)
	s.succeed(t, "replay", "--all", "--refetch")
	importStatement(theirs, colleagues, later)
	s.AwaitDrained(t)
	assert.Empty(t, s.tracesOfLeaver(t))
	assert.Equal(t, []string{"3|35"}, s.Rows(t, "SELECT count(), sum(amount) FROM statement_lines"))
	assert.Empty(t, s.audit(t, 0))

	assert.NotContains(t, strings.ToLower(s.Output()), leaver.Email)
	assert.Empty(t, filesHolding(t, filepath.Dir(s.store.Server.ReaderPasswordFile()), leaver.Email))
	assert.Empty(t, filesHolding(t, filepath.Join(data, "nats", "jetstream", "$G", "streams", "KV_ERASED"), leaver.Email))
}

func filesHolding(t *testing.T, folder, text string) (paths []string) {
	require.DirExists(t, folder)
	require.NoError(t, filepath.WalkDir(folder, func(path string, _ fs.DirEntry, _ error) error {
		// A file that cannot be read is a folder, or was merged away meanwhile.
		if content, _ := os.ReadFile(path); bytes.Contains(bytes.ToLower(content), []byte(text)) {
			paths = append(paths, path)
		}
		return nil
	}))
	return paths
}

func TestRetentionExpiresPayloadsAndKeepsFacts(t *testing.T) {
	t.Parallel()
	s := startStack(t, harness.Settings{"TALLYHOOK_RAW_RETENTION": "3s"})
	s.storeReceipt(t, simulator.SampleOrder("old", "10", "USD"))
	require.Eventually(t, func() bool {
		count, err := s.store.CountPayloads(t.Context(), warehouse.Period{})
		return err == nil && count == 0
	}, teststack.Patience, teststack.Tick)

	assert.Contains(t, s.succeed(t, "audit"), "have expired, so their facts can be neither checked nor rebuilt")
	replayed := s.CLI(t, "replay", "--all")
	assert.Contains(t, replayed.Stdout+replayed.Stderr, "expired")
	assert.Equal(t, []string{"10"}, s.Rows(t, "SELECT sum(amount) FROM receipts"))
	s.awaitNoTrouble(t)
}
