package books

import (
	"context"
	"fmt"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

const checkName consoleapi.CheckName = "books"

// Check is the finding as `tallyhook doctor` shows it. Queries can reach any host, so each must hold the books.
func (k *Keeper) Check(ctx context.Context) consoleapi.Check {
	findings, unanswered := k.compareAll(ctx, replicaLag)
	if len(findings) == 0 {
		return checkName.Unknown(unanswered.Error(), "")
	}
	best, worst := findings[0], findings[len(findings)-1]
	switch {
	case best.Verdict == New && unanswered != nil:
		return checkName.Failed("the books are new, and not every host of ClickHouse answers: "+unanswered.Error(), "start every host once; events wait in NATS meanwhile")
	case best.Verdict == New:
		return checkName.Unknown("no sink has joined NATS and ClickHouse yet", "start the sink")
	case best.Verdict != Match && (unanswered == nil || best.Verdict.upToDate()):
		return checkName.Failed(best.Explain())
	case worst.Verdict != Match:
		return checkName.Failed(fmt.Sprintf("ClickHouse at %s does not hold these books, or not all of them; the sink leaves it alone, but queries can reach it", worst.host.Address),
			"list several hosts in TALLYHOOK_CLICKHOUSE_URL only if they are replicas of each other; if this one got events earlier, run `tallyhook audit`")
	case unanswered != nil:
		return checkName.Warning("a host of ClickHouse does not answer: "+unanswered.Error(), "start it, or remove it from TALLYHOOK_CLICKHOUSE_URL")
	}
	return checkName.OK("NATS and ClickHouse hold the books " + best.ID)
}

// Explain says what is wrong and what follows from it, and names the commands that mend or accept it.
// Both texts are empty if nothing is wrong.
func (f Finding) Explain() (detail, advice string) {
	const (
		accept  = "`tallyhook books accept`"
		restore = "`tallyhook restore`"
		repair  = "`tallyhook audit --repair`"
	)
	clickHouse := "ClickHouse at " + f.host.Address
	switch f.Verdict {
	case Foreign:
		return fmt.Sprintf("%s holds the books %s, but NATS holds %s, so events wait in NATS and refunds get 503", clickHouse, f.checkpoint.BooksID, f.ID),
			"correct TALLYHOOK_CLICKHOUSE_URL or TALLYHOOK_NATS_URL; if the two do belong together, run " + accept
	case ClickHouseEmpty:
		return clickHouse + " lacks the books that NATS remembers writing, so events wait in NATS",
			"correct TALLYHOOK_CLICKHOUSE_URL, or bring its data back; if that is lost, run " + accept + ", and then " + restore + " if you have a backup"
	case NATSEmpty:
		return "NATS is new, but " + clickHouse + " already holds books, so events wait in NATS and refunds get 503",
			"correct TALLYHOOK_NATS_URL or TALLYHOOK_CLICKHOUSE_URL; if the data of NATS is lost, " + repair + " rebuilds the refund ledger, and " + accept + " goes on without it"
	case ClickHouseOlder:
		return clickHouse + " is older than NATS remembers, so it lacks events that were acknowledged",
			"run " + repair + " to bring back what NATS still has, or " + accept + " to go on as it is"
	case NATSOlder:
		return "NATS is older than ClickHouse remembers, so the ledger may lack refunds, and refunds get 503",
			"run " + repair + " to mend the ledger from ClickHouse, or " + accept + " to go on as it is"
	case Restoring:
		return "a restore is under way or was interrupted, so refunds get 503",
			"let it finish, or run " + restore + " again; " + accept + " goes on with the books as they are"
	}
	return "", ""
}
