package demo

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

func TestSimulateStopsOnceItIsRefused(t *testing.T) {
	target := httptest.NewServer(http.NotFoundHandler())
	defer target.Close()
	stage := Runner{
		Providers: simulator.New(simulator.Options{}), Scenario: simulator.NewScenario(simulator.ScenarioOptions{Days: 5}),
		PublicURL: target.URL, Output: io.Discard, Progress: io.Discard,
	}
	assert.ErrorContains(t, stage.Simulate(t.Context(), 0), "the target answered 404 Not Found; it must run with the simulator's settings")
}
