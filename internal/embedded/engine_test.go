package embedded

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha512"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const pinnedPlatform = "linux/amd64"

var (
	fakeLibrary = func() []byte {
		content := make([]byte, 200_000)
		_, _ = rand.NewChaCha8([32]byte{}).Read(content)
		return content
	}()
	fakeArchive = pack("package/"+libraryName, fakeLibrary)
	half        = len(fakeArchive) / 2
)

func pack(name string, content []byte) []byte {
	var archive bytes.Buffer
	zipper := gzip.NewWriter(&archive)
	entries := tar.NewWriter(zipper)
	_ = entries.WriteHeader(&tar.Header{Name: "package/package.json"})
	_ = entries.WriteHeader(&tar.Header{Name: name, Size: int64(len(content))})
	_, _ = entries.Write(content)
	_ = entries.Close()
	_ = zipper.Close()
	return archive.Bytes()
}

func checksumOf(archive []byte) checksum { return sha512.Sum512(archive) }

func tempFile(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}

// fakeRegistry gives its scripted answers in turn, and behaves from then on.
type fakeRegistry struct {
	url    string
	mu     sync.Mutex
	ranges []string
}

func newRegistry(t *testing.T, script ...http.HandlerFunc) (*fakeRegistry, EngineOptions) {
	t.Helper()
	registry := &fakeRegistry{}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /npm/@chdb/lib-linux-x64-gnu/-/lib-linux-x64-gnu-"+engineVersion+".tgz",
		func(w http.ResponseWriter, r *http.Request) {
			registry.mu.Lock()
			turn := len(registry.ranges)
			registry.ranges = append(registry.ranges, r.Header.Get("Range"))
			registry.mu.Unlock()
			if turn < len(script) {
				script[turn](w, r)
				return
			}
			http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(fakeArchive))
		})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	registry.url = server.URL + "/npm/"
	return registry, EngineOptions{Registry: registry.url, CacheDir: t.TempDir(), Checksum: checksumOf(fakeArchive).String()}
}

// requests returns the Range header of each request so far.
func (r *fakeRegistry) requests() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.ranges)
}

// answerWith ignores Range, and cuts the connection if body is shorter than the archive.
func answerWith(body []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", strconv.Itoa(len(fakeArchive)))
		_, _ = w.Write(body)
		_ = http.NewResponseController(w).Flush()
	}
}

func answerStatus(status int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) }
}

func requireFound(t *testing.T, opts EngineOptions) string {
	t.Helper()
	path, err := findEngine(t.Context(), opts, pinnedPlatform)
	require.NoError(t, err)
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	require.True(t, bytes.Equal(fakeLibrary, content), "the library is intact")
	return path
}

func cached(t *testing.T, opts EngineOptions) (names []string) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(opts.CacheDir, "*", "*"))
	require.NoError(t, err)
	for _, path := range paths {
		names = append(names, filepath.Base(path))
	}
	return names
}

func TestEngineIsDownloadedOnceForConcurrentCallers(t *testing.T) {
	t.Parallel()
	var (
		progress transcript
		callers  sync.WaitGroup
	)
	registry, opts := newRegistry(t)
	opts.Progress = &progress
	for range 8 {
		callers.Go(func() {
			_, err := findEngine(t.Context(), opts, pinnedPlatform)
			assert.NoError(t, err)
		})
	}
	callers.Wait()
	told := progress.String()

	requireFound(t, opts)
	assert.Len(t, registry.requests(), 1)
	assert.Equal(t, []string{libraryName, "lock", "size"}, cached(t, opts))
	assert.Contains(t, told, "100%")
	assert.NotContains(t, told, "\r")
	assert.Equal(t, told, progress.String(), "a cached engine is found in silence")
}

func TestEngineDownloadHeals(t *testing.T) {
	t.Parallel()
	rest := fmt.Sprintf("bytes=%d-", half)
	cut := answerWith(fakeArchive[:half])
	for name, test := range map[string]struct {
		script []http.HandlerFunc
		want   []string
	}{
		"cut connection":   {[]http.HandlerFunc{cut}, []string{"", rest}},
		"Range is ignored": {[]http.HandlerFunc{cut, answerWith(fakeArchive)}, []string{"", rest}},
		"Range is refused": {[]http.HandlerFunc{cut, answerStatus(416)}, []string{"", rest, ""}},
		"damaged part":     {[]http.HandlerFunc{answerWith(make([]byte, half))}, []string{"", rest, ""}},
		"server error":     {[]http.HandlerFunc{answerStatus(503)}, []string{"", ""}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			registry, opts := newRegistry(t, test.script...)
			requireFound(t, opts)
			assert.Equal(t, test.want, registry.requests())
		})
	}
}

