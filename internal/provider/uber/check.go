package uber

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// CheckScope reports whether there is a token for the scope. It goes through
// the shared cache, so however often it is called, it keeps to Uber's limit.
func (e *Environment) CheckScope(ctx context.Context, scope string) error {
	_, err := e.tokens.get(ctx, scope, "")
	return err
}

// LacksScope reports whether Uber knows the app, but has not granted it the scope.
func LacksScope(err error) bool {
	failure, ok := errors.AsType[*TokenError](err)
	return ok && failure.Code == "invalid_scope"
}

// WrongCredentials reports whether Uber refused the client id or secret. It has several codes for that, all with a 401.
func WrongCredentials(err error) bool {
	failure, ok := errors.AsType[*TokenError](err)
	return ok && (failure.Status == http.StatusUnauthorized || failure.Code == "invalid_client")
}

// ScopeCheck returns the doctor's check of an OAuth scope. The consequence says what fails without the scope.
func (c *Client) ScopeCheck(name consoleapi.CheckName, scope, consequence string) func(context.Context) consoleapi.Check {
	return func(ctx context.Context) consoleapi.Check {
		err := c.Production.CheckScope(ctx, scope)
		switch {
		case err == nil:
			return name.OK("Uber issued a token for " + scope)
		case errors.Is(err, ErrNoCredentials):
			return name.Off("without API credentials, "+consequence, "set TALLYHOOK_UBER_CLIENT_ID and TALLYHOOK_UBER_CLIENT_SECRET")
		case LacksScope(err):
			return name.Warning("the app lacks the scope "+scope+", so "+consequence, "if you use this feature, ask Uber for the scope")
		case c.Sandbox.CheckScope(ctx, scope) == nil:
			return name.Warning("only the sandbox works: "+err.Error(), "for production, use the credentials of a production app")
		case WrongCredentials(err):
			return name.Failed(err.Error(), "correct TALLYHOOK_UBER_CLIENT_ID and TALLYHOOK_UBER_CLIENT_SECRET; a new secret voids the old one at once, and a test app may need another token URL")
		}
		return name.Failed(err.Error(), "see that NATS is up and TALLYHOOK_UBER_TOKEN_URL can be reached; fetches are retried meanwhile")
	}
}

// legacyOnlySQL counts the older receipt events that came over a day after the last receipt that we can read.
// An app with both subscriptions gets each trip twice, and so has none.
const legacyOnlySQL = `
SELECT count() AS count FROM deliveries
WHERE source = 'uber' AND event_type = 'business_trips.receipt_ready'
    AND received_at > (SELECT max(received_at) FROM deliveries WHERE source = 'receipt') + INTERVAL 1 DAY`

// receiptEventsCheck finds an app that is subscribed only to the older receipt event, which yields no facts.
func receiptEventsCheck(views *warehouse.Reader) func(context.Context) consoleapi.Check {
	const name consoleapi.CheckName = "uber_receipt_events"
	return func(ctx context.Context) consoleapi.Check {
		var rows warehouse.Rows[struct{ Count uint64 }]
		if err := views.Run(ctx, warehouse.Query{SQL: legacyOnlySQL, TimeLimit: 20 * time.Second}, &rows); err != nil {
			return name.Unknown("query ClickHouse: "+err.Error(), "")
		}
		if count := rows.All[0].Count; count > 0 {
			return name.Warning(fmt.Sprintf("the app gets only business_trips.receipt_ready, which gives no receipt here (%d so far)", count),
				"have Uber send "+receiptEventType+" to the app; `tallyhook reconcile` with a statement fetches the receipts that were missed")
		}
		return name.OK("no business_trips.receipt_ready has come without " + receiptEventType)
	}
}
