package warehouse

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
)

// Replication says how the tables are copied between servers.
type Replication struct {
	// Hosts counts those in the URL.
	Hosts   int
	InCloud bool
	// LocalTables are those that only one server has.
	LocalTables []string
	Replicas    []Replica
}

// Replica is a server as Keeper knows it, whether or not the URL names it.
type Replica struct {
	Name string `ch:"replica"`
	// Active says that it can take inserts into every table.
	Active bool `ch:"active"`
	// Lag is the age of the oldest insert that it has yet to fetch. It is nil unless the replica itself answered.
	Lag *time.Duration `ch:"-"`
}

const (
	ourReplicas = " FROM system.replicas WHERE database = '" + StoreDatabase + "' AND NOT startsWith(table, '" + scratchPrefix + "')"
	replicasSQL = "SELECT state.1 AS replica, toBool(min(state.2)) AS active FROM (SELECT arrayJoin(replica_is_active) AS state" + ourReplicas + ") GROUP BY ALL ORDER BY ALL"
	lagSQL      = "SELECT any(replica_name), toInt64(max(absolute_delay))" + ourReplicas
)

// Replication asks any server for the list of replicas, and each host of the URL for its own lag.
func (w *Warehouse) Replication(ctx context.Context) (found Replication, err error) {
	found.InCloud = w.inCloud
	found.LocalTables, err = w.texts(ctx, "SELECT name FROM system.tables WHERE database = $1 AND match(engine, '^(Replacing)?MergeTree') ORDER BY name", StoreDatabase)
	if err == nil {
		err = w.conn.Select(ctx, &found.Replicas, replicasSQL)
	}
	if err != nil {
		return found, fmt.Errorf("list the replicas: %w", err)
	}
	hosts, err := w.OpenHosts()
	found.Hosts = len(hosts)
	for _, host := range hosts {
		var name string
		var seconds int64
		if len(found.Replicas) > 0 && host.conn.QueryRow(ctx, lagSQL).Scan(&name, &seconds) == nil {
			if at := slices.IndexFunc(found.Replicas, func(replica Replica) bool { return replica.Name == name }); at >= 0 {
				found.Replicas[at].Lag = new(time.Duration(seconds) * time.Second)
			}
		}
		err = errors.Join(err, host.Close())
	}
	return found, err
}
