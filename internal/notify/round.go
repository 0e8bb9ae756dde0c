package notify

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/fxamacker/cbor/v2"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// problemsKey holds what went wrong in the last round, for doctor.
const problemsKey = "problems"

// Sorted keys give the same bytes for the same memory, which is then not written again.
var encoder, _ = cbor.CanonicalEncOptions().EncMode()

// outcome is a rule with what it finds now.
type outcome struct {
	rule
	findings []finding
}

// round is a schedule.Round. A rule or a target that fails holds up no other, and is tried again in the next round.
func (n *notifier) round(ctx context.Context, _ uint64) bool {
	outcomes, problems := n.runRules(ctx)
	for _, each := range n.targets {
		if err := n.inform(ctx, each, outcomes); err != nil {
			problems = append(problems, each.name+": "+err.Error())
		}
	}
	if ctx.Err() != nil {
		return false
	}
	text := payload.Clip(strings.Join(problems, "; "), 4*maxTextBytes)
	if before, _, err := n.broker.LeaderValue(ctx, bucketName, problemsKey); err == nil && string(before) != text {
		if text != "" {
			n.log.Warn("notifications have a problem; trying again in each round", "problem", text)
		}
		if _, err := n.bucket.PutString(ctx, problemsKey, text); err != nil {
			n.log.Warn("cannot record the state of the notifications for doctor", "error", err)
		}
	}
	return len(problems) == 0
}

func (n *notifier) runRules(ctx context.Context) (outcomes []outcome, problems []string) {
	reachable := true
	for _, each := range n.rules {
		if each.isSQL && !reachable {
			continue
		}
		findings, err := each.find(ctx)
		if err != nil {
			_, faultOfSQL := warehouse.QueryFault(err)
			reachable = reachable && (faultOfSQL || !each.isSQL)
			problems = append(problems, fmt.Sprintf("the rule %s: %s", each.name, payload.Clip(err.Error(), maxTextBytes)))
			continue
		}
		if len(findings) == maxFindings {
			problems = append(problems, fmt.Sprintf("the rule %s has %d findings or more, so it may miss new ones", each.name, maxFindings))
		}
		outcomes = append(outcomes, outcome{each, findings})
	}
	return outcomes, problems
}

// inform sends at most one message, and notes its findings only once the target has taken it.
func (n *notifier) inform(ctx context.Context, to target, outcomes []outcome) error {
	type entry struct {
		memory
		key    string
		stored []byte
		due    []finding
	}
	entries := make([]entry, len(outcomes))
	var news message
	for i, found := range outcomes {
		e := &entries[i]
		e.key = fmt.Sprintf("told.%x.%x", hashOf(to.identity), hashOf(found.name))
		var err error
		if e.stored, _, err = n.broker.LeaderValue(ctx, bucketName, e.key); err != nil {
			return err
		}
		_ = cbor.Unmarshal(e.stored, &e.memory) // Without a readable entry, nothing was announced.
		if e.due = e.observe(found.findings, found.memory, time.Now()); len(e.due) > 0 {
			texts := make([]string, len(e.due))
			for i, each := range e.due {
				texts[i] = each.Text
			}
			news = append(news, section{title: found.title, link: n.consoleURL + "/" + found.page, texts: texts})
		}
	}
	var sendErr error
	if len(news) > 0 {
		sendErr = to.deliver(ctx, news)
	}
	// A shutdown must not come between a message and its note.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), sendTimeLimit)
	defer cancel()
	var saveErrs []error
	for _, e := range entries {
		if sendErr == nil {
			e.noteAnnounced(e.due)
		}
		if value, _ := encoder.Marshal(e.memory); !bytes.Equal(value, e.stored) { // Numbers always encode.
			saveErrs = append(saveErrs, n.broker.Retry(ctx, func(ctx context.Context) error {
				_, err := n.bucket.Put(ctx, e.key, value)
				return err
			}))
		}
	}
	return errors.Join(append(saveErrs, sendErr)...)
}

func (n *notifier) check(ctx context.Context) consoleapi.Check {
	const name consoleapi.CheckName = "notifications"
	if len(n.targets) == 0 {
		return name.Off("no target is set", "")
	}
	switch problems, _, err := n.broker.LeaderValue(ctx, bucketName, problemsKey); {
	case err != nil:
		return name.Unknown(err.Error(), "")
	case len(problems) > 0:
		return name.Warning(string(problems), "mend the rule, or try the targets with `tallyhook notify test`; what is not sent is tried again")
	}
	return name.OK(english.Plural(len(n.rules), "rule", "") + " and " + english.Plural(len(n.targets), "target", ""))
}
