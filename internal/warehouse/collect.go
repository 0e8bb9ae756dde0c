package warehouse

import (
	"encoding/json"
	"fmt"
)

// Rows is a RowWriter that keeps a small result, each row decoded as if it were a JSON object.
type Rows[Row any] struct {
	All     []Row
	columns []Column
}

// Columns implements RowWriter.
func (r *Rows[Row]) Columns(columns []Column) error {
	r.columns = columns
	return nil
}

// Row implements RowWriter.
func (r *Rows[Row]) Row(values []json.RawMessage) error {
	object := make(map[string]json.RawMessage, len(values))
	for i, value := range values {
		object[r.columns[i].Name] = value
	}
	encoded, err := json.Marshal(object)
	if err != nil {
		return err
	}
	var row Row
	if err := json.Unmarshal(encoded, &row); err != nil {
		return fmt.Errorf("decode a row: %w", err)
	}
	r.All = append(r.All, row)
	return nil
}
