package console

import (
	"context"
	"fmt"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

func (s *server) mountOperations(api gin.IRouter) {
	api.GET(consoleapi.StatusPath, s.status)
	api.GET(consoleapi.DeliveriesPath, s.showDeliveries)
	api.POST(consoleapi.ReplayPath, s.replay)
	api.GET(consoleapi.DoctorPath, s.doctor)
	if s.Registry != nil {
		s.Registry.MustRegister(newPipelineCollector(s))
	}
}

// reachClickHouse returns the server's version, or an error within a few seconds.
func (s *server) reachClickHouse(ctx context.Context) (string, error) {
	const patience = 5 * time.Second
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type answer struct {
		version string
		err     error
	}
	// The driver does not heed its context while it greets a server that hangs.
	answered := make(chan answer, 1)
	go func() {
		version, err := s.Warehouse.ServerVersion(ctx)
		answered <- answer{version, err}
	}()
	select {
	case got := <-answered:
		return got.version, got.err
	case <-time.After(patience):
		return "", fmt.Errorf("reach ClickHouse: no answer within %s", patience)
	}
}
