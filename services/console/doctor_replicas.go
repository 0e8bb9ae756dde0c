package console

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/dustin/go-humanize/english"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

const (
	replicasCheck consoleapi.CheckName = "clickhouse_replicas"

	toleratedLag = time.Minute
)

func (s *server) checkReplicas(ctx context.Context) consoleapi.Check {
	found, err := s.Warehouse.Replication(ctx)
	if err != nil {
		return replicasCheck.Unknown(err.Error(), "see that Keeper is running, and grant the user of TALLYHOOK_CLICKHOUSE_URL SELECT ON system.*")
	}
	return judgeReplication(found)
}

func judgeReplication(found warehouse.Replication) consoleapi.Check {
	var states []string
	active, lag := 0, time.Duration(0)
	for _, replica := range found.Replicas {
		switch {
		case !replica.Active:
			states = append(states, replica.Name+" is down or read-only")
			continue
		case replica.Lag == nil:
			states = append(states, replica.Name+" is up, but was not asked for its lag")
		default:
			states, lag = append(states, fmt.Sprintf("%s is %s behind", replica.Name, *replica.Lag)), max(lag, *replica.Lag)
		}
		active++
	}
	detail := strings.Join(states, "; ")
	switch {
	case found.InCloud:
		return replicasCheck.OK("ClickHouse Cloud keeps the replicas")
	case len(found.LocalTables) > 0 && (found.Hosts > 1 || len(found.Replicas) > 0):
		return replicasCheck.Failed(
			fmt.Sprintf("there are several servers, but %s not replicated, such as %s", english.Plural(len(found.LocalTables), "table is", "tables are"), found.LocalTables[0]),
			"name one host in TALLYHOOK_CLICKHOUSE_URL, or restore a backup into a cluster with TALLYHOOK_CLICKHOUSE_CLUSTER")
	case len(found.Replicas) == 0:
		return replicasCheck.OK("one server, without replicas")
	case 2*active <= len(found.Replicas):
		return replicasCheck.Failed("too few replicas can take an insert, so events wait in NATS: "+detail, "start the replicas and Keeper")
	case active < len(found.Replicas) || lag > toleratedLag:
		return replicasCheck.Warning(detail, "read that server's log, and its table system.replication_queue")
	}
	return replicasCheck.OK(detail)
}
