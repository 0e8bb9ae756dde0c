package ingest

import (
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/serve"
)

// logInterval lets a wrong key be noticed at once, without letting a stranger fill the log.
const logInterval = 20 * time.Second

// outcomes answers, counts and logs the requests of one route.
type outcomes struct {
	route    string
	metrics  *Metrics
	accepted prometheus.Counter
	latency  prometheus.Observer
	log      *slog.Logger

	mutex   sync.Mutex
	tallies map[string]*tally
}

type tally struct {
	loggedAt time.Time
	unlogged int
}

func newOutcomes(route string, metrics *Metrics, log *slog.Logger) *outcomes {
	return &outcomes{
		route: route, metrics: metrics, log: log, tallies: map[string]*tally{},
		accepted: metrics.requests.WithLabelValues(route, "accepted"),
		latency:  metrics.latency.WithLabelValues(route),
	}
}

func (o *outcomes) acknowledge(c *gin.Context, reply provider.Reply, began time.Time) {
	o.accepted.Inc()
	o.latency.Observe(time.Since(began).Seconds())
	if reply.JSON == nil {
		c.Status(reply.Status)
		return
	}
	c.Data(reply.Status, "application/json", reply.JSON)
}

func (o *outcomes) refuse(c *gin.Context, refusal *provider.Refusal) {
	o.note("refused a request", refusal.Code, refusal)
	serve.Refuse(c, refusal.Status, refusal.Code, refusal.Message)
}

// fail answers 503, since providers give up on a 4xx, 429 included.
func (o *outcomes) fail(c *gin.Context, err error) {
	const code = "unavailable"
	o.note("could not store a request", code, err)
	c.Header("Retry-After", "1")
	serve.Refuse(c, http.StatusServiceUnavailable, code, "the request could not be stored; send it again")
}

func (o *outcomes) note(message, code string, err error) {
	o.metrics.requests.WithLabelValues(o.route, code).Inc()

	o.mutex.Lock()
	counted := o.tallies[code]
	if counted == nil {
		counted = &tally{}
		o.tallies[code] = counted
	}
	counted.unlogged++
	count, due := counted.unlogged, time.Since(counted.loggedAt) >= logInterval
	if due {
		*counted = tally{loggedAt: time.Now()}
	}
	o.mutex.Unlock()

	if due {
		o.log.Warn(message, "route", o.route, "reason", code, "count", count, "detail", err.Error())
	}
}
