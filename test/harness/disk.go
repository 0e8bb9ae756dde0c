package harness

import (
	"math"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// Disk is a folder that a test can fill. It is a small file system of its own if the user may mount one.
// Otherwise Fill limits the size of files for the given processes, so that their writes fail, as they do at a quota.
type Disk struct {
	Path string
	// Mounted says that the disk shows as full too, and that writes fail with ENOSPC.
	Mounted bool
}

// NewDisk must be called before the processes that use the disk are started, so that they are stopped first.
func NewDisk(t testing.TB, mebibytes int) Disk {
	t.Helper()
	disk := Disk{Path: t.TempDir()}
	disk.Mounted = mountSmall(t, disk.Path, mebibytes)
	return disk
}

// Fill makes writes fail until the returned function is called.
func (d Disk) Fill(t testing.TB, pids ...int) (makeRoom func()) {
	t.Helper()
	if !d.Mounted {
		limitFileSize(t, pids, 0)
		return func() { limitFileSize(t, pids, math.MaxUint64) }
	}
	filler, err := os.Create(filepath.Join(d.Path, "filler"))
	require.NoError(t, err)
	defer filler.Close()
	for block := make([]byte, 1<<20); err == nil; {
		_, err = filler.Write(block)
	}
	require.ErrorIs(t, err, syscall.ENOSPC)
	return func() { require.NoError(t, os.Remove(filler.Name())) }
}
