package sftp_test

import (
	"bytes"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

func awaitCheck(t *testing.T, instance *harness.Instance, name string, want consoleapi.CheckResult, detail string) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		diagnosis, err := consoleapi.Get[consoleapi.Diagnosis](t.Context(), instance.Console, consoleapi.DoctorPath)
		require.NoError(c, err)
		found := map[string]consoleapi.Check{}
		for _, check := range diagnosis.Checks {
			found[check.Name] = check
		}
		assert.Equal(c, want, found[name].Result, found[name].Detail)
		assert.Contains(c, found[name].Detail, detail)
	}, teststack.Patience, 5*teststack.Tick)
}

func TestStatementsArriveByThemselves(t *testing.T) {
	server, clickHouse, providers := startOpenSSH(t), teststack.ClickHouse(t), harness.Providers(t)
	order := func(id, amount string) simulator.Order {
		order := simulator.SampleOrder(id, amount, "EUR")
		providers.PutOrder(order)
		return order
	}
	csv := func(orders ...simulator.Order) []byte { return simulator.StatementOf(orders...).CSV() }
	lost, second := order("lost", "10"), order("second", "20")
	server.put(t, "daily_trips-2026_03_01.csv", csv(lost))
	server.put(t, "daily_trips-2026_03_02.csv", csv(second))
	server.put(t, "monthly/monthly_statement-2026_03.csv", csv(lost, second))
	server.put(t, "monthly/monthly_statement-2026_03.pdf", []byte("%PDF"))

	settings := server.settings.With(harness.Settings{
		"TALLYHOOK_NATS_URL": teststack.NATS(t).URL(), "TALLYHOOK_CLICKHOUSE_URL": clickHouse.WriterURL(), "TALLYHOOK_CLICKHOUSE_READER_URL": clickHouse.ReaderURL(),
	})
	first := harness.StartInstanceWith(t, providers, settings)
	const total, imports = "SELECT sum(amount) FROM statement_lines", "SELECT count() FROM actions WHERE action = 'statement.import'"

	t.Run("files are imported, and it says if their organization is unknown", func(t *testing.T) {
		awaitCheck(t, first, "uber_sftp_files", consoleapi.CheckWarning, "the organization of 3 statements is unknown")
		awaitCheck(t, first, "uber_sftp", consoleapi.CheckOK, "3 statements")
		first.Await(t, total, "30")
		first.Await(t, "SELECT actor, count() FROM actions GROUP BY actor", "sftp|3")
	})

	first.Stop(t)
	first.Settings["TALLYHOOK_UBER_SFTP_ORGANIZATION_ID"] = lost.Organization.ID
	first.StartAgain(t)
	replica := harness.StartInstanceWith(t, providers, settings.With(harness.Settings{"TALLYHOOK_UBER_SFTP_ORGANIZATION_ID": lost.Organization.ID}))

	t.Run("lost webhooks are recovered, and two replicas take a file once", func(t *testing.T) {
		first.Await(t, "SELECT order_id, verdict FROM reconciliation ORDER BY order_id", "lost|matched", "second|matched")
		awaitCheck(t, replica, "uber_sftp_files", consoleapi.CheckOK, "3 files taken")
		server.put(t, "daily_trips-2026_03_01.csv", csv(lost))
		server.awaitRounds(t)
		first.Await(t, imports, "6")
	})

	t.Run("a bad file is reported, stops no other, and is taken once it is mended", func(t *testing.T) {
		server.put(t, "daily_trips-2026_03_03.csv", []byte("a,b\n1,2\n"))
		server.put(t, "daily_trips-2026_03_04.csv", csv(order("fourth", "40")))
		first.Await(t, total, "70")
		awaitCheck(t, replica, "uber_sftp_files", consoleapi.CheckFailed, "daily_trips-2026_03_03.csv: ")
		assert.Equal(t, 1, first.CLI(t, "status").ExitCode)
		server.put(t, "daily_trips-2026_03_03.csv", csv(order("third", "30")))
		first.Await(t, total, "100")
		awaitCheck(t, replica, "uber_sftp_files", consoleapi.CheckOK, "5 files taken")
	})

	t.Run("a file that changes replaces its earlier version, and can change back", func(t *testing.T) {
		for _, version := range []struct {
			content []byte
			total   string
		}{
			{csv(order("fourth", "41")), "101"},
			{csv(order("fourth", "41"), order("late", "5")), "106"},
			{csv(order("fourth", "40")), "100"},
		} {
			server.put(t, "daily_trips-2026_03_04.csv", version.content)
			first.Await(t, total, version.total)
			first.Await(t, "SELECT count() FROM statements WHERE file_name = 'daily_trips-2026_03_04.csv'", "1")
		}
	})

	t.Run("a file that contradicts another is not imported", func(t *testing.T) {
		server.put(t, "daily_trips-2026_03_05.csv", csv(simulator.SampleOrder("second", "21", "EUR")))
		awaitCheck(t, first, "uber_sftp_files", consoleapi.CheckFailed, "would then count twice")
		first.Await(t, total, "100")
		require.NoError(t, os.Remove(server.path("daily_trips-2026_03_05.csv")))
		awaitCheck(t, first, "uber_sftp_files", consoleapi.CheckOK, "5 files taken")
	})

	t.Run("a file that was removed by hand stays removed", func(t *testing.T) {
		id := first.Rows(t, "SELECT statement_id FROM statements WHERE file_name = 'daily_trips-2026_03_03.csv'")[0]
		require.Zero(t, first.CLI(t, "statements", "remove", id).ExitCode)
		server.put(t, "daily_trips-2026_03_03.csv", csv(order("third", "30")))
		server.put(t, "daily_trips-2026_02_28.csv", csv(order("third", "30")))
		server.awaitRounds(t)
		assert.Equal(t, []string{"70"}, first.Rows(t, total))
	})

	t.Run("a file that is written slowly counts once, and whole", func(t *testing.T) {
		file, err := os.Create(server.path("daily_trips-2026_03_06.csv"))
		require.NoError(t, err)
		defer file.Close()
		for _, line := range bytes.SplitAfter(csv(order("slow-1", "100"), order("slow-2", "200"), order("slow-3", "400")), []byte("\n")) {
			_, err := file.Write(line)
			require.NoError(t, err)
			time.Sleep(250 * time.Millisecond)
		}
		first.Await(t, total, "770")
		first.Await(t, "SELECT lines FROM statements WHERE file_name = 'daily_trips-2026_03_06.csv'", "3")
	})

	replica.Stop(t)
	server.Stop(t)
	awaitCheck(t, first, "uber_sftp", consoleapi.CheckFailed, "refused")
	awaitCheck(t, first, "uber_sftp_files", consoleapi.CheckWarning, "no look for statements has succeeded")
	server.put(t, "daily_trips-2026_03_07.csv", csv(order("seventh", "1000")))
	server.start(t)
	first.Await(t, total, "1770")

	t.Run("a server with another host key gets no sign-in", func(t *testing.T) {
		first.Stop(t)
		_, other := newEd25519(t)
		signIns := strings.Count(server.Output(), "Accepted publickey")
		wary := harness.StartInstanceWith(t, providers, settings.With(harness.Settings{"TALLYHOOK_UBER_SFTP_HOST_KEY": string(other)}))
		awaitCheck(t, wary, "uber_sftp", consoleapi.CheckFailed, "which is not in TALLYHOOK_UBER_SFTP_HOST_KEY")
		assert.Equal(t, signIns, strings.Count(server.Output(), "Accepted publickey"))
	})
}
