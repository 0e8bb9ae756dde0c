package books

import (
	"slices"

	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// Verdict says how the two stores relate. The values are stored in NATS.
type Verdict string

// The verdicts.
const (
	Match Verdict = "match"
	// New means that no sink has joined the two yet. The next one does, which also adopts an older release's stores.
	New     Verdict = "new"
	Foreign Verdict = "foreign"
	// An empty store has no checkpoint, although the other remembers one.
	ClickHouseEmpty Verdict = "clickhouse_empty"
	NATSEmpty       Verdict = "nats_empty"
	// An older store has the same books, without all that the other remembers of it.
	ClickHouseOlder Verdict = "clickhouse_older"
	NATSOlder       Verdict = "nats_older"
	// Restoring lasts from BeginRestore to Accept.
	Restoring Verdict = "restoring"
)

// byLikeness orders the verdicts on several hosts. The host that comes first is taken for ours.
var byLikeness = []Verdict{Match, Restoring, NATSOlder, ClickHouseOlder, NATSEmpty, New, Foreign, ClickHouseEmpty}

// upToDate reports whether a host has all that was inserted into these books.
func (v Verdict) upToDate() bool { return v == Match || v == Restoring || v == NATSOlder }

// writable is true for an older store too: new events add to it, and a repair goes through the sink.
func (v Verdict) writable() bool { return v.upToDate() || v == New || v == ClickHouseOlder }

func (v Verdict) doubtsLedgers() bool {
	return slices.Contains([]Verdict{Foreign, NATSEmpty, NATSOlder, Restoring}, v)
}

// lasting verdicts end only with Accept. Later writes to a ledger would otherwise hide what it has lost.
func (v Verdict) lasting() bool { return v == NATSOlder || v == Restoring }

// judge needs NATS as it was both before and after ClickHouse was read, since a sink may make checkpoints meanwhile.
func judge(before identity, last warehouse.Checkpoint, after identity, ledgers map[string]uint64) Verdict {
	switch {
	case last.Number == 0 && before.Done == 0 && !after.Doubt.lasting():
		return New
	case last.Number == 0:
		return ClickHouseEmpty
	case last.BooksID != after.ID && after.Done == 0:
		return NATSEmpty
	case last.BooksID != after.ID:
		return Foreign
	case after.Doubt.lasting():
		return after.Doubt
	case last.Number > after.Begun:
		return NATSOlder
	}
	for stream, position := range ledgers {
		if position < last.Ledgers[stream] {
			return NATSOlder
		}
	}
	if last.Number < before.Done {
		return ClickHouseOlder
	}
	return Match
}
