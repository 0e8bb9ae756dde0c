package embedded

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
)

// makePrivateDir creates a folder for its owner alone and returns its absolute path.
func makePrivateDir(path string) (string, error) {
	if path == "" {
		return "", errors.New("the path is empty")
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	return path, os.MkdirAll(path, 0o700)
}

// writePrivateFile replaces path with text that only the owner can read.
func writePrivateFile(path, text string) error {
	_, err := replaceFile(path, strings.NewReader(text), 0o600)
	return err
}

// replaceFile puts content at path whole or not at all, even across a power
// cut. Callers hold a lock on the folder, so the temporary name can be fixed,
// and what an interrupted call leaves is overwritten by the next.
func replaceFile(path string, content io.Reader, mode os.FileMode) (int64, error) {
	file, err := os.OpenFile(path+".tmp", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode)
	if err != nil {
		return 0, err
	}
	size, err := io.Copy(file, content)
	if err == nil {
		err = file.Sync()
	}
	if err := errors.Join(err, file.Close()); err != nil {
		return 0, errors.Join(err, os.Remove(file.Name()))
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return 0, err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return 0, err
	}
	return size, errors.Join(dir.Sync(), dir.Close())
}
