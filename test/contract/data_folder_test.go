package contract

import (
	"net"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/test/harness"
)

// A release that looked elsewhere would start with empty books, or lock the BI tools out.
func TestTheDataFolderOfTheFirstReleaseIsUsed(t *testing.T) {
	folder, address := t.TempDir(), harness.FreeAddress(t)
	_, port, err := net.SplitHostPort(address)
	require.NoError(t, err)
	require.NoError(t, os.Mkdir(filepath.Join(folder, "clickhouse"), 0o700))
	for name, text := range map[string]string{
		"clickhouse/port":            port + "\n",
		"clickhouse/writer.password": "WRITERWRITERWRITERWRITER23\n",
		"clickhouse/reader.password": "READERREADERREADERREADER45\n",
	} {
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
	}
	harness.StartInstance(t, harness.Settings{"TALLYHOOK_DATA_DIR": folder})

	for _, user := range []string{"tallyhook:WRITERWRITERWRITERWRITER23", "tallyhook_reader:READERREADERREADERREADER45"} {
		reader, err := warehouse.NewReader(warehouse.Options{URL: "clickhouse://" + user + "@" + address})
		require.NoError(t, err)
		query := warehouse.Query{SQL: "SELECT count() FROM receipts", TimeLimit: teststack.Patience}
		assert.NoError(t, reader.Run(t.Context(), query, new(teststack.Lines)), user)
	}
	// The locks keep two releases from opening one folder at once.
	for _, name := range []string{"lock", "clickhouse/lock", "clickhouse/data/metadata/tallyhook_store.sql", "nats/jetstream"} {
		_, err := os.Stat(filepath.Join(folder, name))
		assert.NoError(t, err)
	}
}
