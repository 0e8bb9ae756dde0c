package ingest

import (
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tallyhook/tallyhook/internal/ingestreport"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/serve"
)

// logInterval lets a wrong key be noticed at once, without letting a stranger fill the log.
const logInterval = 20 * time.Second

// outcomes answers, counts and logs the requests of one route.
type outcomes struct {
	route    string
	metrics  *Metrics
	recorder *ingestreport.Recorder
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

func newOutcomes(route string, options Options) *outcomes {
	return &outcomes{
		route: route, metrics: options.Metrics, recorder: options.Recorder, log: options.Logger, tallies: map[string]*tally{},
		accepted: options.Metrics.requests.WithLabelValues(route, "accepted"),
		latency:  options.Metrics.latency.WithLabelValues(route),
	}
}

func (o *outcomes) acknowledge(c *gin.Context, reply provider.Reply, began time.Time) {
	o.accepted.Inc()
	o.recorder.Accepted(o.route)
	o.latency.Observe(time.Since(began).Seconds())
	if reply.JSON == nil {
		c.Status(reply.Status)
		return
	}
	c.Data(reply.Status, "application/json", reply.JSON)
}

func (o *outcomes) refuse(c *gin.Context, refusal *provider.Refusal) {
	o.note(c.Request, "refused a request", refusal.Code, refusal)
	serve.Refuse(c, refusal.Status, refusal.Code, refusal.Message)
}

// fail answers 503, since providers give up on a 4xx, 429 included.
func (o *outcomes) fail(c *gin.Context, err error) {
	const code = "unavailable"
	o.note(c.Request, "could not store a request", code, err)
	c.Header("Retry-After", "1")
	serve.Refuse(c, http.StatusServiceUnavailable, code, "the request could not be stored; send it again")
}

func (o *outcomes) note(request *http.Request, message, code string, err error) {
	o.metrics.requests.WithLabelValues(o.route, code).Inc()
	shownPath := o.recorder.Refused(o.route, request, code, err.Error())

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
		o.log.Warn(message, "route", o.route, "path", shownPath, "reason", code, "count", count, "detail", err.Error())
	}
}
