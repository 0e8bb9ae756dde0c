package vouchers_test

import (
	"encoding/csv"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestCodesAndCancel(t *testing.T) {
	clickHouse := teststack.Warehouse(t)
	instance := harness.StartInstance(t, harness.Settings{
		"TALLYHOOK_CLICKHOUSE_URL": clickHouse.Server.WriterURL(), "TALLYHOOK_POLL_INTERVAL": "0", "TALLYHOOK_LOG_LEVEL": "debug",
	})
	uber := instance.Providers
	put := func(id string) simulator.Program {
		program := simulator.SampleProgram(id, "19.99", "USD")
		program.OrganizationID = "acme"
		uber.PutProgram(program)
		return program
	}
	vouchers := func(t *testing.T, words string) harness.Result {
		return instance.CLI(t, strings.Fields("vouchers "+words+" --organization acme")...)
	}

	t.Run("codes come with their usage, in each format", func(t *testing.T) {
		uber.PutCodes(put("few"), []simulator.ProgramCode{
			{Code: simulator.Code{UUID: "c-1", Text: "SIMUSED"}, MaxRedemptions: 1, Trips: 2, Usage: decimal.RequireFromString("19.99")},
			{Code: simulator.Code{UUID: "c-2", Text: "SIMGONE"}, MaxRedemptions: 1, CanceledAt: time.Date(2026, 10, 1, 9, 0, 0, 0, time.UTC)},
		})
		assert.Equal(t, harness.Result{Stdout: `code_id,code_text,redemption_link,max_redemptions,usage_count,usage_amount,currency,canceled_at
c-1,SIMUSED,https://vouchers.example.com/SIMUSED,1,2,19.99,USD,
c-2,SIMGONE,https://vouchers.example.com/SIMGONE,1,0,0,USD,2026-10-01T09:00:00Z
`}, vouchers(t, "codes few --format csv"))
		assert.Contains(t, vouchers(t, "codes few --format json").Stdout, `"usage_count":2,"usage_amount":19.99,"currency":"USD","canceled_at":null}`)
		assert.Regexp(t, `c-1 +SIMUSED .* 19\.99 +USD`, vouchers(t, "codes few").Stdout)
	})

	t.Run("the largest program's codes all arrive", func(t *testing.T) {
		uber.PutCodes(put("many"), simulator.NewCodes(30_000, 1))
		result := vouchers(t, "codes many --format csv")
		require.Zero(t, result.ExitCode, result.Stderr)
		rows, err := csv.NewReader(strings.NewReader(result.Stdout)).ReadAll()
		require.NoError(t, err)
		assert.Len(t, rows, 1+30_000)
	})

	t.Run("a program that is not there is named as the cause", func(t *testing.T) {
		for words, cause := range map[string]string{
			"codes none": "Check the ids", "codes few --sandbox": "Check the ids", "cancel none --yes": "Check the ids",
			"codes ..": "cannot be part of a URL", "cancel .. --yes": "cannot be part of a URL",
		} {
			result := vouchers(t, words)
			assert.Equal(t, 2, result.ExitCode, words)
			assert.Contains(t, result.Stderr, cause, words)
		}
	})

	t.Run("cancel asks first, and names the program", func(t *testing.T) {
		program := put("asked")
		instance.Send(t, uber.VoucherWebhook(simulator.VoucherEvent{Type: simulator.VoucherCreated, Program: program}))
		instance.Await(t, "SELECT status FROM voucher_programs WHERE program_id = 'asked'", "active")
		answer := func(text string) int {
			command := exec.CommandContext(t.Context(), harness.Binary(t), "vouchers", "cancel", "--organization", "acme", "asked")
			command.Env, command.Stdin = harness.Settings{"TALLYHOOK_CONSOLE_URL": instance.Console.URL}.Environment(), strings.NewReader(text)
			output, _ := command.CombinedOutput()
			assert.Contains(t, string(output), `It is named "Example program" and is active`)
			return command.ProcessState.ExitCode()
		}
		for _, no := range []string{"", "\n", "n\n", "yesterday\n"} {
			assert.Equal(t, 2, answer(no))
			assert.Equal(t, simulator.ProgramActive, uber.ProgramStatus(program))
		}
		assert.Zero(t, answer("Y\r\n"))
		assert.Equal(t, []string{"canceled|true"}, instance.Rows(t, "SELECT status, is_disabled FROM voucher_programs WHERE program_id = 'asked'"))
		assert.Equal(t, harness.Result{Stdout: "Program asked (production) is canceled.\n"}, vouchers(t, "cancel asked --yes"), "a repeat")
	})

	t.Run("the exit code of a cancel that fails says what is known", func(t *testing.T) {
		program := put("troubled")
		defer uber.SetCancelFault(simulator.AdminFault{})
		for _, c := range []struct {
			fault    simulator.AdminFault
			exitCode int
			says     string
		}{
			{simulator.AdminFault{Status: 403}, 2, "https://business.uber.com/authorize?client_id=" + uber.Credentials().UberClientID +
				"&scope=organizations.voucher_programs.aggregator&redirect_uri=YOUR_REDIRECT_URI&app_name=YOUR_APP_NAME"},
			{simulator.AdminFault{Status: 500}, 1, "may have been canceled"},
			{simulator.AdminFault{Drop: true, AfterActing: true}, 0, "is canceled"},
		} {
			uber.SetCancelFault(c.fault)
			result := vouchers(t, "cancel troubled --yes")
			assert.Equal(t, c.exitCode, result.ExitCode)
			assert.Contains(t, result.Stdout+result.Stderr, c.says)
			assert.Equal(t, c.exitCode == 0, uber.ProgramStatus(program) == simulator.ProgramCanceled)
		}
	})

	t.Run("no code was stored or logged", func(t *testing.T) {
		var payloads string
		require.NoError(t, clickHouse.Conn().QueryRow(t.Context(), "SELECT toString(groupArray((body, resource))) FROM tallyhook_store.payloads").Scan(&payloads))
		assert.Contains(t, payloads, "troubled")
		assert.NotContains(t, payloads+instance.Output(), "SIM")
	})
}
