package vouchers_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestCreateAndList(t *testing.T) {
	nats, clickHouse := teststack.NATS(t), teststack.Warehouse(t)
	instance := harness.StartInstance(t, harness.Settings{
		"TALLYHOOK_NATS_URL": nats.URL(), "TALLYHOOK_CLICKHOUSE_URL": clickHouse.Server.WriterURL(),
		"TALLYHOOK_POLL_INTERVAL": "0", "TALLYHOOK_LOG_LEVEL": "debug",
	})
	uber := instance.Providers
	create := func(t *testing.T, fault simulator.AdminFault, args ...string) harness.Result {
		uber.SetCreateFault(fault)
		before := uber.CreateRequests()
		result := createVia(t, instance.Console.URL, args...)
		assert.Equal(t, 1, uber.CreateRequests()-before, "requests that reached Uber")
		return result
	}
	latest := func() simulator.Creation { return uber.Creations()[len(uber.Creations())-1] }

	t.Run("the code is printed and kept nowhere, and the program needs no webhook", func(t *testing.T) {
		result := create(t, simulator.AdminFault{}, examplePath(t))
		require.Zero(t, result.ExitCode, result.Stderr)
		id, code := latest().Program.ID, latest().CodeText
		assert.Equal(t, "Program  "+id+" (production)\nCode     "+code+"\nLink     https://vouchers.example.com/"+code+"\n", result.Stdout)
		instance.Await(t, "SELECT program_id, organization_id, status, exposure FROM voucher_programs", id+"|acme|upcoming|9000")
		instance.Await(t, "SELECT source, subject_id, state FROM deliveries", "voucher_poll|"+id+"|stored")
		assert.Empty(t, instance.Rows(t, "SELECT 1 FROM voucher_events"))

		var payloads string
		require.NoError(t, clickHouse.Conn().QueryRow(t.Context(), "SELECT toString(groupArray((body, resource))) FROM tallyhook_store.payloads").Scan(&payloads))
		assert.Contains(t, payloads, id)
		assert.Contains(t, instance.Output(), id)
		assert.NotContains(t, payloads+instance.Output()+result.Stderr, code)
	})

	t.Run("a sandbox program with many codes, and an exact amount", func(t *testing.T) {
		result := create(t, simulator.AdminFault{}, "--sandbox", "--format", "json", saved(t, `{
			"name": "=Lunch", "creator_email": "a@example.com", "currency_code": "EUR", "starts_at": "today", "ends_at": "today + 2 days",
			"code_scheme": "MULTI_CODE_SINGLE_REDEEM", "number_of_codes": 1, "value_per_trip_max_amount": 9007199254740.93}`))
		require.Zero(t, result.ExitCode, result.Stderr)
		assert.JSONEq(t, `{"program_id":"`+latest().Program.ID+`","environment":"sandbox"}`, result.Stdout)
		assert.Contains(t, string(latest().Request), `"value_per_trip_max_amount":9007199254740.93}`)
		instance.Await(t, "SELECT value_per_trip_max_amount FROM voucher_programs WHERE environment = 'sandbox'", "9007199254740.93")
	})

	t.Run("list filters", func(t *testing.T) {
		for flags, rows := range map[string]int{
			"": 2, "--sandbox": 1, "--status Upcoming": 1, "--organization acme": 2, `--organization o'\`: 0,
			"--ask-uber --organization acme": 1, "--ask-uber --organization acme --status canceled": 0,
		} {
			result := instance.CLI(t, strings.Fields("vouchers list --format json "+flags)...)
			require.Zero(t, result.ExitCode, result.Stderr)
			assert.Equal(t, rows, strings.Count(result.Stdout, "\n"), flags)
		}
	})

	t.Run("the console checks the program itself", func(t *testing.T) {
		before := uber.CreateRequests()
		_, err := instance.Console.CreateVoucherProgram(t.Context(), consoleapi.CreateVoucherProgram{
			VoucherOrganization: consoleapi.VoucherOrganization{OrganizationID: "acme"}, Program: json.RawMessage(`{"name":"a"}`),
		})
		var refusal *consoleapi.Error
		require.ErrorAs(t, err, &refusal)
		assert.Equal(t, consoleapi.VoucherInvalid, refusal.Code)
		assert.Contains(t, refusal.Message, "creator_email: is required")
		assert.Equal(t, before, uber.CreateRequests())
	})

	t.Run("each refusal is explained", func(t *testing.T) {
		for advice, fault := range map[string]simulator.AdminFault{
			"Correct what its message names": {Status: 400},
			"has no payment account":         {Status: 402},
			"creator_email must name":        {Status: 403, Code: "user_not_allowed"},
			"has not approved this app":      {Status: 403, Code: "unauthorized"},
			"Check the ids":                  {Status: 404},
			"generating codes":               {Status: 409, Code: "code_generation_in_progress"},
			"over Uber's rate limit":         {Status: 429},
		} {
			result := create(t, fault, examplePath(t))
			assert.Equal(t, 2, result.ExitCode)
			assert.Regexp(t, `(?s)was not created.*Simulated refusal.*`+advice, result.Stderr)
		}
	})

	t.Run("a request that may have arrived is not repeated, and can be looked up", func(t *testing.T) {
		for _, fault := range []simulator.AdminFault{{Drop: true}, {Status: 500}, {Status: 303}, {Body: "<html>"}, {Body: "{}"}} {
			fault.AfterActing = true
			result := create(t, fault, examplePath(t))
			assert.Equal(t, 1, result.ExitCode)
			assert.Contains(t, result.Stderr, "may have been created")
			assert.Contains(t, instance.CLI(t, "vouchers", "list", "--ask-uber", "--organization", "acme").Stdout, latest().Program.ID)
		}
	})

	t.Run("the id and code are printed even if the broker has gone", func(t *testing.T) {
		result := create(t, simulator.AdminFault{BeforeAnswer: nats.Close}, examplePath(t))
		assert.Zero(t, result.ExitCode)
		assert.Contains(t, result.Stdout, latest().Program.ID)
		assert.Contains(t, result.Stdout, latest().CodeText)
		assert.Contains(t, result.Stderr, "Do not create it again: the program could not be queued")
	})
}
