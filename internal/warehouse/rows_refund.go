package warehouse

import "github.com/tallyhook/tallyhook/pkg/events"

var refundTable = table{has: func(*events.Record) bool { return false }}
