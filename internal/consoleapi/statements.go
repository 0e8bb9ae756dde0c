package consoleapi

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/shopspring/decimal"
)

const (
	// StatementsPath takes one Uber transaction file by POST, as the whole body,
	// with ImportOptions in the query string. A file that cannot be read is
	// refused with 400 bad_statement, or 413 too_large, and nothing of it is
	// imported; one that conflicts with an earlier file is refused with 409
	// conflicting_statement. Otherwise the answer is one Step a line, with a
	// Statement as the result once the lines can be queried.
	// DELETE of StatementsPath/ID undoes a file, and answers with a Removal.
	StatementsPath = "/statements"
	// PreviewPath is StatementsPath without storing anything, and so without refusing a conflict.
	PreviewPath = "/statement-previews"
	// ReconciliationsPath takes a ReconcileRequest by POST, and answers with one
	// Step a line, with a Reconciliation as the result.
	ReconciliationsPath = "/reconciliations"
)

// MaxStatementBytes is the largest file that StatementsPath takes.
const MaxStatementBytes = 1 << 30

// ErrStatementTooLarge words that limit.
var ErrStatementTooLarge = errors.New("the file is over the limit of 1 GiB; download shorter periods")

// The codes of an Error that refuses one file.
const (
	BadStatement         = "bad_statement"
	ConflictingStatement = "conflicting_statement"
)

// ImportOptions are the query parameters of StatementsPath. All may be left out.
type ImportOptions struct {
	// Organization is the id of the organization that the file is of. Without it,
	// the one known organization is taken, or the one whose orders the file names.
	Organization string `form:"organization"`
	// Environment is production, the default, or sandbox.
	Environment string `form:"environment"`
	// DateOrder is dmy, mdy or ymd, for a file whose dates leave that open.
	DateOrder string `form:"date_order"`
	// DecimalMark is point or comma, for a file whose amounts leave that open.
	DecimalMark string `form:"decimal_mark"`
	// Columns are of the form MEANING=HEADER.
	Columns []string `form:"column"`
	// FileName is shown in the view statements.
	FileName string `form:"file_name"`
	// Force imports a file in spite of conflicts.
	Force bool `form:"force"`
}

// Statement is an imported file.
type Statement struct {
	// ID is the same for all files that hold the same transactions. It is empty if there are none.
	ID             string `json:"id"`
	OrganizationID string `json:"organization_id"`
	Environment    string `json:"environment"`
	Lines          int    `json:"lines"`
	// NewLines is how many transactions the books did not have, conflicting ones included.
	NewLines      int       `json:"new_lines"`
	FirstBookedAt time.Time `json:"first_booked_at,omitzero"`
	LastBookedAt  time.Time `json:"last_booked_at,omitzero"`
	// Notes are sentences for the user.
	Notes []string `json:"notes,omitempty"`
	// Preview compares the file with the books as they were before it.
	Preview []CurrencyPreview `json:"preview"`
	// Conflicts are the first MaxDifferences of them.
	Conflicts     []Conflict     `json:"conflicts,omitempty"`
	UnreadColumns []UnreadColumn `json:"unread_columns,omitempty"`
	// Meanings are what an unread column can be chosen to mean.
	Meanings []string `json:"meanings,omitempty"`
	// MissingColumns are the meanings for want of which the file was refused.
	MissingColumns []string `json:"missing_columns,omitempty"`
}

// CurrencyPreview counts each line of a file once.
type CurrencyPreview struct {
	Currency    string    `json:"currency"`
	New         LineTotal `json:"new"`
	Known       LineTotal `json:"known"`
	Conflicting LineTotal `json:"conflicting"`
}

// LineTotal is a number of lines and their spend, which leaves out payments.
type LineTotal struct {
	Lines  int             `json:"lines"`
	Amount decimal.Decimal `json:"amount"`
}

// Conflict is a line that an earlier file has with another amount or time.
type Conflict struct {
	Line int `json:"line"`
	// OrderID is empty for a fee or a payment.
	OrderID            string  `json:"order_id"`
	TransactionType    string  `json:"transaction_type"`
	Here               Booking `json:"here"`
	Earlier            Booking `json:"earlier"`
	EarlierStatementID string  `json:"earlier_statement_id"`
	EarlierFileName    string  `json:"earlier_file_name"`
}

