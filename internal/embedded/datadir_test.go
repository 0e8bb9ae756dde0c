package embedded

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDataDirHasOneOwnerAtATime(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "data")
	first, err := OpenDataDir(path)
	require.NoError(t, err)
	assert.Equal(t, path, first.Path())
	info, err := os.Stat(path)
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o700), info.Mode().Perm())

	_, err = OpenDataDir(path)
	require.ErrorIs(t, err, ErrDataDirInUse)
	require.ErrorContains(t, err, path)

	require.NoError(t, first.Close())
	second, err := OpenDataDir(path)
	require.NoError(t, err)
	require.NoError(t, second.Close())
}

func TestDataDirNeedsAFolder(t *testing.T) {
	_, err := OpenDataDir("")
	require.ErrorContains(t, err, "empty")
	_, err = OpenDataDir(tempFile(t, nil))
	require.ErrorContains(t, err, "not a directory")
}

func TestDefaultDataDir(t *testing.T) {
	t.Setenv("HOME", "/home/finance")
	underHome := "/home/finance/.local/share/tallyhook"
	if runtime.GOOS == "darwin" {
		underHome = "/home/finance/Library/Application Support/tallyhook"
	}
	for xdg, want := range map[string]string{"": underHome, "relative": underHome, "/srv": "/srv/tallyhook"} {
		t.Setenv("XDG_DATA_HOME", xdg)
		got, err := DefaultDataDir()
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}
