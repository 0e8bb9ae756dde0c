package consoleapi

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/shopspring/decimal"
)

// The routes of a month's close.
const (
	// ExplainPath and ReopenDifferencesPath take a DifferencesRequest by POST, and answer with DifferencesChanged.
	ExplainPath           = "/differences/explain"
	ReopenDifferencesPath = "/differences/reopen"
	// MonthsPath/MONTH answers with a Month. It takes the other fields of a MonthName in the query string, as do
	// the routes below it, which take a POST: close and reopen take a MonthRequest, and journal and
	// journal-summary take an accounts file, or nothing, as the whole body.
	MonthsPath = "/months"
)

// MonthNotReady is the code of an Error that refuses to close a month that has something left to do.
const MonthNotReady = "month_not_ready"

// NoOrganization names the statements that were imported without an organization.
const NoOrganization = "none"

// MaxAccountsBytes is the largest accounts file.
const MaxAccountsBytes = 1 << 20

// DifferencesRequest names the orders whose differences are explained or reopened. Either all are, or none.
type DifferencesRequest struct {
	OrderIDs []string `json:"order_ids"`
	// Note is needed to explain.
	Note        string `json:"note,omitempty"`
	Environment string `json:"environment,omitempty"`
}

// DifferencesChanged is the answer to a DifferencesRequest.
type DifferencesChanged struct {
	Orders int `json:"orders"`
}

// MonthName says which month is meant.
type MonthName struct {
	// Month is such as 2026-11, in UTC.
	Month string
	// Organization may be left out if there is only one.
	Organization string
	// Environment is production, the default, or sandbox.
	Environment string
}

// MonthRequest closes or reopens a month.
type MonthRequest struct {
	Note string `json:"note,omitempty"`
	// Force closes a month although something is left to do.
	Force bool `json:"force,omitempty"`
}

// Month is how far the close of a month has come.
type Month struct {
	Month          string `json:"month"`
	OrganizationID string `json:"organization_id"`
	Environment    string `json:"environment"`
	Closed         bool   `json:"closed"`
	// Checks are empty once the month is closed.
	Checks []MonthCheck `json:"checks"`
	// Bridges has one for each currency, that with the most statement lines first.
	Bridges []Bridge `json:"bridges"`
	// History is oldest first.
	History []MonthAction `json:"history"`
}

// MonthCheck is one thing to do before a close.
type MonthCheck struct {
	Name string `json:"name"`
	// State is CheckDone, CheckAdvice or CheckBlocks.
	State string `json:"state"`
	Text  string `json:"text"`
}

// The states of a MonthCheck. Only CheckBlocks stops a close.
const (
	CheckDone   = "done"
	CheckAdvice = "advice"
	CheckBlocks = "blocks"
)

// Bridge leads from a month's statement to its spend, and to its journal:
//
//	Statement - Fees - OrdersOfOtherMonths + BilledInOtherMonths + NotBilled = Spend
//	Statement + LateChanges - BookedLater = Owed
type Bridge struct {
	Currency string `json:"currency"`
	// Statement is the sum of the lines that Uber booked in the month, without payments.
	Statement decimal.Decimal `json:"statement"`
	Fees      decimal.Decimal `json:"fees"`
	// OrdersOfOtherMonths are the month's lines for orders that were requested in another.
	OrdersOfOtherMonths decimal.Decimal `json:"orders_of_other_months"`
	// BilledInOtherMonths are other months' lines for the orders of this one.
	BilledInOtherMonths decimal.Decimal `json:"billed_in_other_months"`
	// NotBilled is what receipts have and the statements do not.
	NotBilled decimal.Decimal `json:"not_billed"`
	Spend     decimal.Decimal `json:"spend"`
	// LateChanges are what this journal books for earlier, closed months.
	LateChanges decimal.Decimal `json:"late_changes"`
	// BookedLater is what changed in this month while it was closed, and so is in a later journal.
	BookedLater decimal.Decimal `json:"booked_later"`
	Owed        decimal.Decimal `json:"owed"`
}

// MonthAction is a closing or a reopening.
type MonthAction struct {
	At       time.Time `json:"at" ch:"acted_at"`
	Reopened bool      `json:"reopened" ch:"reopened"`
	Forced   bool      `json:"forced" ch:"forced"`
	Actor    string    `json:"actor" ch:"actor"`
	Note     string    `json:"note" ch:"note"`
}

// JournalSummary adds up a journal.
type JournalSummary struct {
	// Closed is false for a draft, which can still change.
	Closed   bool           `json:"closed"`
	Entries  int            `json:"entries"`
	Accounts []AccountTotal `json:"accounts"`
	// UnmappedCodes are the expense codes whose lines an accounts file gives no account. There are none without a file.
	UnmappedCodes []string `json:"unmapped_codes"`
}

// AccountTotal is the sum of an account's lines in one currency.
type AccountTotal struct {
	Account  string          `json:"account"`
	Currency string          `json:"currency"`
	Debit    decimal.Decimal `json:"debit"`
	Credit   decimal.Decimal `json:"credit"`
}

func (m MonthName) path(below string) string {
	return MonthsPath + "/" + url.PathEscape(m.Month) + below + "?" + url.Values{"organization": {m.Organization}, "environment": {m.Environment}}.Encode()
}

// Month says what is left to do in a month, and what it comes to.
func (c Client) Month(ctx context.Context, month MonthName) (Month, error) {
	return Get[Month](ctx, c, month.path(""))
}

// CloseMonth returns once the month's journal is fixed.
func (c Client) CloseMonth(ctx context.Context, month MonthName, request MonthRequest) (Month, error) {
	return Post[Month](ctx, c, month.path("/close"), request)
}

// ReopenMonth undoes CloseMonth.
func (c Client) ReopenMonth(ctx context.Context, month MonthName, request MonthRequest) (Month, error) {
	return Post[Month](ctx, c, month.path("/reopen"), request)
}

// Journal returns a file of the format csv or xlsx, which the caller closes. The accounts file may be empty.
func (c Client) Journal(ctx context.Context, month MonthName, format string, accounts []byte) (io.ReadCloser, error) {
	return c.Send(ctx, http.MethodPost, month.path("/journal")+"&format="+url.QueryEscape(format), "application/octet-stream", bytes.NewReader(accounts))
}

// JournalSummary adds up what Journal returns.
func (c Client) JournalSummary(ctx context.Context, month MonthName, accounts []byte) (JournalSummary, error) {
	return decode[JournalSummary](c.Send(ctx, http.MethodPost, month.path("/journal-summary"), "application/octet-stream", bytes.NewReader(accounts)))
}
