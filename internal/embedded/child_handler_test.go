package embedded

import (
	"debug/elf"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// withAnotherBuildID copies the library, and changes nothing in the copy but its build id.
func withAnotherBuildID(t *testing.T, library string) string {
	t.Helper()
	original, err := os.Open(library)
	require.NoError(t, err)
	defer original.Close()
	parsed, err := elf.NewFile(original)
	require.NoError(t, err)
	note := parsed.Section(".note.gnu.build-id")

	changed, err := os.Create(filepath.Join(t.TempDir(), libraryName))
	require.NoError(t, err)
	defer changed.Close()
	_, err = io.Copy(changed, original)
	require.NoError(t, err)
	_, err = changed.WriteAt([]byte("else"), int64(note.Offset+note.Size-4))
	require.NoError(t, err)
	return changed.Name()
}

func TestOnlyTheTestedBuildIsChangedInMemory(t *testing.T) {
	t.Parallel()
	warningOf := func(library string) string {
		server, err := StartClickHouse(t.Context(), ClickHouseOptions{Dir: t.TempDir(), Library: library})
		require.NoError(t, err)
		require.NoError(t, server.Close())
		return server.Warning()
	}
	library, err := realEngine()
	require.NoError(t, err)
	assert.Empty(t, warningOf(library))
	assert.Contains(t, warningOf(withAnotherBuildID(t, library)), errUntestedBuild.Error())
}
