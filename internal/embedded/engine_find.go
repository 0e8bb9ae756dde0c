package embedded

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"time"

	"github.com/gofrs/flock"
)

// EngineOptions configures [FindEngine]. The zero value downloads the pinned release.
type EngineOptions struct {
	// File replaces the download: the package's .tgz, which is verified, or
	// the library extracted from it, which is used in place and on trust.
	File string
	// Checksum is the archive's "sha512-…" integrity text. It overrides the
	// pinned one, and the registry's on a platform that has no pin.
	Checksum string
	// Registry is the base URL of an npm registry. The default is the one that
	// npm is configured with, or else npm's public one.
	Registry string
	// CacheDir defaults to "tallyhook" in the user's cache folder.
	CacheDir string
	// Progress gets a bar if it is a terminal, else a few lines. Nil is silent.
	Progress io.Writer
}

// FindEngine returns the path of the ClickHouse library, and installs it in the
// cache first if need be. Several processes may call it at once.
func FindEngine(ctx context.Context, opts EngineOptions) (libraryPath string, err error) {
	return findEngine(ctx, opts, runtime.GOOS+"/"+runtime.GOARCH)
}

func findEngine(ctx context.Context, opts EngineOptions, platform string) (string, error) {
	if opts.File != "" {
		isLibrary, err := inspectEngineFile(opts.File)
		if err != nil {
			return "", fmt.Errorf("read TALLYHOOK_ENGINE_FILE: %w", err)
		}
		if isLibrary {
			return filepath.Abs(opts.File)
		}
	}
	rel, ok := releases[platform]
	if !ok {
		return "", fmt.Errorf("there is no embedded ClickHouse for %s: set TALLYHOOK_CLICKHOUSE_URL to a server", platform)
	}
	sum, err := rel.checksum(opts.Checksum)
	if err != nil {
		return "", err
	}
	if opts.CacheDir == "" {
		base, err := os.UserCacheDir()
		if err != nil {
			return "", fmt.Errorf("find a cache folder for the ClickHouse engine: %w; "+
				"set HOME, or TALLYHOOK_ENGINE_FILE to an extracted %s", err, libraryName)
		}
		opts.CacheDir = filepath.Join(base, "tallyhook")
	}
	// The name includes a pinned or stated checksum, so that a library never stands in for
	// one that was verified against another.
	verifiedBy := rel.name
	if sum != nil {
		verifiedBy = hex.EncodeToString(sum[:8])
	}
	dir, err := makePrivateDir(filepath.Join(opts.CacheDir, "engine-"+engineVersion+"-"+verifiedBy))
	if err != nil {
		return "", fmt.Errorf("create a cache folder for the ClickHouse engine: %w", err)
	}
	opts.Progress = cmp.Or(opts.Progress, io.Discard)
	cache := engineCache{dir: dir, release: rel, sum: sum, opts: opts}
	if err := cache.fill(ctx); err != nil {
		return "", err
	}
	return cache.library(), nil
}

// engineCache is the folder that holds one release of the engine.
type engineCache struct {
	dir     string
	release release
	// sum is nil if the registry must be asked for it.
	sum  *checksum
	opts EngineOptions
}

func (c engineCache) library() string  { return filepath.Join(c.dir, libraryName) }
func (c engineCache) sizeFile() string { return filepath.Join(c.dir, "size") }

// complete compares sizes, since hashing half a gigabyte would slow every start.
func (c engineCache) complete() bool {
	recorded, err := os.ReadFile(c.sizeFile())
	if err != nil {
		return false
	}
	info, err := os.Stat(c.library())
	return err == nil && strconv.FormatInt(info.Size(), 10) == string(recorded)
}

func (c engineCache) fill(ctx context.Context) (err error) {
	if c.complete() {
		return nil
	}
	lock := flock.New(filepath.Join(c.dir, "lock"))
	locked, err := lock.TryLock()
	if err == nil && !locked {
		say(c.opts.Progress, "Waiting for another process to install the ClickHouse engine")
		_, err = lock.TryLockContext(ctx, 50*time.Millisecond)
	}
	if err != nil {
		return fmt.Errorf("lock the ClickHouse engine's cache: %w", err)
	}
	defer func() { err = errors.Join(err, lock.Unlock()) }()

	if c.complete() {
		return nil
	}
	if c.sum == nil {
		if c.sum, err = c.askForChecksum(ctx); err != nil {
			return err
		}
	}
	if c.opts.File != "" {
		return c.fillFromFile(ctx)
	}
	return c.fillFromRegistry(ctx)
}

func (c engineCache) askForChecksum(ctx context.Context) (*checksum, error) {
	registry, err := chooseRegistry(ctx, c.opts.Registry)
	if err != nil {
		return nil, err
	}
	sum, err := publishedChecksum(ctx, registry, c.release)
	if err != nil {
		return nil, fmt.Errorf("get the checksum of the ClickHouse engine from %s: %w; try again, "+
			"or set TALLYHOOK_ENGINE_CHECKSUM to what `npm view %s dist.integrity` prints", registry.Host, err, c.release.spec())
	}
	say(c.opts.Progress, "No checksum of the ClickHouse engine is built in for this platform. "+
		"As npm does, Tallyhook checks it against the one that %s publishes: %s", registry.Host, sum)
	return sum, nil
}

func (c engineCache) fillFromFile(ctx context.Context) error {
	if err := verifyArchive(c.opts.File, *c.sum); err != nil {
		return fmt.Errorf("verify %s: %w; TALLYHOOK_ENGINE_FILE must be the file that `npm pack %s` writes",
			c.opts.File, err, c.release.spec())
	}
	return c.unpack(ctx, c.opts.File)
}

func (c engineCache) fillFromRegistry(ctx context.Context) error {
	registry, err := chooseRegistry(ctx, c.opts.Registry)
	if err != nil {
		return err
	}
	d := download{
		url:          registry.JoinPath(c.release.archivePath()),
		path:         filepath.Join(c.dir, "archive.part"),
		sum:          *c.sum,
		progress:     c.opts.Progress,
		stallTimeout: 30 * time.Second,
		retryPause:   250 * time.Millisecond,
	}
	say(c.opts.Progress, "Downloading the ClickHouse engine %s, once, into %s", engineVersion, c.dir)
	if err := d.run(ctx); err != nil {
		return fmt.Errorf("download the ClickHouse engine from %s: %w; try again, set TALLYHOOK_ENGINE_REGISTRY to "+
			"another npm registry, or set TALLYHOOK_ENGINE_FILE to the file that `npm pack %s` writes",
			registry.Host, err, c.release.spec())
	}
	if err := c.unpack(ctx, d.path); err != nil {
		return err
	}
	return os.Remove(d.path)
}

func (c engineCache) unpack(ctx context.Context, archive string) error {
	say(c.opts.Progress, "Unpacking the ClickHouse engine")
	size, err := extractLibrary(ctx, archive, c.library())
	if err == nil {
		err = writePrivateFile(c.sizeFile(), strconv.FormatInt(size, 10))
	}
	if err != nil {
		return fmt.Errorf("unpack the ClickHouse engine (about 600 MB) into %s: %w", c.dir, err)
	}
	return nil
}
