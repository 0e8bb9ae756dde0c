package harness

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

// Format1 is the commit of the release that wrote version 1 of the stored formats.
const Format1 = "2c96d5c"

// ReleasedBinary builds a commit of the checkout's git history, once, and returns the binary's path.
func ReleasedBinary(t testing.TB, commit string) string {
	t.Helper()
	root := Root(t)
	binary := filepath.Join(root, "bin", "test", "tallyhook-"+commit)
	require.NoError(t, whileLocked(binary, func() error {
		if _, err := os.Stat(binary); err == nil {
			return nil
		}
		source := t.TempDir()
		archive := filepath.Join(source, "source.tar")
		if err := runIn(root, "git", "archive", "--output", archive, commit); err != nil {
			return err
		}
		if err := runIn(source, "tar", "-xf", archive); err != nil {
			return err
		}
		return goBuild(source, binary, false)
	}), "this test needs the git history; in a shallow clone, run git fetch --unshallow")
	return binary
}

// StartRelease is StartInstance with the binary of an earlier commit.
func StartRelease(t testing.TB, commit string, changes Settings) *Instance {
	t.Helper()
	return startInstance(t, ReleasedBinary(t, commit), Providers(t), changes)
}

// StartPlayedRelease is StartPlayed with the binary of an earlier commit.
func StartPlayedRelease(t testing.TB, commit string, changes Settings) (*Instance, *simulator.Scenario) {
	t.Helper()
	return startPlayed(t, ReleasedBinary(t, commit), changes)
}

// Upgrade stops the instance, and starts the checkout's binary on the same data.
func (i *Instance) Upgrade(t testing.TB) {
	t.Helper()
	i.Stop(t)
	i.binary = Binary(t)
	i.StartAgain(t)
}
