package console

import (
	"context"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/serve"
)

// acceptTimeLimit covers the migration of an empty ClickHouse.
const acceptTimeLimit = 2 * time.Minute

func (s *server) watchBooks(ctx context.Context) []consoleapi.Check {
	return []consoleapi.Check{s.Books.Check(ctx)}
}

func (s *server) showBooks(c *gin.Context) {
	finding, err := s.Books.Compare(c.Request.Context())
	if err != nil {
		serve.Refuse(c, http.StatusServiceUnavailable, "unavailable", err.Error())
		return
	}
	c.PureJSON(http.StatusOK, describeBooks(finding))
}

// acceptBooks takes the verdict that the caller has seen, so that nobody accepts a loss of which they were not told.
func (s *server) acceptBooks(c *gin.Context) {
	serve.AllowTime(c, acceptTimeLimit+time.Minute)
	// Once begun, it should not be left half done because the caller has gone.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(c.Request.Context()), acceptTimeLimit)
	defer cancel()
	finding, err := s.Books.Compare(ctx)
	if err == nil && c.Query("verdict") != string(finding.Verdict) {
		serve.Refuse(c, http.StatusConflict, "other_verdict", "the parameter verdict must be the present one, which is "+string(finding.Verdict))
		return
	}
	accepted := finding
	if err == nil && finding.Verdict != books.Match {
		if err = s.Books.Accept(ctx, ""); err == nil {
			access.Record(c.Request.Context(), "books.accept", finding.ID, string(finding.Verdict))
			s.Trouble.FreshChecks(ctx)
			accepted, err = s.Books.Compare(ctx)
		}
	}
	if err != nil {
		serve.Refuse(c, http.StatusServiceUnavailable, "unavailable", err.Error())
		return
	}
	c.PureJSON(http.StatusOK, describeBooks(accepted))
}

func describeBooks(finding books.Finding) consoleapi.Books {
	detail, advice := finding.Explain()
	return consoleapi.Books{ID: finding.ID, Verdict: string(finding.Verdict), Detail: detail, Advice: advice}
}