func TestEngineDownloadContinuesInTheNextRun(t *testing.T) {
	t.Parallel()
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	registry, opts := newRegistry(t, answerWith(fakeArchive[:half]), func(_ http.ResponseWriter, r *http.Request) {
		interrupt()
		<-r.Context().Done()
	})
	_, err := findEngine(ctx, opts, pinnedPlatform)
	require.ErrorIs(t, err, context.Canceled)

	requireFound(t, opts)
	assert.Equal(t, fmt.Sprintf("bytes=%d-", half), registry.requests()[2])
}

func TestEngineDownloadGivesUpOnAStalledTransfer(t *testing.T) {
	t.Parallel()
	stall := func(w http.ResponseWriter, r *http.Request) {
		answerWith(fakeArchive[:half])(w, r)
		<-r.Context().Done()
	}
	registry, _ := newRegistry(t, slices.Repeat([]http.HandlerFunc{stall}, 100)...)
	base, err := url.Parse(registry.url)
	require.NoError(t, err)
	d := download{
		url:          base.JoinPath(releases[pinnedPlatform].archivePath()),
		path:         tempFile(t, nil),
		sum:          checksumOf(fakeArchive),
		progress:     io.Discard,
		stallTimeout: 50 * time.Millisecond,
	}
	require.ErrorIs(t, d.run(t.Context()), errStalled)
}

func TestEngineCacheHeals(t *testing.T) {
	t.Parallel()
	registry, opts := newRegistry(t)
	library := requireFound(t, opts)

	require.NoError(t, os.Truncate(library, 1000))
	requireFound(t, opts)
	assert.Len(t, registry.requests(), 2)

	// This is what a process leaves if it is killed while unpacking.
	require.NoError(t, os.Rename(library, library+".tmp"))
	require.NoError(t, os.WriteFile(filepath.Join(filepath.Dir(library), "archive.part"), fakeArchive, 0o600))
	requireFound(t, opts)
	assert.Len(t, registry.requests(), 2)
	assert.Equal(t, []string{libraryName, "lock", "size"}, cached(t, opts))
}

func TestEngineWithWrongChecksumIsNotKept(t *testing.T) {
	t.Parallel()
	_, opts := newRegistry(t)
	opts.Checksum = ""
	_, err := findEngine(t.Context(), opts, pinnedPlatform)
	require.ErrorIs(t, err, errWrongChecksum)
	require.ErrorContains(t, err, releases[pinnedPlatform].pin)
	assert.Equal(t, []string{"lock"}, cached(t, opts))
}

func TestWithoutAPinTheEngineIsCheckedAgainstThePublishedChecksum(t *testing.T) {
	t.Parallel()
	published := func(integrity string) string {
		return fmt.Sprintf(`{"versions":{"1.0.0":{"dist":{"integrity":%q}},%q:{"dist":{"integrity":%q}}}}`, checksumOf(nil), engineVersion, integrity)
	}
	const advice = "npm view @chdb/lib-darwin-arm64@" + engineVersion + " dist.integrity"
	for metadata, wantErr := range map[string]string{
		published("sha1-AAAA " + checksumOf(fakeArchive).String()): "",
		published(checksumOf(fakeLibrary).String()):                "wrong checksum",
		published("sha1-AAAA"):                                     advice,
		"<html>":                                                   advice,
	} {
		mux := http.NewServeMux()
		mux.HandleFunc("GET /@chdb%2flib-darwin-arm64", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, metadata) })
		mux.Handle("GET /"+releases["darwin/arm64"].archivePath(), answerWith(fakeArchive))
		server := httptest.NewServer(mux)
		var progress transcript
		opts := EngineOptions{Registry: server.URL, CacheDir: t.TempDir(), Progress: &progress}
		library, err := findEngine(t.Context(), opts, "darwin/arm64")
		server.Close()
		if wantErr != "" {
			require.ErrorContains(t, err, wantErr)
			assert.Equal(t, []string{"lock"}, cached(t, opts))
			continue
		}
		require.NoError(t, err)
		assert.Contains(t, progress.String(), "publishes: "+checksumOf(fakeArchive).String())
		again, err := findEngine(t.Context(), opts, "darwin/arm64")
		require.NoError(t, err, "the next start needs no registry")
		assert.Equal(t, library, again)
	}
}