// Booking is what one file says of a transaction.
type Booking struct {
	Amount   decimal.Decimal `json:"amount"`
	Currency string          `json:"currency"`
	// BookedAt is exact to the minute.
	BookedAt time.Time `json:"booked_at"`
}

func (b Booking) String() string {
	return fmt.Sprintf("%s %s at %s", b.Amount, b.Currency, b.BookedAt.Format("2006-01-02 15:04"))
}

func (c Conflict) String() string {
	subject, earlier := c.TransactionType, "statement "+c.EarlierStatementID
	if c.OrderID != "" {
		subject += " of " + c.OrderID
	}
	if c.EarlierFileName != "" {
		earlier = fmt.Sprintf("%q (%s)", c.EarlierFileName, earlier)
	}
	return fmt.Sprintf("line %d: the %s is %s, but %s in %s", c.Line, subject, c.Here, c.Earlier, earlier)
}

// UnreadColumn is a column that is stored with each row, but is in no view.
type UnreadColumn struct {
	Header   string   `json:"header"`
	Examples []string `json:"examples,omitempty"`
}

// Removal is the outcome of removing a file.
type Removal struct {
	StatementID string `json:"statement_id"`
	FileName    string `json:"file_name"`
	Lines       int    `json:"lines"`
	// RemovedLines is by how many rows the view statement_lines shrank. Other files hold the rest.
	RemovedLines int `json:"removed_lines"`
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
	// Matches is true when no difference is open.
	Matches bool `json:"matches"`
	// StatementsOnly says that there is nothing to compare the files with, and so nothing to
	// review: there are no API credentials, and no receipt has ever been announced or asked for.
	StatementsOnly bool             `json:"statements_only"`
	Currencies     []CurrencyReport `json:"currencies"`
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
	// NoReceiptExpected orders are those of Uber Central. They are no difference.
	NoReceiptExpected Tally `json:"no_receipt_expected"`
	// Explained orders differ, but someone has said why. They are in no other tally.
	Explained Tally `json:"explained"`
}

// Tally is a number of orders and their sums, which are decimal text in major units.
type Tally struct {
	Orders          int             `json:"orders"`
	StatementAmount decimal.Decimal `json:"statement_amount"`
	ReceiptAmount   decimal.Decimal `json:"receipt_amount"`
}

// Difference is a row of the view reconciliation whose verdict is a difference.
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
func (c Client) ImportStatement(ctx context.Context, file io.Reader, options ImportOptions, progress func(Step)) (Statement, error) {
	return c.upload(ctx, StatementsPath, file, options, progress)
}

// PreviewStatement uploads a file, and says what importing it would do.
func (c Client) PreviewStatement(ctx context.Context, file io.Reader, options ImportOptions, progress func(Step)) (Statement, error) {
	return c.upload(ctx, PreviewPath, file, options, progress)
}

func (c Client) upload(ctx context.Context, path string, file io.Reader, options ImportOptions, progress func(Step)) (Statement, error) {
	query := url.Values{
		"organization": {options.Organization}, "environment": {options.Environment},
		"date_order": {options.DateOrder}, "decimal_mark": {options.DecimalMark},
		"column": options.Columns, "file_name": {options.FileName},
		"force": {strconv.FormatBool(options.Force)},
	}
	body, err := c.Send(ctx, http.MethodPost, path+"?"+query.Encode(), "application/octet-stream", file)
	if err != nil {
		return Statement{}, err
	}
	return followJob[Statement](body, progress)
}

// RemoveStatement undoes a file, and returns once the views show that.
func (c Client) RemoveStatement(ctx context.Context, id string) (Removal, error) {
	return decode[Removal](c.Send(ctx, http.MethodDelete, StatementsPath+"/"+url.PathEscape(id), "", nil))
}

// Reconcile fetches the receipts that imported files call for, and reports on those files.
func (c Client) Reconcile(ctx context.Context, request ReconcileRequest, progress func(Step)) (Reconciliation, error) {
	body, err := postJSON(ctx, c, ReconciliationsPath, request)
	if err != nil {
		return Reconciliation{}, err
	}
	return followJob[Reconciliation](body, progress)
}
