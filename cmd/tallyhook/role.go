package main

import (
	"context"

	"github.com/gin-gonic/gin"
	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/serve"
)

// role is one of the four services.
type role struct {
	groups func(*settings) []config.Group
	// start connects and listens, and adds the role's tasks to the process.
	start startFunc
}

// asRole makes the command run one role, with a listener for metrics and probes.
func asRole(command *cobra.Command, role role) *cobra.Command {
	var settings settings
	command.RunE = func(command *cobra.Command, _ []string) error {
		return newProcess(&settings).run(command.Context(), role.start, serveMetrics)
	}
	return withSettings(command, append(settings.groupsOf(role), &settings.metrics, &settings.log)...)
}

func serveMetrics(ctx context.Context, p *process) error {
	router := serve.NewRouter(p.checks...)
	router.GET("/metrics", gin.WrapH(p.metricsHandler()))
	address, err := p.listen(ctx, "METRICS_LISTEN", p.metrics.Listen, router, serve.HTTP)
	if err == nil {
		p.log.Info("started", "version", version(), "metrics", address+"/metrics")
	}
	return err
}
