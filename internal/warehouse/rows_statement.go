package warehouse

import "github.com/tallyhook/tallyhook/pkg/events"

var statementLineTable = table{has: func(*events.Record) bool { return false }}
