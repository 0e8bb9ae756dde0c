package deploy_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/deploy/rig"
	"github.com/tallyhook/tallyhook/test/harness"
)

const module = "github.com/tallyhook/tallyhook"

// assertWorksAlone runs the demo in an empty folder.
func assertWorksAlone(t *testing.T, binary, version string) {
	t.Helper()
	teststack.Engine(t)
	folder := t.TempDir()
	assert.Contains(t, rig.Run(t, folder, nil, binary, "version"), "tallyhook "+version+" ")
	output := rig.Run(t, folder, nil, binary, "demo", "--exit", "--days", "20", "--listen", "127.0.0.1:0", "--console-listen", "127.0.0.1:0")
	assert.Contains(t, output, "Every figure matches")
}

func TestBinaryFromAnArchive(t *testing.T) {
	t.Parallel()
	dist := t.TempDir()
	// The other platforms could not run here, and take minutes to compile.
	rig.Run(t, harness.Root(t), []string{"DIST=" + dist, "PLATFORMS=" + runtime.GOOS + "/" + runtime.GOARCH}, "make", "dist", "VERSION=v1.2.3")
	name := fmt.Sprintf("tallyhook_v1.2.3_%s_%s", runtime.GOOS, runtime.GOARCH)
	assert.Equal(t, fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256([]byte(rig.Read(t, dist, name+".tar.gz"))), name), rig.Read(t, dist, "SHA256SUMS"))

	rig.Run(t, dist, nil, "tar", "-xzf", name+".tar.gz")
	for file, text := range map[string]string{
		"LICENSE": "Apache License", "completions/tallyhook.bash": "__start_tallyhook",
		"completions/_tallyhook": "#compdef tallyhook", "completions/tallyhook.fish": "complete -c tallyhook",
	} {
		assert.Contains(t, rig.Read(t, dist, name, file), text)
	}
	assertWorksAlone(t, filepath.Join(dist, name, "tallyhook"), "v1.2.3")
}

func TestMakeInstall(t *testing.T) {
	t.Parallel()
	prefix := filepath.Join(t.TempDir(), "with space")
	rig.Run(t, harness.Root(t), nil, "make", "install", "PREFIX="+prefix)
	assert.Contains(t, rig.Run(t, prefix, nil, filepath.Join(prefix, "bin", "tallyhook"), "version"), "tallyhook ")
}

// TestBinaryFromGoInstall installs the committed tree. The module comes from a
// local repository, and its dependencies from the module cache of this machine.
func TestBinaryFromGoInstall(t *testing.T) {
	t.Parallel()
	root, folder := harness.Root(t), t.TempDir()
	repository := filepath.Join(folder, "tallyhook.git")
	rig.Run(t, folder, nil, "git", "init", "--quiet", "--bare", "--initial-branch=main", repository)
	rig.Run(t, repository, nil, "git", "fetch", "--quiet", "--update-shallow", "--no-tags", root, "HEAD:refs/heads/main")
	rig.Run(t, repository, nil, "git", "update-ref", "refs/tags/v0.0.1", "main")

	rig.Run(t, root, []string{"GOWORK=off"}, "go", "mod", "download")
	cache := strings.TrimSpace(rig.Run(t, root, nil, "go", "env", "GOMODCACHE"))
	rig.Run(t, folder, []string{
		"GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_COUNT=1",
		"GIT_CONFIG_KEY_0=url.file://" + repository + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
		"GOPROXY=file://" + cache + "/cache/download", "GONOPROXY=" + module, "GOSUMDB=off", "GOTOOLCHAIN=local",
		// A module cache of its own, so that the made-up version stays out of the developer's.
		"GOMODCACHE=" + filepath.Join(folder, "modules"), "GOBIN=" + folder, "GOWORK=off", "CGO_ENABLED=0",
	}, "go", "install", "-trimpath", "-modcacherw", module+"/cmd/tallyhook@v0.0.1")

	require.FileExists(t, filepath.Join(folder, "tallyhook"))
	assertWorksAlone(t, filepath.Join(folder, "tallyhook"), "v0.0.1")
}
