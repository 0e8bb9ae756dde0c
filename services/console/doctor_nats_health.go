package console

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

const natsHealthCheck consoleapi.CheckName = "nats_health"

// watchNATSHealth asks the servers themselves. After a write error, a stream answers every request but a publish.
func (s *server) watchNATSHealth(ctx context.Context) []consoleapi.Check {
	return []consoleapi.Check{s.checkNATSHealth(ctx)}
}

func (s *server) checkNATSHealth(ctx context.Context) consoleapi.Check {
	const advice = "see that its disk has room; `run`, Compose and the chart then restart NATS, and any other NATS needs a restart by hand"
	if nats := s.Doctor.EmbeddedNATS; nats != nil {
		if err := nats.Health(); err != nil {
			return natsHealthCheck.Failed("NATS cannot store events: "+err.Error(), advice)
		}
		return natsHealthCheck.OK("the embedded server has had no write error")
	}
	addresses := s.Doctor.NATSMonitorURLs
	if len(addresses) == 0 {
		return natsHealthCheck.Unknown("NATS shows write errors only on its monitoring port", "set TALLYHOOK_NATS_MONITOR_URL on the console")
	}
	faults := make([]error, len(addresses))
	var asking sync.WaitGroup
	for i, address := range addresses {
		asking.Go(func() { faults[i] = broker.ReadServerHealth(ctx, address) })
	}
	asking.Wait()
	faults = slices.DeleteFunc(faults, func(err error) bool { return err == nil })
	if len(faults) == 0 {
		return natsHealthCheck.OK("every server reports that it is healthy")
	}
	all := errors.Join(faults...)
	detail := strings.ReplaceAll(all.Error(), "\n", "; ")
	switch {
	case !errors.Is(all, broker.ErrUnhealthy):
		return natsHealthCheck.Unknown(detail, "start that server, or correct TALLYHOOK_NATS_MONITOR_URL")
	case 2*len(faults) < len(addresses):
		return natsHealthCheck.Warning(detail, advice)
	}
	return natsHealthCheck.Failed(detail, advice)
}
