package warehouse

import (
	"context"
	"fmt"
)

// ErasureEntries returns the copy of the list of erased people.
func (w *Warehouse) ErasureEntries(ctx context.Context) (entries [][]byte, _ error) {
	texts, err := w.texts(ctx, "SELECT entry FROM "+StoreDatabase+".erasures FINAL")
	if err != nil {
		return nil, fmt.Errorf("read the copy of the list of erased people: %w", err)
	}
	for _, text := range texts {
		entries = append(entries, []byte(text))
	}
	return entries, nil
}

// AddErasureEntry adds to that copy.
func (w *Warehouse) AddErasureEntry(ctx context.Context, id string, entry []byte) error {
	return w.InsertRows(ctx, "erasures", "id, entry", [][]any{{id, entry}})
}
