package embedded

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha512"
	"debug/elf"
	"debug/macho"
	"errors"
	"fmt"
	"io"
	"os"
)

var errWrongChecksum = errors.New("wrong checksum")

// inspectEngineFile tells a library from an archive by content, as downloads get renamed.
func inspectEngineFile(path string) (isLibrary bool, err error) {
	file, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer func() { _ = file.Close() }()

	magic := make([]byte, 2)
	if _, err := file.ReadAt(magic, 0); err != nil && !errors.Is(err, io.EOF) {
		return false, err
	}
	if bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		return false, nil
	}
	// Both formats keep tables at the end, so parsing also notices a cut-off
	// copy, which the loader would answer with a bus error.
	if _, err := elf.NewFile(file); err == nil {
		return true, nil
	}
	if _, err := macho.NewFile(file); err == nil {
		return true, nil
	}
	return false, fmt.Errorf("%s is neither a .tgz archive nor a complete %s", path, libraryName)
}

func verifyArchive(path string, want checksum) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()

	hash := sha512.New()
	if _, err := io.Copy(hash, file); err != nil {
		return err
	}
	if got := checksum(hash.Sum(nil)); got != want {
		return fmt.Errorf("%w: got %s, want %s", errWrongChecksum, got, want)
	}
	return nil
}

// extractLibrary copies the library out of a verified archive and returns its size.
func extractLibrary(ctx context.Context, archive, target string) (int64, error) {
	file, err := os.Open(archive)
	if err != nil {
		return 0, err
	}
	defer func() { _ = file.Close() }()
	// Closing the file makes the copy fail, so Ctrl-C need not wait for it.
	defer context.AfterFunc(ctx, func() { _ = file.Close() })()

	size, err := copyLibrary(file, target)
	if err != nil && ctx.Err() != nil {
		return 0, ctx.Err()
	}
	return size, err
}

func copyLibrary(archive io.Reader, target string) (int64, error) {
	unzipped, err := gzip.NewReader(archive)
	if err != nil {
		return 0, err
	}
	entries := tar.NewReader(unzipped)
	for {
		entry, err := entries.Next()
		if errors.Is(err, io.EOF) {
			return 0, fmt.Errorf("the archive holds no %s", libraryName)
		}
		if err != nil {
			return 0, err
		}
		if entry.Name == "package/"+libraryName {
			return replaceFile(target, entries, 0o700)
		}
	}
}
