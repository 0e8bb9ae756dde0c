package closing

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/serve"
)

const (
	workTimeLimit = 30 * time.Minute
	// A workbook is packed in memory. Others wait their turn.
	concurrentExports = 2
	// Actions that are recorded together share an fsync.
	concurrentRecords = 100
)

type routes struct {
	books books
	// closing is held while a month is closed or reopened, as that decides what the next one books.
	closing, exporting *semaphore.Weighted
}

func (r routes) mount(api access.Routes) {
	const monthPath = consoleapi.MonthsPath + "/:month"
	api.POST(consoleapi.ExplainPath, access.Finance, changeDifferences("difference.explain", r.books.explain))
	api.POST(consoleapi.ReopenDifferencesPath, access.Finance, changeDifferences("difference.reopen", r.books.reopenDifferences))
	api.GET(monthPath, access.Viewer, r.showMonth)
	api.POST(monthPath+"/close", access.Finance, r.changeMonth(r.closeMonth))
	api.POST(monthPath+"/reopen", access.Finance, r.changeMonth(r.reopenMonth))
	api.POST(monthPath+"/journal", access.Finance, r.withJournal(exportJournal))
	api.POST(monthPath+"/journal-summary", access.Finance, r.withJournal(summarizeJournal))
}

func fail(c *gin.Context, err error) {
	if refused, ok := errors.AsType[*consoleapi.Error](err); ok {
		serve.Refuse(c, refused.Status, refused.Code, refused.Message)
		return
	}
	serve.Unavailable(c, err)
}

func changeDifferences(action string, change func(context.Context, consoleapi.DifferencesRequest, string) ([]string, error)) gin.HandlerFunc {
	return func(c *gin.Context) {
		var request consoleapi.DifferencesRequest
		if !serve.ReadJSON(c, &request) {
			return
		}
		serve.AllowTime(c, workTimeLimit)
		// Once the events are sent they take effect, so they are recorded even if the caller leaves.
		ctx := context.WithoutCancel(c.Request.Context())
		orders, err := change(ctx, request, access.Actor(ctx))
		var records errgroup.Group
		records.SetLimit(concurrentRecords)
		for _, order := range orders {
			records.Go(func() error { access.Record(ctx, action, order, ""); return nil })
		}
		if err := cmp.Or(err, records.Wait()); err != nil {
			fail(c, err)
			return
		}
		c.JSON(http.StatusOK, consoleapi.DifferencesChanged{Orders: len(orders)})
	}
}

func monthNameOf(c *gin.Context) consoleapi.MonthName {
	return consoleapi.MonthName{Month: c.Param("month"), Organization: c.Query("organization"), Environment: c.Query("environment")}
}

func (r routes) showMonth(c *gin.Context) {
	serve.AllowTime(c, workTimeLimit)
	overview, err := r.books.overview(c.Request.Context(), monthNameOf(c))
	if err != nil {
		fail(c, err)
		return
	}
	c.JSON(http.StatusOK, overview)
}

func (r routes) changeMonth(change func(context.Context, month, consoleapi.MonthRequest) error) gin.HandlerFunc {
	return func(c *gin.Context) {
		var request consoleapi.MonthRequest
		if !serve.ReadJSON(c, &request) {
			return
		}
		serve.AllowTime(c, workTimeLimit)
		if r.closing.Acquire(c.Request.Context(), 1) != nil {
			return
		}
		defer r.closing.Release(1)
		// A caller that leaves must not let the next one in before this change can be seen.
		ctx := context.WithoutCancel(c.Request.Context())
		m, err := r.books.findMonth(ctx, monthNameOf(c))
		if err == nil {
			err = change(ctx, m, request)
		}
		if err != nil {
			fail(c, err)
			return
		}
		r.showMonth(c)
	}
}

func (r routes) closeMonth(ctx context.Context, m month, request consoleapi.MonthRequest) error {
	forced, err := r.books.close(ctx, m, request, access.Actor(ctx))
	if err != nil {
		return err
	}
	detail := m.describe()
	if forced {
		detail += ", forced"
	}
	access.Record(ctx, "month.close", m.name(), detail)
	return nil
}

func (r routes) reopenMonth(ctx context.Context, m month, request consoleapi.MonthRequest) error {
	if err := r.books.reopen(ctx, m, request, access.Actor(ctx)); err != nil {
		return err
	}
	access.Record(ctx, "month.reopen", m.name(), m.describe())
	return nil
}

func (m month) describe() string {
	return "organization " + cmp.Or(m.organization, consoleapi.NoOrganization) + ", " + m.environment
}
