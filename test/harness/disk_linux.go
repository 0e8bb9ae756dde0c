package harness

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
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
	if disk.Mounted = unix.Mount("tmpfs", disk.Path, "tmpfs", 0, fmt.Sprintf("size=%dm", mebibytes)) == nil; disk.Mounted {
		t.Cleanup(func() { require.NoError(t, unix.Unmount(disk.Path, unix.MNT_DETACH)) })
	}
	return disk
}

// Fill makes writes fail until the returned function is called.
func (d Disk) Fill(t testing.TB, pids ...int) (makeRoom func()) {
	t.Helper()
	if !d.Mounted {
		limitFileSize(t, pids, 0)
		return func() { limitFileSize(t, pids, unix.RLIM_INFINITY) }
	}
	filler, err := os.Create(filepath.Join(d.Path, "filler"))
	require.NoError(t, err)
	defer filler.Close()
	for block := make([]byte, 1<<20); err == nil; {
		_, err = filler.Write(block)
	}
	require.ErrorIs(t, err, unix.ENOSPC)
	return func() { require.NoError(t, os.Remove(filler.Name())) }
}

func limitFileSize(t testing.TB, pids []int, bytes uint64) {
	for _, pid := range pids {
		if err := unix.Prlimit(pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: bytes, Max: unix.RLIM_INFINITY}, nil); !errors.Is(err, unix.ESRCH) {
			require.NoError(t, err)
		}
	}
}
