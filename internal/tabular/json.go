package tabular

import (
	"bufio"
	"encoding/json"

	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// jsonWriter prints one object a line, with its keys in the order of the columns.
type jsonWriter struct {
	output *bufio.Writer
	keys   [][]byte
}

func (w *jsonWriter) Columns(columns []warehouse.Column) error {
	for _, column := range columns {
		key, err := json.Marshal(column.Name)
		if err != nil {
			return err
		}
		w.keys = append(w.keys, key)
	}
	return nil
}

func (w *jsonWriter) Row(values []json.RawMessage) error {
	line := append(w.output.AvailableBuffer(), '{')
	for i, value := range values {
		if i > 0 {
			line = append(line, ',')
		}
		line = append(append(append(line, w.keys[i]...), ':'), value...)
	}
	_, err := w.output.Write(append(line, '}', '\n'))
	return err
}

func (w *jsonWriter) Flush() error { return w.output.Flush() }
