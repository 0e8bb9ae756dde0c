// Package commands_test uses the built binary's commands as a new user would.
package commands_test

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestTheDemoChecksItsTotalsAndIgnoresRealSettings(t *testing.T) {
	t.Parallel()
	teststack.Engine(t)
	untouched := t.TempDir()
	result := harness.Run(t, harness.Settings{
		"TALLYHOOK_DATA_DIR": untouched, "TALLYHOOK_NATS_URL": "nats://127.0.0.1:1", "TALLYHOOK_UBER_SIGNING_KEYS": "real",
		"TALLYHOOK_LISTEN": "127.0.0.1:0", "TALLYHOOK_CONSOLE_LISTEN": "127.0.0.1:0",
	}, "demo", "--exit", "--size", "0.2")
	require.Zero(t, result.ExitCode, result.Stdout+result.Stderr)
	assert.Contains(t, result.Stdout, "simulated")
	assert.Regexp(t, `Receipts, production, USD +\d.* ok`, result.Stdout)
	assert.Contains(t, result.Stdout, "Every figure matches")
	assert.Contains(t, result.Stdout, "A month to practise on")
	assert.NotContains(t, result.Stdout+result.Stderr, "level=")
	entries, err := os.ReadDir(untouched)
	require.NoError(t, err)
	assert.Empty(t, entries)
}

func TestTheShellCompletesFlagValues(t *testing.T) {
	t.Parallel()
	const noFiles, files = ":4", ":0"
	for args, want := range map[string]string{
		"query --format":          "table json csv parquet " + noFiles,
		"journal --format":        "csv xlsx " + noFiles,
		"reconcile --date-order":  "dmy mdy ymd " + noFiles,
		"deliveries list --state": "pending stored ignored dead " + noFiles,
		"run --log-level":         "debug info warn error " + noFiles,
		"months close --note":     noFiles,
		"journal --accounts":      files,
	} {
		offered := harness.Run(t, nil, append(strings.Fields("__complete "+args), "")...).Stdout
		assert.Equal(t, want, strings.Join(strings.Fields(offered), " "), args)
	}
}

func TestMistakesEndWithAMessage(t *testing.T) {
	t.Parallel()
	for want, c := range map[string]struct {
		settings harness.Settings
		args     string
	}{
		"did you mean TALLYHOOK_UBER_SIGNING_KEYS?": {harness.Settings{"TALLYHOOK_UBER_SIGNING_KEY": "k"}, "run"},
		"TALLYHOOK_UBER_SIGNING_KEYS is empty":      {harness.Settings{"TALLYHOOK_UBER_SIGNING_KEYS": ""}, "run"},
		"needs TALLYHOOK_CONSOLE_TOKEN":             {nil, "run --console-listen 0.0.0.0:0"},
		"no source is on":                           {nil, "ingest"},
		"set TALLYHOOK_NATS_URL":                    {nil, "sink"},
		"set TALLYHOOK_CLICKHOUSE_URL":              {nil, "migrate"},
		"Start `tallyhook run`":                     {nil, "query --console-url http://127.0.0.1:1 SELECT"},
		"Usage: tallyhook query SQL":                {nil, "query"},
		"Did you mean this?":                        {nil, "qurey"},
	} {
		result := harness.Run(t, c.settings, strings.Fields(c.args)...)
		assert.Equal(t, 2, result.ExitCode, c.args)
		assert.Contains(t, result.Stderr, want)
		assert.Empty(t, result.Stdout)
	}
	assert.Regexp(t, `^tallyhook \S+ \(go`, harness.Run(t, nil, "version").Stdout)
}

