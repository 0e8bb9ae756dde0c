package enricher

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/stretchr/testify/assert"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
)

type plannedChecks []provider.Check

func (plannedChecks) Name() events.Source { return "test_poll" }

func (p plannedChecks) Plan(context.Context, provider.Round) ([]provider.Check, error) { return p, nil }

func TestOutcomeOfARound(t *testing.T) {
	var asked int
	ending := func(err error, count int) []provider.Check {
		return slices.Repeat([]provider.Check{{Run: func(context.Context) (provider.Finding, error) {
			asked++
			return provider.Finding{}, err
		}}}, count)
	}
	speculative := ending(errors.New("no token"), 20)
	for i := range speculative {
		speculative[i].Speculative = true
	}
	for name, c := range map[string]struct {
		checks  []provider.Check
		outcome string
		asked   int
	}{
		"nothing to ask":           {nil, outcomeOK, 0},
		"resources that are gone":  {ending(answered(404), 20), outcomeOK, 20},
		"one resource is broken":   {append(ending(nil, 20), ending(answered(500), 1)...), outcomePartial, 21},
		"everything is refused":    {ending(answered(403), 20), outcomeFailed, 20},
		"an outage":                {ending(answered(503), 20), outcomeFailed, outageAfter},
		"the rate limit":           {ending(answered(429), 20), outcomeFailed, 1},
		"no right to a wild guess": {append(speculative, ending(nil, 3)...), outcomeOK, 3 + outageAfter},
	} {
		t.Run(name, func(t *testing.T) {
			asked = 0
			loop := pollLoop{poller: plannedChecks(c.checks), metrics: newPollMetrics(prometheus.NewRegistry(), time.Hour)("test_poll"), log: teststack.Logger(t)}
			assert.Equal(t, c.outcome == outcomeOK, loop.round(t.Context(), 1))
			assert.EqualValues(t, 1, testutil.ToFloat64(loop.metrics.rounds.WithLabelValues(c.outcome)))
			assert.Equal(t, c.asked, asked)
		})
	}
}
