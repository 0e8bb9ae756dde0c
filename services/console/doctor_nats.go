package console

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	natsCheck        consoleapi.CheckName = "nats"
	natsStreamsCheck consoleapi.CheckName = "nats_streams"
	natsBacklogCheck consoleapi.CheckName = "nats_backlog"
	natsFsyncCheck   consoleapi.CheckName = "nats_fsync"
	natsPayloadCheck consoleapi.CheckName = "nats_payload_limit"
)

// These are the thresholds of the alert rules.
const (
	warnAtFill = 0.7
	failAtFill = 0.98
	warnAtWait = 5 * time.Minute
)

// A rate limit can hold events in the inbox for a while, so only a much longer wait means that a stage has stopped.
var failAtWait = map[string]time.Duration{"sink": 15 * time.Minute, "enricher": time.Hour}

func (s *server) checkNATS(ctx context.Context) []consoleapi.Check {
	checks := s.watchNATS(ctx)
	if checks[0].Result == consoleapi.CheckFailed {
		return unreachable(checks[0], natsStreamsCheck, natsBacklogCheck, natsFsyncCheck, natsPayloadCheck)
	}
	streams, _ := s.inspectStreams(ctx) // The check of the streams has reported any error.
	return append(checks, s.checkFsync(ctx, streams), s.checkPayloadLimit())
}

// watchNATS returns the check of the server first.
func (s *server) watchNATS(ctx context.Context) []consoleapi.Check {
	version, err := s.Broker.ServerVersion(ctx)
	if err != nil {
		return []consoleapi.Check{natsCheck.Failed(err.Error(), "start NATS, or correct TALLYHOOK_NATS_URL; webhooks get 503 meanwhile")}
	}
	return []consoleapi.Check{natsCheck.OK("version " + version), checkStreams(s.inspectStreams(ctx)), s.checkBacklog(ctx)}
}

func (s *server) inspectStreams(ctx context.Context) ([]broker.StreamReport, error) {
	var outboxes []string
	for _, outbox := range s.Providers.Outboxes {
		outboxes = append(outboxes, outbox.Stream)
	}
	return s.Broker.InspectStreams(ctx, outboxes...)
}

func checkStreams(streams []broker.StreamReport, err error) consoleapi.Check {
	if err != nil {
		return natsStreamsCheck.Failed(err.Error(), "restart any role to create a missing stream; on a cluster, start the servers that are down")
	}
	for _, stream := range streams {
		if len(stream.Hazards) > 0 {
			return natsStreamsCheck.Failed(fmt.Sprintf("%s can drop acknowledged events: it has %s", stream.Stream, strings.Join(stream.Hazards, " and ")),
				"undo that with `nats stream edit "+stream.Stream+"`")
		}
	}
	var fills []string
	for _, stream := range streams {
		fill := stream.Stream + " holds " + humanize.IBytes(stream.Bytes)
		if stream.MaxBytes > 0 {
			fill += " of " + humanize.IBytes(stream.MaxBytes)
		}
		switch fills = append(fills, fill); {
		case stream.MaxBytes > 0 && float64(stream.Bytes) > failAtFill*float64(stream.MaxBytes):
			return natsStreamsCheck.Failed(fill+", so it is full", "mend the stage behind it, or raise TALLYHOOK_STREAM_MAX_BYTES; while INBOX is full, webhooks get 503")
		case stream.MaxBytes > 0 && float64(stream.Bytes) > warnAtFill*float64(stream.MaxBytes):
			return natsStreamsCheck.Warning(fill, "mend the stage behind it, or raise TALLYHOOK_STREAM_MAX_BYTES; once INBOX is full, webhooks get 503")
		case len(stream.Behind) > 0:
			return natsStreamsCheck.Warning(stream.Stream+" is offline or behind on "+strings.Join(stream.Behind, ", "), "start that server, or let it catch up")
		case stream.Clustered && stream.Replicas < 3:
			return natsStreamsCheck.Warning(stream.Stream+" has too few copies to outlast the loss of a server", "set TALLYHOOK_STREAM_REPLICAS to 3")
		}
	}
	return natsStreamsCheck.OK(strings.Join(fills, ", "))
}