func TestARunningInstance(t *testing.T) {
	t.Parallel()
	instance := harness.StartInstance(t, harness.Settings{"TALLYHOOK_CONSOLE_TOKEN": "console-token", "TALLYHOOK_CONSOLE_HOSTS": "books.test"})
	payment := simulator.SamplePayment("=cmd", 1999, "EUR")
	instance.Providers.PutPayment(payment)
	instance.Send(t, instance.Providers.PaymentWebhook(simulator.PaymentCompleted, payment))
	instance.Await(t, "SELECT count() FROM payments", "1")

	t.Run("query prints each format", func(t *testing.T) {
		for format, want := range map[string]string{
			"table": "transaction_id  amount\n──────────────  ──────\n=cmd             19.99\n",
			"json":  `{"transaction_id":"=cmd","amount":19.99}` + "\n",
			"csv":   "transaction_id,amount\n'=cmd,19.99\n",
		} {
			assert.Equal(t, harness.Result{Stdout: want}, instance.CLI(t, "query", "--format", format, "SELECT transaction_id, amount FROM payments"))
		}
	})

	t.Run("query fails on what it may not do, also halfway", func(t *testing.T) {
		for sql, want := range map[string]string{
			"DROP VIEW payments":                                              "privileges",
			"SELECT body FROM tallyhook_store.payloads":                       "privileges",
			"SELECT amont FROM payments":                                      "amount",
			"SELECT throwIf(number = 100000, 'halfway') FROM numbers(200000)": "halfway",
		} {
			result := instance.CLI(t, "query", sql)
			assert.Equal(t, 2, result.ExitCode, sql)
			assert.Contains(t, result.Stderr, want)
		}
	})

	t.Run("the console lets in only its own", func(t *testing.T) {
		const token = "Authorization: Bearer console-token"
		for headers, want := range map[string]int{
			token:                                  http.StatusOK,
			token + ",Host: books.test":            http.StatusOK,
			token + ",Sec-Fetch-Site: same-origin": http.StatusOK,
			"Accept: */*":                          http.StatusUnauthorized,
			"Authorization: Bearer console-toke":   http.StatusUnauthorized,
			token + ",Host: rebound.test":          http.StatusForbidden,
			token + ",Origin: http://other.test":   http.StatusForbidden,
			token + ",Origin: null":                http.StatusForbidden,
			token + ",Sec-Fetch-Site: same-site":   http.StatusForbidden,
		} {
			request, err := http.NewRequestWithContext(t.Context(), http.MethodPost,
				instance.Console.URL+consoleapi.Prefix+consoleapi.QueryPath, strings.NewReader(`{"sql":"SELECT 1"}`))
			require.NoError(t, err)
			for header := range strings.SplitSeq(headers, ",") {
				name, value, _ := strings.Cut(header, ": ")
				request.Header.Set(name, value)
			}
			request.Host = request.Header.Get("Host")
			response, err := http.DefaultClient.Do(request)
			require.NoError(t, err)
			require.NoError(t, response.Body.Close())
			assert.Equal(t, want, response.StatusCode, headers)
		}
		status, _ := harness.Get(t, instance.Console.URL+"/readyz")
		assert.Equal(t, http.StatusOK, status)
	})

	t.Run("a BI tool connects as the banner says", func(t *testing.T) {
		banner := regexp.MustCompile(`clickhouse://(\w+)@(\S+) .*\n +password in +(.+)`).FindStringSubmatch(instance.Output())
		require.NotNil(t, banner, instance.Output())
		assert.Contains(t, instance.Output(), instance.PublicURL+"/webhooks/uber")
		password, err := os.ReadFile(banner[3])
		require.NoError(t, err)
		reader, err := warehouse.NewReader(warehouse.Options{URL: "clickhouse://" + banner[1] + ":" + strings.TrimSpace(string(password)) + "@" + banner[2]})
		require.NoError(t, err)
		assert.Equal(t, []string{"19.99"}, teststack.Store{Reader: reader}.SQL().Rows(t, "SELECT sum(amount) FROM payments"))
	})

	t.Run("a second run on the folder is refused", func(t *testing.T) {
		result := harness.Run(t, instance.Settings, "run")
		assert.Equal(t, 2, result.ExitCode)
		assert.Contains(t, result.Stderr, instance.Settings["TALLYHOOK_DATA_DIR"])
	})

	t.Run("SIGTERM lets a request under way finish", func(t *testing.T) {
		address, body := instance.Settings["TALLYHOOK_LISTEN"], `{"event":"payment.expired","transactionId":"drained","amount":5,"currency":"jpy"}`
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
		require.NoError(t, err)
		defer conn.Close()
		answers := bufio.NewReader(conn)
		status := func() int {
			response, err := http.ReadResponse(answers, nil)
			require.NoError(t, err)
			defer response.Body.Close()
			return response.StatusCode
		}
		fmt.Fprintf(conn, "POST /webhooks/ultrapay/%s HTTP/1.1\r\nHost: test\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n", instance.Sender.URLToken, len(body))
		require.Equal(t, http.StatusContinue, status())
		instance.Signal(syscall.SIGTERM)
		require.Eventually(t, func() bool {
			probe, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
			return err != nil || probe.Close() != nil
		}, teststack.Patience, teststack.Tick)
		fmt.Fprint(conn, body)
		require.Equal(t, http.StatusOK, status())
		<-instance.Exited()
		require.Zero(t, instance.Stop(t))

		instance.StartAgain(t)
		instance.Await(t, "SELECT status, amount FROM payments WHERE transaction_id = 'drained'", "expired|5")
	})
}

func TestSingleRolesWorkOffWhatSimulateSends(t *testing.T) {
	t.Parallel()
	clickHouse, public, console := teststack.ClickHouse(t), harness.FreeAddress(t), harness.FreeAddress(t)
	simulate := harness.Start(t, nil, "simulate", "--port", "0", "--size", "0.05", "--target", "http://"+public)
	require.Eventually(t, func() bool { return strings.Contains(simulate.Output(), "Waiting for") }, teststack.Patience, teststack.Tick)
	settings := harness.Settings{
		"TALLYHOOK_NATS_URL": teststack.NATS(t).URL(), "TALLYHOOK_CLICKHOUSE_URL": clickHouse.WriterURL(),
		"TALLYHOOK_LISTEN": public, "TALLYHOOK_CONSOLE_LISTEN": console, "TALLYHOOK_UBER_RATE_LIMIT": "0",
	}
	for _, printed := range regexp.MustCompile(`(?m)^(TALLYHOOK_\w+)=(.*)$`).FindAllStringSubmatch(simulate.Output(), -1) {
		settings[printed[1]] = printed[2]
	}
	assert.Contains(t, harness.Run(t, settings, "migrate").Stdout, "The schema is at version")
	for _, role := range []string{"sink", "enricher", "console", "ingest"} {
		metrics := harness.FreeAddress(t)
		harness.Start(t, settings, role, "--metrics-listen", metrics).AwaitReady(t, "http://"+metrics)
	}

	expected := regexp.MustCompile(`# Receipts, production, USD +(\S+) in (\d+)\n`)
	require.Eventually(t, func() bool { return expected.MatchString(simulate.Output()) }, teststack.Patience, teststack.Tick)
	figures := expected.FindStringSubmatch(simulate.Output())
	harness.ConsoleQuerier(consoleapi.Client{URL: "http://" + console}).Await(t,
		"SELECT sum(amount), count() FROM receipts WHERE environment = 'production' AND currency = 'USD'", figures[1]+"|"+figures[2])
}
