// Package notify tells people of what needs them, by a Slack-compatible webhook and by email.
//
// A rule lists what is wrong now, each finding under a key. One console at a time runs the rules, and announces
// the keys that a target has not been told of. NATS remembers those, so ClickHouse is needed only by SQL rules.
package notify

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/schedule"
	"github.com/tallyhook/tallyhook/internal/serve"
)

const bucketName = "NOTIFICATIONS"

// Provider runs in the console.
type Provider struct{ settings settings }

type notifier struct {
	rules      []rule
	targets    []target
	consoleURL string
	broker     *broker.Broker
	bucket     jetstream.KeyValue
	log        *slog.Logger
}

// Declare implements provider.Provider.
func (p *Provider) Declare(set *config.Set, roles provider.Roles) {
	if roles.Console {
		p.settings.declare(set)
	}
}

// Describe implements provider.Provider.
func (*Provider) Describe() provider.Description { return provider.Description{Name: "Notifications"} }

// Open implements provider.Provider.
func (p *Provider) Open(ctx context.Context, host provider.Host) (parts provider.Parts, err error) {
	if !host.Roles.Console {
		return parts, nil
	}
	n := &notifier{targets: p.settings.targets(), consoleURL: host.ConsoleURL, broker: host.Broker, log: host.Log}
	if n.rules, err = loadRules(host, p.settings.rulesFolder, p.settings.skipped); err != nil {
		return parts, err
	}
	parts.DoctorChecks = append(parts.DoctorChecks, n.check)
	parts.ConsoleRoutes = append(parts.ConsoleRoutes, func(api access.Routes) { api.POST(consoleapi.NotifyTestPath, access.Administrator, n.test) })
	if len(n.targets) == 0 {
		return parts, nil
	}
	if n.bucket, err = host.Broker.Bucket(ctx, bucketName); err != nil {
		return parts, err
	}
	parts.ConsoleTasks = append(parts.ConsoleTasks, func(ctx context.Context) error {
		schedule.Schedule{Bucket: n.bucket, Key: "schedule", Interval: p.settings.interval}.Run(ctx, n.round)
		return nil
	})
	return parts, nil
}

func (n *notifier) test(c *gin.Context) {
	if len(n.targets) == 0 {
		serve.Refuse(c, http.StatusConflict, "no_target", "no target is set; "+targetAdvice)
		return
	}
	serve.AllowTime(c, time.Duration(len(n.targets)+1)*sendTimeLimit)
	hello := message{{title: "A test from Tallyhook", texts: []string{"Notifications reach this target."}, link: n.consoleURL + "/pipeline"}}
	var result consoleapi.NotifyTest
	for _, each := range n.targets {
		outcome := consoleapi.TargetOutcome{Target: each.name}
		if err := each.deliver(c.Request.Context(), hello); err != nil {
			outcome.Error = err.Error()
		}
		result.Targets = append(result.Targets, outcome)
	}
	access.Record(c.Request.Context(), "notify.test", "", "")
	c.JSON(http.StatusOK, result)
}
