package warehouse_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

func TestReadsAskForConsistencyAndWaitForAReplica(t *testing.T) {
	t.Parallel()
	store := teststack.Warehouse(t)
	// The server refuses this for a moment, with the code of a replica that is behind.
	behind := func() string {
		return fmt.Sprintf(`SELECT toUInt8(getSetting('select_sequential_consistency')) + (SELECT throwIf(toUnixTimestamp64Milli(now64()) < %d, 'behind', toInt32(289)))
			SETTINGS allow_custom_error_code_in_throwif = 1`, time.Now().Add(500*time.Millisecond).UnixMilli())
	}
	var consistent *uint16
	require.NoError(t, store.Conn().QueryRow(t.Context(), behind()).Scan(&consistent))
	assert.EqualValues(t, 1, *consistent)
	assert.Equal(t, []string{"1"}, store.SQL().Rows(t, behind()))

	_, err := warehouse.Open(t.Context(), warehouse.Options{URL: store.Server.WriterURL(), Cluster: "books"})
	require.ErrorContains(t, err, "is not replicated")
}
