package uberpay

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// FindRoute is where Uber asks what became of a transaction, from version 1.4.
const FindRoute = "/v1/payments/find-transaction"

const missingID = "the query parameter id is missing"

// Finder answers Uber's question for a transaction. It knows refunds, and no charges.
type Finder struct {
	Verifier Verifier
	Ledger   *ledger.Ledger
	Books    *books.Keeper
}

// Route implements provider.Endpoint.
func (Finder) Route() string { return http.MethodGet + " " + FindRoute }

// CheckHeaders implements provider.Endpoint.
func (f Finder) CheckHeaders(request *http.Request) error {
	_, err := f.Verifier.verify(request, time.Now())
	return err
}

// Accept implements provider.Endpoint.
func (f Finder) Accept(ctx context.Context, call provider.Call) (provider.Reply, error) {
	if err := f.Verifier.verifyCall(call); err != nil {
		return provider.Reply{}, err
	}
	id := call.Request.URL.Query().Get("id")
	if id == "" {
		return provider.Reply{}, badRequest("missing_field", missingID)
	}
	refund, err := askInTime(ctx, f.Books, call.ReceivedAt, func(ctx context.Context) (ledger.Refund, error) { return f.Ledger.Get(ctx, id) })
	if unknown, ok := errors.AsType[*ledger.Violation](err); ok {
		// This is an answer and not a refusal, which would count as a sign of a wrong set-up.
		answer, err := json.Marshal(map[string]string{"code": string(unknown.Rule), "message": unknown.Message})
		return provider.Reply{Status: http.StatusNotFound, JSON: answer}, err
	}
	if err != nil {
		return provider.Reply{}, err
	}
	answer, err := json.Marshal(transactionOf(refund))
	return provider.Reply{Status: http.StatusOK, JSON: answer}, err
}

func transactionOf(refund ledger.Refund) consoleapi.UberPayTransaction {
	transaction := consoleapi.UberPayTransaction{
		ID: refund.ID, MerchantReference: refund.MerchantReference(), Status: Version14.word(refund.Status),
		Amount: consoleapi.UberPayAmount{Value: int64(refund.Amount), Currency: refund.Currency},
	}
	if refund.Status == events.RefundSucceeded {
		transaction.ConfirmedAt = refund.SettledAt.Time().Truncate(time.Second)
	}
	return transaction
}

// find serves a partner whose own handler answers Uber, as it must if Uber also asks for charges.
func (r refundRoutes) find(c *gin.Context) {
	id := c.Query("id")
	if id == "" {
		serve.RefuseInput(c, missingID)
		return
	}
	refund, err := askInTime(c.Request.Context(), r.books, time.Now(), func(ctx context.Context) (ledger.Refund, error) { return r.ledger.Get(ctx, id) })
	if err != nil {
		refuseLedgerCall(c, err)
		return
	}
	c.JSON(http.StatusOK, consoleapi.FoundRefund{Refund: describe(refund), FindTransaction: transactionOf(refund)})
}
