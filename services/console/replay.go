package console

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

const (
	// maxReplayKeyBytes keeps the selection within ClickHouse's limit on the text of a query.
	maxReplayKeyBytes = 64 << 10
	replayPageRows    = 32768
)

func (s *server) replay(c *gin.Context) {
	var request consoleapi.ReplayRequest
	if !serve.ReadJSON(c, &request) {
		return
	}
	if err := checkReplay(request); err != nil {
		serve.RefuseInput(c, err.Error())
		return
	}
	lines := json.NewEncoder(c.Writer)
	send := func(line consoleapi.ReplayLine) {
		serve.AllowTime(c, queryTimeLimit)
		c.Header("Content-Type", "application/x-ndjson")
		_ = lines.Encode(line) // If the client is gone, the request's context ends the replay.
		c.Writer.Flush()
	}
	selection := warehouse.ReplaySelection{Dead: request.Dead, Keys: request.Keys, Source: request.Source, Since: request.Since, Until: request.Until}
	replayer := replayer{server: s, refetch: request.Refetch, report: send, reportedAt: time.Now()}
	serve.AllowTime(c, queryTimeLimit)
	expiredBefore, err := s.Warehouse.ExpiredBefore(c.Request.Context())
	if request.Since.Before(expiredBefore) {
		replayer.progress.ExpiredBefore = expiredBefore
	}
	if err == nil {
		err = replayer.run(c.Request.Context(), s.Warehouse.ScanForReplay(selection, replayPageRows))
	}
	last := replayer.progress
	s.Logger.Info("replayed", "events", last.Replayed, "skipped", last.Skipped, "refetch", request.Refetch, "complete", err == nil)
	if last.Replayed > 0 {
		recordReplay(c, request, last.Replayed)
	}
	switch {
	case err == nil:
		last.Percent, last.Done = 100, true
	case !c.Writer.Written() && last.Replayed == 0:
		serve.Unavailable(c, err)
		return
	default:
		last.Error = &consoleapi.Error{Status: http.StatusServiceUnavailable, Code: "unavailable", Message: err.Error()}
	}
	send(last)
}

func recordReplay(c *gin.Context, request consoleapi.ReplayRequest, replayed uint64) {
	var subject string
	if len(request.Keys) == 1 {
		subject = request.Keys[0]
	}
	selection, _ := json.Marshal(request) // It was just read from JSON.
	access.Record(c.Request.Context(), "events.replay", subject, fmt.Sprintf("%d replayed of %s", replayed, selection))
}

func checkReplay(request consoleapi.ReplayRequest) error {
	narrowed := request.Dead || len(request.Keys) > 0 || request.Source != "" || !request.Since.IsZero() || !request.Until.IsZero()
	keyBytes := 0
	for _, key := range request.Keys {
		keyBytes += len(key) + len("x'', ")
	}
	switch {
	case !narrowed && !request.All:
		return errors.New("say what to replay: --dead, --key, --since, --until, --source or --all")
	case narrowed && request.All:
		return errors.New("--all goes with no other selector")
	case slices.Contains(request.Keys, ""):
		return errors.New("a key is empty")
	case keyBytes > maxReplayKeyBytes:
		return errors.New("the keys are over the limit of 64 KiB; replay them in parts")
	case !request.Until.IsZero() && !request.Since.Before(request.Until):
		return errors.New("--since must be earlier than --until")
	}
	return nil
}