func TestEngineRefusalIsFinalAndHidesCredentials(t *testing.T) {
	t.Parallel()
	registry, opts := newRegistry(t, answerStatus(404))
	opts.Registry = strings.Replace(opts.Registry, "://", "://user:hunter2@", 1)
	_, err := findEngine(t.Context(), opts, pinnedPlatform)
	require.ErrorContains(t, err, "404")
	require.ErrorContains(t, err, "TALLYHOOK_ENGINE_FILE")
	assert.NotContains(t, err.Error(), "hunter2")
	assert.Len(t, registry.requests(), 1)
}

func TestEngineRegistryComesFromNPM(t *testing.T) {
	registry, opts := newRegistry(t)
	bin := t.TempDir()
	t.Setenv("PATH", bin)
	withoutNPM, err := chooseRegistry(t.Context(), "")
	require.NoError(t, err)
	assert.Equal(t, publicRegistry, withoutNPM.String())

	require.NoError(t, os.WriteFile(filepath.Join(bin, "npm"), []byte("#!/bin/sh\necho "+registry.url), 0o700))
	withNPM, err := chooseRegistry(t.Context(), "")
	require.NoError(t, err)
	require.Equal(t, registry.url, withNPM.String())
	opts.Registry = ""
	requireFound(t, opts)
}

func TestEngineFromLocalFile(t *testing.T) {
	t.Parallel()
	registry, opts := newRegistry(t)
	opts.File = tempFile(t, fakeArchive)
	requireFound(t, opts)
	assert.FileExists(t, opts.File)

	library, err := realEngine()
	require.NoError(t, err)
	opts.File, opts.Checksum = library, ""
	found, err := findEngine(t.Context(), opts, "linux/arm64")
	require.NoError(t, err)
	assert.Equal(t, library, found)
	assert.Empty(t, registry.requests())
}

func TestEngineErrorsSayWhatToDo(t *testing.T) {
	t.Parallel()
	library, err := realEngine()
	require.NoError(t, err)
	file, err := os.Open(library)
	require.NoError(t, err)
	defer func() { _ = file.Close() }()
	cutLibrary, err := io.ReadAll(io.LimitReader(file, 1<<20))
	require.NoError(t, err)
	otherPackage := pack("package/index.js", nil)

	for name, test := range map[string]struct {
		platform string
		spoil    func(*EngineOptions)
		want     string
	}{
		"no release":   {"freebsd/amd64", func(*EngineOptions) {}, "TALLYHOOK_CLICKHOUSE_URL"},
		"bad checksum": {pinnedPlatform, func(o *EngineOptions) { o.Checksum = "sha512-AAAA" }, "TALLYHOOK_ENGINE_CHECKSUM"},
		"bad registry": {pinnedPlatform, func(o *EngineOptions) { o.Registry = "mirror" }, "TALLYHOOK_ENGINE_REGISTRY"},
		"no file":      {pinnedPlatform, func(o *EngineOptions) { o.File = o.CacheDir + "/absent" }, "no such file"},
		"folder":       {pinnedPlatform, func(o *EngineOptions) { o.File = o.CacheDir }, "is a directory"},
		"empty file":   {pinnedPlatform, func(o *EngineOptions) { o.File = tempFile(t, nil) }, "neither"},
		"cut library":  {pinnedPlatform, func(o *EngineOptions) { o.File = tempFile(t, cutLibrary) }, "complete " + libraryName},
		"cut archive":  {pinnedPlatform, func(o *EngineOptions) { o.File = tempFile(t, fakeArchive[:half]) }, "wrong checksum"},
		"other package": {
			pinnedPlatform,
			func(o *EngineOptions) {
				o.File, o.Checksum = tempFile(t, otherPackage), checksumOf(otherPackage).String()
			},
			"holds no " + libraryName,
		},
	} {
		t.Run(name, func(t *testing.T) {
			registry, opts := newRegistry(t)
			test.spoil(&opts)
			_, err := findEngine(t.Context(), opts, test.platform)
			require.ErrorContains(t, err, test.want)
			assert.Empty(t, registry.requests())
		})
	}
}
