package consoleapi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/shopspring/decimal"
)

const (
	// StatementsPath takes one Uber transaction file by POST, as the whole body,
	// with ImportOptions in the query string. A file that cannot be read is
	// refused with 400 bad_statement, or 413 too_large, and nothing of it is
	// imported. Otherwise the answer is one Step a line, with a Statement as the
	// result once the lines can be queried.
	StatementsPath = "/statements"
	// ReconciliationsPath takes a ReconcileRequest by POST, and answers with one
	// Step a line, with a Reconciliation as the result.
	ReconciliationsPath = "/reconciliations"
)

// MaxStatementBytes is the largest file that StatementsPath takes.
const MaxStatementBytes = 1 << 30

// ErrStatementTooLarge words that limit.
var ErrStatementTooLarge = errors.New("the file is over the limit of 1 GiB; download shorter periods")

// BadStatement is the code of an Error that names a fault of the file.
const BadStatement = "bad_statement"

// ImportOptions are the query parameters of StatementsPath. All may be left out.
type ImportOptions struct {
	// Organization is the id of the organization that the file is of. Without it,
	// the one known organization is taken, or the one whose orders the file names.
	Organization string `form:"organization"`
	// Environment is production, the default, or sandbox.
	Environment string `form:"environment"`
	// DateOrder is dmy or mdy, for a file whose dates leave that open.
	DateOrder string `form:"date_order"`
	// DecimalMark is point or comma, for a file whose amounts leave that open.
	DecimalMark string `form:"decimal_mark"`
}

// Step has one field set. The last line is Result or Error, so that work that
// was cut short cannot pass for finished.
type Step[Result any] struct {
	Progress *Progress `json:"progress,omitempty"`
	Result   *Result   `json:"result,omitempty"`
	Error    *Error    `json:"error,omitempty"`
}

// Progress counts the lines that are stored, or the receipts that were asked for.
type Progress struct {
	Done  int `json:"done"`
	Total int `json:"total"`
}

// Statement is an imported file.
type Statement struct {
	// ID is the same for all files that hold the same transactions. It is empty if there are none.
	ID             string `json:"id"`
	OrganizationID string `json:"organization_id"`
	Environment    string `json:"environment"`
	Lines          int    `json:"lines"`
	// NewLines is by how many rows the view statement_lines grew.
	NewLines      int       `json:"new_lines"`
	FirstBookedAt time.Time `json:"first_booked_at,omitzero"`
	LastBookedAt  time.Time `json:"last_booked_at,omitzero"`
	// Notes are sentences for the user.
	Notes []string `json:"notes,omitempty"`
}

// ReconcileRequest asks for a report on imported files.
type ReconcileRequest struct {
	StatementIDs []string `json:"statement_ids"`
	// NoFetch leaves Uber's API alone. Otherwise each receipt that is missing or differs is fetched.
	NoFetch bool `json:"no_fetch,omitempty"`
	// WaitSeconds bounds the wait for those receipts, and is at most MaxWaitSeconds. The fetches go on after it.
	WaitSeconds int `json:"wait_seconds"`
}

// MaxWaitSeconds is a day.
const MaxWaitSeconds = 24 * 60 * 60

// Reconciliation is the report on some files.
type Reconciliation struct {
	// Matches is true when there is no difference.
	Matches    bool             `json:"matches"`
	Currencies []CurrencyReport `json:"currencies"`
	// Differences has the largest of each verdict and currency, at most MaxDifferences of each.
	Differences []Difference `json:"differences"`
	// Notes are sentences for the user: a likely scale error, or why receipts were not fetched.
	Notes []string `json:"notes"`
}

// MaxDifferences bounds the orders listed for one verdict and currency.
const MaxDifferences = 20

// CurrencyReport counts each order once.
type CurrencyReport struct {
	Currency string `json:"currency"`
	Matched  Tally  `json:"matched"`
	// Recovered orders match thanks to a receipt that was fetched for this report.
	Recovered      Tally `json:"recovered"`
	StillMissing   Tally `json:"still_missing"`
	AmountDiffers  Tally `json:"amount_differs"`
	NotOnStatement Tally `json:"not_on_statement"`
}

// Tally is a number of orders and their sums, which are decimal text in major units.
type Tally struct {
	Orders          int             `json:"orders"`
	StatementAmount decimal.Decimal `json:"statement_amount"`
	ReceiptAmount   decimal.Decimal `json:"receipt_amount"`
}

// Difference is a row of the view reconciliation that is not matched.
type Difference struct {
	OrderID         string           `json:"order_id"`
	Verdict         string           `json:"verdict"`
	Currency        string           `json:"currency"`
	StatementAmount *decimal.Decimal `json:"statement_amount"`
	ReceiptAmount   *decimal.Decimal `json:"receipt_amount"`
	// Reason is that of the view, or why the fetch failed.
	Reason string `json:"reason"`
}

// ImportStatement uploads a file, and returns once its lines can be queried.
func (c Client) ImportStatement(ctx context.Context, file io.Reader, options ImportOptions, progress func(Progress)) (Statement, error) {
	query := url.Values{
		"organization": {options.Organization}, "environment": {options.Environment},
		"date_order": {options.DateOrder}, "decimal_mark": {options.DecimalMark},
	}
	body, err := c.Send(ctx, http.MethodPost, StatementsPath+"?"+query.Encode(), "application/octet-stream", file)
	if err != nil {
		return Statement{}, err
	}
	return follow[Statement](body, progress)
}

// Reconcile fetches the receipts that imported files call for, and reports on those files.
func (c Client) Reconcile(ctx context.Context, request ReconcileRequest, progress func(Progress)) (Reconciliation, error) {
	body, err := postJSON(ctx, c, ReconciliationsPath, request)
	if err != nil {
		return Reconciliation{}, err
	}
	return follow[Reconciliation](body, progress)
}

func follow[Result any](body io.ReadCloser, progress func(Progress)) (none Result, _ error) {
	defer body.Close()
	for steps := json.NewDecoder(body); ; {
		var step Step[Result]
		switch err := steps.Decode(&step); {
		case err != nil:
			return none, fmt.Errorf("the console's answer broke off, and it is safe to try again: %w", err)
		case step.Error != nil:
			return none, step.Error
		case step.Result != nil:
			return *step.Result, nil
		case step.Progress != nil && progress != nil:
			progress(*step.Progress)
		}
	}
}
