package console

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/audit"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/serve"
)

// streamJob answers with consoleapi.JobLines: the job's step every second, which also keeps proxies
// from closing the connection, and then its result. A job that fails within that second gets a plain refusal.
func streamJob[Result any](c *gin.Context, job func(context.Context, audit.Progress) (Result, error)) {
	var step atomic.Pointer[consoleapi.Step]
	var result Result
	ended := make(chan error, 1)
	serve.AllowTime(c, queryTimeLimit)
	ctx := c.Request.Context()
	go func() {
		var err error
		result, err = job(ctx, func(now consoleapi.Step) { step.Store(&now) })
		ended <- err
	}()
	lines := json.NewEncoder(c.Writer)
	send := func(line consoleapi.JobLine[Result]) {
		serve.AllowTime(c, queryTimeLimit)
		c.Header("Content-Type", "application/x-ndjson")
		_ = lines.Encode(line) // If the client is gone, the request's context ends the job.
		c.Writer.Flush()
	}
	ticker := time.NewTicker(reportInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			send(consoleapi.JobLine[Result]{Step: step.Load()})
		case err := <-ended:
			switch failure := jobFailure(err); {
			case err == nil:
				send(consoleapi.JobLine[Result]{Result: &result})
			case c.Writer.Written():
				send(consoleapi.JobLine[Result]{Error: failure})
			default:
				serve.Refuse(c, failure.Status, failure.Code, failure.Message)
			}
			return
		}
	}
}

func jobFailure(err error) *consoleapi.Error {
	if refusal, ok := errors.AsType[*consoleapi.Error](err); ok || err == nil {
		return refusal
	}
	return &consoleapi.Error{Status: http.StatusServiceUnavailable, Code: "unavailable", Message: err.Error()}
}
