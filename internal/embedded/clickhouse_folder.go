package embedded

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	_ "embed"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/tallyhook/tallyhook/internal/pause"
)

// The files in ClickHouse's folder, beside the engine's own "data".
const (
	configFile         = "config.xml"
	usersFile          = "users.xml"
	bootFile           = "boot.sql"
	readyFile          = "ready"
	portFile           = "port"
	lockFile           = "lock"
	writerPasswordFile = "writer.password"
	readerPasswordFile = "reader.password"
)

var (
	//go:embed clickhouse_config.xml
	serverConfig string
	//go:embed clickhouse_users.xml
	usersTemplate string
)

// lockFolder waits, because the engine of a parent that was just killed may
// still be stopping. The lock is a bare file so that a child can inherit it.
func lockFolder(ctx context.Context, dir string) (*os.File, error) {
	file, err := os.OpenFile(filepath.Join(dir, lockFile), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, 6*shutdownGrace)
	defer cancel()
	for {
		err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		if err == nil {
			return file, nil
		}
		if !errors.Is(err, syscall.EWOULDBLOCK) {
			return nil, errors.Join(fmt.Errorf("lock %s: %w", dir, err), file.Close())
		}
		if err := pause.For(ctx, 20*time.Millisecond); err != nil {
			return nil, errors.Join(fmt.Errorf("wait for another ClickHouse to leave %s: %w", dir, err), file.Close())
		}
	}
}

type passwords struct{ writer, reader string }

// prepareFolder writes the configuration anew at each start, so that an upgrade
// takes effect. The passwords are generated only once.
func prepareFolder(dir string, serveHTTP bool) (passwords, error) {
	writer, err := keepPassword(filepath.Join(dir, writerPasswordFile))
	if err != nil {
		return passwords{}, err
	}
	reader, err := keepPassword(filepath.Join(dir, readerPasswordFile))
	if err != nil {
		return passwords{}, err
	}
	users := strings.NewReplacer(
		"{writer_hash}", hashPassword(writer),
		"{reader_hash}", hashPassword(reader),
		"{reader_seconds}", strconv.Itoa(readerMaxSeconds),
		"{reader_bytes}", strconv.Itoa(readerMaxBytes),
	).Replace(usersTemplate)
	boot := "SYSTEM START LISTEN TCP;\n"
	if serveHTTP {
		boot += "SYSTEM START LISTEN HTTP;\n"
	}
	boot += "SELECT 1 INTO OUTFILE '" + readyFile + "';\n"

	for name, text := range map[string]string{configFile: serverConfig, usersFile: users, bootFile: boot} {
		if err := writePrivateFile(filepath.Join(dir, name), text); err != nil {
			return passwords{}, err
		}
	}
	return passwords{writer: writer, reader: reader}, nil
}

func keepPassword(path string) (string, error) {
	text, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	if password := strings.TrimSpace(string(text)); password != "" {
		return password, nil
	}
	password := rand.Text()
	return password, writePrivateFile(path, password+"\n")
}

func hashPassword(password string) string {
	sum := sha256.Sum256([]byte(password))
	return hex.EncodeToString(sum[:])
}
