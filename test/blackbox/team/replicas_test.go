// Package team_test tests what a team needs: roles, sign-in, the record of actions, and notifications.
package team_test

import (
	"testing"

	"github.com/tallyhook/tallyhook/internal/embedded"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

// sharedServers starts NATS and ClickHouse, and returns the settings with which replicas share them.
func sharedServers(t *testing.T) (*embedded.ClickHouse, harness.Settings) {
	clickHouse := teststack.ClickHouse(t)
	return clickHouse, harness.Settings{
		"TALLYHOOK_NATS_URL": teststack.NATS(t).URL(), "TALLYHOOK_CLICKHOUSE_URL": clickHouse.WriterURL(), "TALLYHOOK_CLICKHOUSE_READER_URL": clickHouse.ReaderURL(),
	}
}
