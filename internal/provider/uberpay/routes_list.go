package uberpay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gin-gonic/gin"
	"golang.org/x/sync/errgroup"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	refundPageSQL = `
SELECT * FROM refunds
WHERE ({status:String} = '' OR status = {status:String}) AND ({environment:String} = '' OR environment = {environment:String})
    AND (toUnixTimestamp64Milli(requested_at), merchant_reference) > ({after_millis:Int64}, {after_reference:String})
ORDER BY requested_at, merchant_reference
LIMIT {limit:UInt32}`
	refundPageTime = 20 * time.Second
	ledgerReaders  = 8
)

var refundCursor = regexp.MustCompile(`^(\d{1,18})-([a-z0-9]*)$`)

func (r refundRoutes) list(c *gin.Context) {
	parameters, err := refundPageParameters(c.Request.URL.Query())
	if err != nil {
		serve.RefuseInput(c, err.Error())
		return
	}
	serve.AllowTime(c, 2*refundPageTime)
	rows := warehouse.Rows[consoleapi.Refund]{All: []consoleapi.Refund{}}
	query := warehouse.Query{SQL: refundPageSQL, Parameters: parameters, TimeLimit: refundPageTime}
	if err := r.reader.Run(c.Request.Context(), query, &rows); err != nil {
		serve.Unavailable(c, fmt.Errorf("query ClickHouse: %w", err))
		return
	}
	page := consoleapi.RefundPage{Refunds: rows.All}
	if strconv.Itoa(len(page.Refunds)) == parameters["limit"] {
		last := page.Refunds[len(page.Refunds)-1]
		page.Next = fmt.Sprintf("%d-%s", last.RequestedAt.UnixMilli(), last.MerchantReference)
	}
	if err := r.catchUp(c.Request.Context(), page.Refunds); err != nil {
		serve.Unavailable(c, err)
		return
	}
	if status := events.RefundStatus(parameters["status"]); status != "" {
		page.Refunds = slices.DeleteFunc(page.Refunds, func(refund consoleapi.Refund) bool { return refund.Status != status })
	}
	c.JSON(http.StatusOK, page)
}

// refundPageParameters refuses an unknown name: with a misspelt filter, settled refunds would be paid again.
func refundPageParameters(query url.Values) (map[string]string, error) {
	for name := range query {
		if !slices.Contains([]string{"status", "environment", "limit", "after"}, name) {
			return nil, fmt.Errorf("the parameter %s is not one of status, environment, limit, after", payload.Quote(name))
		}
	}
	parameters := map[string]string{}
	for name, choices := range map[string][]string{"status": {"pending", "succeeded", "failed"}, "environment": {"production", "sandbox"}} {
		if parameters[name] = strings.ToLower(query.Get(name)); query.Has(name) && !slices.Contains(choices, parameters[name]) {
			return nil, fmt.Errorf("the %s %s is not one of %s", name, payload.Quote(query.Get(name)), strings.Join(choices, ", "))
		}
	}
	limit, err := strconv.Atoi(cmp.Or(query.Get("limit"), strconv.Itoa(consoleapi.DefaultRefundPage)))
	if err != nil || limit < 1 || limit > consoleapi.MaxRefundPage {
		return nil, fmt.Errorf("the limit must be from 1 to %d", consoleapi.MaxRefundPage)
	}
	after := refundCursor.FindStringSubmatch(cmp.Or(query.Get("after"), "0-"))
	if after == nil {
		return nil, errors.New("after must be the value of next in the page before")
	}
	parameters["limit"], parameters["after_millis"], parameters["after_reference"] = strconv.Itoa(limit), after[1], after[2]
	return parameters, nil
}

// catchUp asks the ledger about each pending row. The view lags, and a refund
// that still showed as pending after its settlement could be paid twice.
func (r refundRoutes) catchUp(ctx context.Context, refunds []consoleapi.Refund) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(ledgerReaders)
	for i, row := range refunds {
		if row.Status != events.RefundPending {
			continue
		}
		group.Go(func() error {
			refund, err := r.ledger.Get(ctx, row.ID)
			if err == nil && refund.Status != events.RefundPending {
				refunds[i] = describe(refund)
			}
			// A ledger that was lost has nothing to add to the view.
			if _, unknown := errors.AsType[*ledger.Violation](err); unknown {
				return nil
			}
			return err
		})
	}
	return group.Wait()
}
