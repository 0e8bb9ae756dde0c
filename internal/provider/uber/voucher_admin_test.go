package uber_test

import (
	"errors"
	"fmt"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/simulator"
)

// voucherClients returns a simulator, and a way to make clients of it with changed settings.
func voucherClients(t *testing.T) (*simulator.Simulator, func(change func(*uber.Config)) *uber.Client) {
	rig := newTokenRig(t)
	return rig.Simulator, func(change func(*uber.Config)) *uber.Client {
		client := &uber.Client{VoucherScope: uber.ScopeVouchers, Production: rig.replica()}
		if change != nil {
			client.Production = rig.replica(change)
		}
		return client
	}
}

func TestACreateThatNeverReachedUberIsCertain(t *testing.T) {
	providers, newClient := voucherClients(t)
	closed, untrusted := httptest.NewServer(nil), httptest.NewTLSServer(providers.UberHandler(simulator.Production))
	closed.Close()
	defer untrusted.Close()
	for cause, change := range map[string]func(*uber.Config){
		"no Uber API credentials": func(c *uber.Config) { c.ClientID, c.ClientSecret = "", "" },
		"invalid_client":          func(c *uber.Config) { c.ClientSecret = "wrong" },
		"connection refused":      func(c *uber.Config) { c.APIURL = closed.URL },
		"certificate":             func(c *uber.Config) { c.APIURL = untrusted.URL },
	} {
		_, err := newClient(change).CreateProgram(t.Context(), uber.Organization{ID: "o"}, []byte(`{}`))
		refusal, certain := errors.AsType[*uber.NotCreatedError](err)
		require.True(t, certain, "%s: %v", cause, err)
		assert.Contains(t, refusal.Reason, cause)
	}
	assert.Zero(t, providers.CreateRequests())
}

func TestARevokedTokenCreatesOneProgram(t *testing.T) {
	providers, newClient := voucherClients(t)
	client, organization := newClient(nil), uber.Organization{ID: "o"}
	_, err := client.SearchPrograms(t.Context(), organization)
	require.NoError(t, err)
	providers.RevokeTokens()

	start := time.Now().UnixMilli()
	created, err := client.CreateProgram(t.Context(), organization, fmt.Appendf(nil, `{"name":"a","creator_email":"a@example.com","currency_code":"USD",
		"starts_at":%d,"ends_at":%d,"code_scheme":"MULTI_CODE_SINGLE_REDEEM","number_of_codes":1,"value_per_trip_max_amount":5}`, start, start+1e6))
	require.NoError(t, err)
	require.Len(t, providers.Creations(), 1)
	assert.Equal(t, uber.CreatedProgram{ID: providers.Creations()[0].Program.ID}, created)
}

func TestSearchPagesThroughAnyServer(t *testing.T) {
	providers, newClient := voucherClients(t)
	client := newClient(nil)
	for organization, count := range map[string]int{"large": 120, "small": 3} {
		for i := range count {
			program := simulator.SampleProgram(fmt.Sprint(organization, i), "1", "USD")
			program.OrganizationID = organization
			providers.PutProgram(program)
		}
	}
	for _, c := range []struct {
		style           simulator.SearchStyle
		organization    string
		found, requests int
		failure         string
	}{
		{simulator.SearchStyle{Key: "results"}, "large", 120, 4, ""},
		{simulator.SearchStyle{MaxLimit: 7}, "large", 120, 19, ""},
		{simulator.SearchStyle{IgnoreOffset: true}, "small", 3, 2, ""},
		{simulator.SearchStyle{IgnoreOffset: true}, "large", 50, 2, "repeats a page"},
		{simulator.SearchStyle{}, "empty", 0, 1, ""},
	} {
		providers.SetSearchStyle(c.style)
		before := providers.Searches()
		programs, err := client.SearchPrograms(t.Context(), uber.Organization{ID: c.organization})
		assert.Len(t, programs, c.found, "%+v", c)
		assert.Equal(t, c.requests, providers.Searches()-before, "%+v", c)
		if c.failure == "" {
			assert.NoError(t, err)
		} else {
			assert.ErrorContains(t, err, c.failure)
		}
	}
}
