package vouchers_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestAnEventsLinkDecidesOnlyItsFetch(t *testing.T) {
	instance := harness.StartInstance(t, harness.Settings{"TALLYHOOK_POLL_INTERVAL": "0"})
	uber := instance.Providers
	send := func(id string, environment simulator.Environment, event simulator.VoucherEvent) {
		event.Type, event.Recipients = simulator.VoucherCodeDistributed, simulator.SampleRecipients(2)
		event.Program = simulator.SampleProgram(id, "12.5", "USD")
		event.Program.OrganizationID, event.Program.OwnerID, event.Program.Environment = "agency", "owner", environment
		uber.PutProgram(event.Program)
		instance.Send(t, uber.VoucherWebhook(event))
	}
	send("a-manager", simulator.Production, simulator.VoucherEvent{})
	send("b-owner", simulator.Production, simulator.VoucherEvent{HrefNamesOwner: true})
	send("c-stranger", simulator.Sandbox, simulator.VoucherEvent{Href: uber.URLs().UberSandbox + "/v1/organizations/stranger/voucher-programs/c-stranger"})
	elsewhere := strings.Replace(uber.URLs().Uber, "127.0.0.1", "localhost", 1)
	send("d-elsewhere", simulator.Production, simulator.VoucherEvent{Href: elsewhere + "/v1/organizations/owner/voucher-programs/d-elsewhere"})

	const events = "SELECT program_id, organization_id, campaign_organization_id, environment, problem LIKE 'resource_href %' FROM voucher_events ORDER BY 1"
	instance.Await(t, "SELECT subject_id, state FROM deliveries ORDER BY 1", "a-manager|stored", "b-owner|stored", "c-stranger|dead", "d-elsewhere|dead")
	instance.Await(t, events,
		"a-manager|agency|owner|production|0", "b-owner|agency|owner|production|0", "c-stranger|agency|owner|sandbox|1", "d-elsewhere|agency|owner||1")
	instance.Await(t, "SELECT program_id, organization_id, usage_amount FROM voucher_programs ORDER BY 1", "a-manager|agency|12.5", "b-owner|agency|12.5")
	instance.Await(t, "SELECT count() FROM voucher_distributions", "8")
	assert.Equal(t, 2, uber.Fetches())

	instance.Stop(t)
	instance.Settings["TALLYHOOK_UBER_API_URL"] = elsewhere
	instance.StartAgain(t)
	require.Zero(t, instance.CLI(t, "replay", "--dead").ExitCode)
	instance.Await(t, "SELECT state FROM deliveries WHERE subject_id = 'd-elsewhere'", "stored")
	instance.Await(t, events+" LIMIT 3, 9", "d-elsewhere|agency|owner|production|0")
	instance.Await(t, "SELECT count() FROM voucher_distributions", "8")
}
