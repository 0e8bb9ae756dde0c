package journal

import (
	"errors"
	"io"
	"strings"

	"github.com/shopspring/decimal"
	"github.com/xuri/excelize/v2"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// ErrTooManyLines means that the journal does not fit a sheet.
var ErrTooManyLines = errors.New("the journal has more than the 1,048,575 lines that a sheet can hold; export it as CSV")

// WriteWorkbook writes an .xlsx file with the sheets Journal and Summary. Amounts
// are number cells, dates are date cells, and everything else is a text cell.
func (j Journal) WriteWorkbook(output io.Writer) error {
	book := workbook{File: excelize.NewFile()}
	defer book.Close()
	if err := book.prepare(); err != nil {
		return err
	}
	summary, err := book.writeLines(j)
	if err != nil {
		return err
	}
	if err := book.writeSummary(j, summary); err != nil {
		return err
	}
	return book.Write(output)
}

type workbook struct {
	*excelize.File
	boldStyle, dateStyle, textStyle int
	// amountStyles are by the number of decimals.
	amountStyles [events.AmountDecimals + 1]int
}

func (b *workbook) prepare() error {
	var faults []error
	style := func(definition excelize.Style) int {
		id, err := b.NewStyle(&definition)
		faults = append(faults, err)
		return id
	}
	format := func(code string) int { return style(excelize.Style{CustomNumFmt: &code}) }
	// The format @ keeps text from becoming a formula when someone edits its cell.
	b.boldStyle, b.dateStyle, b.textStyle = style(excelize.Style{Font: &excelize.Font{Bold: true}}), format("yyyy-mm-dd"), format("@")
	for decimals := range b.amountStyles {
		b.amountStyles[decimals] = format(strings.TrimSuffix("#,##0."+strings.Repeat("0", decimals), "."))
	}
	faults = append(faults, b.SetSheetName(b.GetSheetName(0), "Journal"))
	_, err := b.NewSheet("Summary")
	return errors.Join(append(faults, err)...)
}

// amount is a float because a spreadsheet holds nothing else. It is exact up to 15 digits.
func (b *workbook) amount(amount decimal.Decimal, currency string) excelize.Cell {
	return excelize.Cell{StyleID: b.amountStyles[decimalsOf(amount, currency)], Value: amount.InexactFloat64()}
}

func textCells(style int, texts ...string) []excelize.Cell {
	cells := make([]excelize.Cell, len(texts))
	for i, text := range texts {
		if text != "" {
			cells[i] = excelize.Cell{StyleID: style, Value: text}
		}
	}
	return cells
}

func (b *workbook) writeLines(j Journal) (summary consoleapi.JournalSummary, err error) {
	lines, err := b.openSheet("Journal", 11, 20, 32, 13, 13, 9, 38, 26, 16, 16, 18, 18, 9)
	if err != nil {
		return summary, err
	}
	if err := lines.SetPanes(&excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"}); err != nil {
		return summary, err
	}
	if err := lines.add(textCells(b.boldStyle, header...)...); err != nil {
		return summary, err
	}
	summary, err = j.eachLine(func(l line) error {
		debit, credit := b.amount(l.amount.Decimal().Abs(), l.entry.Currency), excelize.Cell{}
		if l.amount < 0 {
			debit, credit = credit, debit
		}
		cells := append([]excelize.Cell{{StyleID: b.dateStyle, Value: l.date}}, textCells(b.textStyle, l.number, l.account)...)
		return lines.add(append(append(cells, debit, credit), textCells(b.textStyle, l.texts()...)...)...)
	})
	return summary, errors.Join(err, lines.Flush())
}

func (b *workbook) writeSummary(j Journal, summary consoleapi.JournalSummary) error {
	totals, err := b.openSheet("Summary", 40, 38, 15, 15)
	if err != nil {
		return err
	}
	state := "Closed"
	if !j.Closed {
		state = "Draft: the month is open"
	}
	rows := [][]excelize.Cell{
		textCells(b.textStyle, "Month (UTC)", j.Month.Format(monthLayout)), textCells(b.textStyle, "Organization", j.Organization),
		textCells(b.textStyle, "State", state), nil, textCells(b.boldStyle, "account", "currency", "debit", "credit"),
	}
	for _, total := range summary.Accounts {
		rows = append(rows, append(textCells(b.textStyle, total.Account, total.Currency), b.amount(total.Debit, total.Currency), b.amount(total.Credit, total.Currency)))
	}
	if len(summary.UnmappedCodes) > 0 {
		rows = append(rows, nil, textCells(b.boldStyle, "Expense codes without an account"))
	}
	for _, code := range summary.UnmappedCodes {
		rows = append(rows, textCells(b.textStyle, code))
	}
	for _, row := range rows {
		if err := totals.add(row...); err != nil {
			return err
		}
	}
	return totals.Flush()
}

type sheet struct {
	*excelize.StreamWriter
	rows int
}

func (b *workbook) openSheet(name string, columnWidths ...float64) (*sheet, error) {
	writer, err := b.NewStreamWriter(name)
	for i := 0; err == nil && i < len(columnWidths); i++ {
		err = writer.SetColWidth(i+1, i+1, columnWidths[i])
	}
	return &sheet{StreamWriter: writer}, err
}

func (s *sheet) add(cells ...excelize.Cell) error {
	if s.rows++; s.rows > excelize.TotalRows {
		return ErrTooManyLines
	}
	values := make([]any, len(cells))
	for i, cell := range cells {
		if cell.Value != nil {
			values[i] = cell
		}
	}
	first, err := excelize.CoordinatesToCellName(1, s.rows)
	if err != nil {
		return err
	}
	return s.SetRow(first, values)
}
