package uberpay

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/money"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay/ledger"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// maxReferenceBytes is the longest reference that a refund can name.
const maxReferenceBytes = 512

type refundRoutes struct {
	ledger *ledger.Ledger
	reader *warehouse.Reader
	books  *books.Keeper
	copy   ledgerCopy
	// environment is that of new refunds.
	environment string
}

func (r refundRoutes) mount(api access.Routes) {
	api.GET(consoleapi.RefundsPath, access.Viewer, r.list)
	api.GET(consoleapi.FindRefundPath, access.Viewer, r.find)
	api.POST(consoleapi.RegisterPaymentPath, access.Administrator, r.register)
	api.POST(consoleapi.SettleRefundPath, access.Administrator, r.settle)
	api.POST(consoleapi.ResendRefundPath, access.Administrator, r.resend)
}

func (r refundRoutes) register(c *gin.Context) {
	var request consoleapi.RegisterPayment
	if !serve.ReadJSON(c, &request) {
		return
	}
	paid, err := checkRegistration(request)
	if err != nil {
		serve.RefuseInput(c, err.Error())
		return
	}
	balance, err := r.ledger.Register(c.Request.Context(), request.Reference, r.environment, paid, request.Replace)
	if err != nil {
		refuseLedgerCall(c, err)
		return
	}
	access.Record(c.Request.Context(), "payment.register", request.Reference, paid.Amount.String()+" "+paid.Currency)
	r.copy.tryToStoreAmount(c.Request.Context(), ledger.Account{Reference: request.Reference, Registered: &paid})
	c.JSON(http.StatusOK, consoleapi.RegisteredPayment{
		Reference: request.Reference, Amount: json.Number(paid.Amount.String()), Currency: paid.Currency,
		Refunded: json.Number(balance.Refunded.String()), Problem: balance.Problem,
	})
}

func checkRegistration(request consoleapi.RegisterPayment) (paid ledger.Money, err error) {
	if strings.TrimSpace(request.Reference) == "" || len(request.Reference) > maxReferenceBytes {
		return paid, fmt.Errorf("the reference must have 1 to %d bytes", maxReferenceBytes)
	}
	if paid.Amount, err = money.ParseMajor(request.Amount.String()); err != nil {
		return paid, fmt.Errorf("the amount %s %w", payload.Quote(request.Amount.String()), err)
	}
	if paid.Amount < 0 {
		return paid, errors.New("the amount is negative")
	}
	if paid.Currency, err = ParseCurrency(request.Currency); err != nil {
		return paid, fmt.Errorf("the currency %w", err)
	}
	return paid, nil
}

func (r refundRoutes) settle(c *gin.Context) {
	var request consoleapi.SettleRefund
	if !serve.ReadJSON(c, &request) {
		return
	}
	status := events.RefundStatus(strings.ToLower(string(request.Status)))
	switch length := utf8.RuneCountInString(request.Reason); {
	case status != events.RefundSucceeded && status != events.RefundFailed:
		serve.RefuseInput(c, "the status must be succeeded or failed, not "+payload.Quote(string(request.Status)))
	case status == events.RefundSucceeded && length > 0:
		serve.RefuseInput(c, "a reason goes only with the status failed")
	case length > MaxTextLength:
		serve.RefuseInput(c, fmt.Sprintf("the reason has %d characters; Uber takes at most %d", length, MaxTextLength))
	default:
		refund, err := r.ledger.Settle(c.Request.Context(), request.ID, status, request.Reason)
		answerRefund(c, "refund.settle", refund, err)
	}
}

func (r refundRoutes) resend(c *gin.Context) {
	var request consoleapi.ResendRefund
	if serve.ReadJSON(c, &request) {
		refund, err := r.ledger.Resend(c.Request.Context(), request.ID)
		answerRefund(c, "refund.resend", refund, err)
	}
}

func answerRefund(c *gin.Context, action string, refund ledger.Refund, err error) {
	if err != nil {
		refuseLedgerCall(c, err)
		return
	}
	access.Record(c.Request.Context(), action, refund.ID, string(refund.Status))
	c.JSON(http.StatusOK, describe(refund))
}

func refuseLedgerCall(c *gin.Context, err error) {
	switch violation, violated := errors.AsType[*ledger.Violation](err); {
	case !violated:
		serve.Unavailable(c, err)
	case violation.Rule == ledger.UnknownRefund:
		serve.Refuse(c, http.StatusNotFound, string(violation.Rule), violation.Message)
	default:
		serve.Refuse(c, http.StatusConflict, string(violation.Rule), violation.Message)
	}
}

// describe gives a refund as the view will show it.
func describe(refund ledger.Refund) consoleapi.Refund {
	callback, settledAt := "pending", new(refund.SettledAt.Time().Truncate(time.Millisecond))
	switch {
	case refund.Status == events.RefundPending:
		callback, settledAt = "none", nil
	case refund.Callback.Delivered:
		callback = "delivered"
	case refund.Callback.Refusal != "":
		callback = "dead"
	}
	return consoleapi.Refund{
		ID:                        refund.ID,
		MerchantReference:         refund.MerchantReference(),
		OriginalTransactionID:     refund.OriginalTransactionID,
		OriginalMerchantReference: refund.OriginalMerchantReference,
		Amount:                    json.Number(refund.Amount.String()),
		Currency:                  refund.Currency,
		Status:                    refund.Status,
		Description:               refund.Description,
		FailedReason:              refund.FailedReason,
		RequestedAt:               refund.ReceivedAt.Time().Truncate(time.Millisecond),
		SettledAt:                 settledAt,
		CallbackState:             callback,
		CallbackProblem:           refund.Callback.Refusal,
		Environment:               refund.Environment,
	}
}
