package console

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

func TestReplicasAreJudgedByTheirMajority(t *testing.T) {
	up, late, down := warehouse.Replica{Name: "a", Active: true}, warehouse.Replica{Name: "b", Active: true, Lag: new(90 * time.Second)}, warehouse.Replica{Name: "c"}
	for _, c := range []struct {
		found  warehouse.Replication
		result consoleapi.CheckResult
		detail string
	}{
		{warehouse.Replication{Hosts: 1, LocalTables: []string{"receipts"}}, consoleapi.CheckOK, "one server"},
		{warehouse.Replication{Hosts: 2, LocalTables: []string{"receipts"}}, consoleapi.CheckFailed, "1 table is not replicated"},
		{warehouse.Replication{Replicas: []warehouse.Replica{up, up}}, consoleapi.CheckOK, "a is up"},
		{warehouse.Replication{Replicas: []warehouse.Replica{up, late}}, consoleapi.CheckWarning, "b is 1m30s behind"},
		{warehouse.Replication{Replicas: []warehouse.Replica{up, up, down}}, consoleapi.CheckWarning, "c is down"},
		{warehouse.Replication{Replicas: []warehouse.Replica{up, down}}, consoleapi.CheckFailed, "events wait in NATS"},
	} {
		check := judgeReplication(c.found)
		assert.Equal(t, c.result, check.Result, c.detail)
		assert.Contains(t, check.Detail, c.detail)
	}
}
