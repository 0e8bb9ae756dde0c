package journal

import (
	"encoding/csv"
	"errors"
	"io"
	"time"

	"github.com/tallyhook/tallyhook/internal/tabular"
)

// WriteCSV writes UTF-8 with a header. Each line has a debit or a credit, and neither is ever negative.
func (j Journal) WriteCSV(output io.Writer) error {
	file := csv.NewWriter(output)
	if err := file.Write(header); err != nil {
		return err
	}
	_, err := j.eachLine(func(l line) error {
		size := l.amount.Decimal().Abs()
		debit, credit := size.StringFixed(decimalsOf(size, l.entry.Currency)), ""
		if l.amount < 0 {
			debit, credit = credit, debit
		}
		cells := append([]string{l.date.Format(time.DateOnly), l.number, l.account, debit, credit}, l.texts()...)
		for i, cell := range cells {
			cells[i] = tabular.EscapeFormula(cell)
		}
		return file.Write(cells)
	})
	file.Flush()
	return errors.Join(err, file.Error())
}
