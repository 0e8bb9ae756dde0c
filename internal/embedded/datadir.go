package embedded

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"github.com/gofrs/flock"
)

// ErrDataDirInUse reports that the data folder is open already.
var ErrDataDirInUse = errors.New("in use by another tallyhook process")

// DataDir is a data folder that this process alone has open.
type DataDir struct {
	path string
	lock *flock.Flock
}

// DefaultDataDir returns the platform's usual place for a user's data.
func DefaultDataDir() (string, error) {
	// The XDG specification says to ignore a relative path.
	if base := os.Getenv("XDG_DATA_HOME"); filepath.IsAbs(base) {
		return filepath.Join(base, "tallyhook"), nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", fmt.Errorf("find the data folder: %w; set TALLYHOOK_DATA_DIR", err)
	}
	if runtime.GOOS == "darwin" {
		return filepath.Join(home, "Library", "Application Support", "tallyhook"), nil
	}
	return filepath.Join(home, ".local", "share", "tallyhook"), nil
}

// OpenDataDir creates the folder if need be and locks it. The lock ends with
// the process, however that ends, so a crash leaves nothing to clean up.
func OpenDataDir(path string) (*DataDir, error) {
	path, err := makePrivateDir(path)
	if err != nil {
		return nil, fmt.Errorf("create the data folder: %w", err)
	}
	lock := flock.New(filepath.Join(path, "lock"))
	locked, err := lock.TryLock()
	if err != nil {
		return nil, fmt.Errorf("lock the data folder: %w", err)
	}
	if !locked {
		return nil, fmt.Errorf("data folder %s is %w: stop that one, or set TALLYHOOK_DATA_DIR to another folder",
			path, ErrDataDirInUse)
	}
	return &DataDir{path: path, lock: lock}, nil
}

// Path returns the folder's absolute path.
func (d *DataDir) Path() string { return d.path }

// Close releases the folder.
func (d *DataDir) Close() error { return d.lock.Unlock() }
