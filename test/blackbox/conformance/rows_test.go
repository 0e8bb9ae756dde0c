package conformance_test

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// rowText writes rows with a value to a line, so that a change in a golden file is easy to read.
type rowText struct {
	bytes.Buffer
	view    string
	columns []warehouse.Column
}

func (r *rowText) Columns(columns []warehouse.Column) error {
	r.columns = columns
	return nil
}

func (r *rowText) Row(values []json.RawMessage) error {
	fmt.Fprintln(r, r.view)
	for i, value := range values {
		fmt.Fprintf(r, "  %s: %s\n", r.columns[i].Name, value)
	}
	return nil
}
