package warehouse_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

func TestErasureKnowsEveryTextColumn(t *testing.T) {
	t.Parallel()
	tables, err := teststack.Warehouse(t).Tables(t.Context())
	require.NoError(t, err)
	require.NotEmpty(t, tables)
	for _, table := range tables {
		var texts []string
		for _, column := range table.Columns {
			if column.IsText() {
				texts = append(texts, column.Name)
			}
		}
		class := warehouse.TextClasses[table.Name]
		assert.ElementsMatch(t, texts, strings.Fields(class.Erased+" "+class.Kept), table.Name)
	}
}