func (s *server) checkBacklog(ctx context.Context) consoleapi.Check {
	statistics, err := s.queues(ctx)
	if err != nil {
		return natsBacklogCheck.Unknown(err.Error(), "")
	}
	var longest time.Duration
	// FACTS comes first, since a sink that is stuck holds up the enricher too.
	for _, stage := range []string{"sink", "enricher"} {
		var detail string
		for _, backlog := range statistics.Backlogs {
			// Batches in RETRY wait for a provider, not for a stage.
			if backlog.Stream == events.RetryStream || (backlog.Stream == events.FactsStream) != (stage == "sink") {
				continue
			}
			if wait := backlogWait(backlog, time.Now()).Round(time.Second); wait > longest {
				longest, detail = wait, fmt.Sprintf("a batch of %s has waited in %s for %s", backlog.Source, backlog.Stream, wait)
			}
		}
		switch advice := "see that the " + stage + " is running, and read its log"; {
		case longest > failAtWait[stage]:
			return natsBacklogCheck.Failed(detail, advice)
		case longest > warnAtWait:
			return natsBacklogCheck.Warning(detail, advice)
		}
	}
	return natsBacklogCheck.OK(fmt.Sprintf("the longest wait for the enricher or the sink is %s", longest))
}

func (s *server) checkFsync(ctx context.Context, streams []broker.StreamReport) consoleapi.Check {
	const (
		hazard     = " acknowledges before it calls fsync, so a loss of power loses events"
		syncAdvice = "set `sync_interval: always` in the jetstream block of every NATS server, and restart it"
		urlAdvice  = "set TALLYHOOK_NATS_MONITOR_URL on the console to the monitoring port of every server, such as http://nats:8222"
	)
	if always := s.Doctor.NATSSyncsAlways; always != nil {
		if !*always {
			return natsFsyncCheck.Failed("the embedded server"+hazard, "use an external NATS, and "+syncAdvice)
		}
		return natsFsyncCheck.OK("sync_interval is always on the embedded server")
	}
	if len(s.Doctor.NATSMonitorURLs) == 0 {
		return natsFsyncCheck.Unknown("NATS shows this setting only on its monitoring port", urlAdvice)
	}
	var synced, doubts []string
	for _, address := range s.Doctor.NATSMonitorURLs {
		switch server, err := broker.ReadServerSync(ctx, address); {
		case err != nil:
			doubts = append(doubts, err.Error())
		case !server.Always:
			return natsFsyncCheck.Failed("the server at "+address+hazard, syncAdvice)
		default:
			synced = append(synced, server.Server)
		}
	}
	for _, stream := range streams {
		for _, server := range stream.Servers {
			if len(doubts) == 0 && !slices.Contains(synced, server) {
				doubts = append(doubts, fmt.Sprintf("the server %s holds %s, and none of the monitoring URLs is its", server, stream.Stream))
			}
		}
	}
	if len(doubts) > 0 {
		return natsFsyncCheck.Unknown(strings.Join(doubts, "; "), urlAdvice)
	}
	return natsFsyncCheck.OK("sync_interval is always on " + strings.Join(synced, ", "))
}

func (s *server) checkPayloadLimit() consoleapi.Check {
	limit, largest := "max_payload is "+humanize.IBytes(uint64(s.Broker.MaxPayload())), s.Broker.MaxBodyBytes()
	if largest < s.Doctor.LargestBody {
		return natsPayloadCheck.Failed(fmt.Sprintf("%s, so a webhook over %s gets 413 and is lost", limit, humanize.IBytes(uint64(max(largest, 0)))),
			"set `max_payload: 32MB` on every NATS server, then restart it and ingest")
	}
	return natsPayloadCheck.OK(limit)
}
