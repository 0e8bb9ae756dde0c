package compose_test

import (
	"encoding/json"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/deploy/rig"
	"github.com/tallyhook/tallyhook/test/harness"
)

// standIns take the names of the official images, so that the shipped files run unchanged.
var standIns = []struct{ folder, file, name, variables string }{
	{"golang", "Dockerfile", `FROM (golang:\S+)`, "HOME=/root GOCACHE=/cache GOPROXY=file:///proxy GOSUMDB=off"},
	{"runtime", "Dockerfile", `FROM (\S+distroless\S+)`, ""},
	{"nats", "deploy/compose.yaml", `image: (nats:\S+)`, ""},
	{"clickhouse", "deploy/compose.yaml", `image: (clickhouse/\S+)`, "ENGINE_LIBRARY=/libchdb.so"},
}

// stageImages lays out each image as links to files of this machine.
func stageImages(t *testing.T, stage string) {
	link := func(image, path, target string) {
		path = filepath.Join(stage, image, path)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
		if err := os.Symlink(target, path); !os.IsExist(err) {
			require.NoError(t, err)
		}
	}
	linkLibraries := func(image, program string) {
		for _, library := range regexp.MustCompile(`/\S+`).FindAllString(rig.Run(t, "", nil, "ldd", program), -1) {
			link(image, library, library)
		}
	}
	busybox, err := exec.LookPath("busybox")
	require.NoError(t, err, "install busybox-static")
	root := harness.Root(t)

	link("golang", "bin/sh", busybox)
	link("golang", "usr/local/go", strings.TrimSpace(rig.Run(t, root, nil, "go", "env", "GOROOT")))
	downloads := filepath.Join(strings.TrimSpace(rig.Run(t, root, nil, "go", "env", "GOMODCACHE")), "cache", "download")
	for _, file := range moduleFiles(t, downloads) {
		link("golang", filepath.Join("proxy", strings.TrimPrefix(file, downloads)), file)
	}
	cache := strings.TrimSpace(rig.Run(t, root, nil, "go", "env", "GOCACHE"))
	for _, file := range compiledDependencies(t, cache) {
		link("golang", filepath.Join("cache", strings.TrimPrefix(file, cache)), file)
	}

	linkLibraries("runtime", harness.Binary(t))

	for _, program := range []string{"sh", "wget", "df", "sleep"} {
		link("nats", "bin/"+program, busybox)
	}
	link("nats", "bin/nats-server", rig.Program(t, "nats-server"))

	link("clickhouse", "bin/wget", busybox)
	link("clickhouse", "bin/clickhouse", rig.Program(t, "clickhouse"))
	link("clickhouse", "libchdb.so", teststack.Engine(t))
	linkLibraries("clickhouse", rig.Program(t, "clickhouse"))
	linkLibraries("clickhouse", teststack.Engine(t))
	for _, folder := range []string{"golang/tmp", "clickhouse/var/lib/clickhouse"} {
		require.NoError(t, os.MkdirAll(filepath.Join(stage, folder), 0o755))
		require.NoError(t, os.Chmod(filepath.Join(stage, folder), 0o777))
	}
}

// moduleFiles are what a module proxy needs to serve the product's dependencies.
func moduleFiles(t *testing.T, downloads string) (files []string) {
	modules := json.NewDecoder(strings.NewReader(rig.Run(t, harness.Root(t), []string{"GOWORK=off"}, "go", "mod", "download", "-json")))
	for modules.More() {
		var module struct{ Info, Zip string }
		require.NoError(t, modules.Decode(&module))
		files = append(files, module.Info, module.Zip)
	}
	require.NoError(t, filepath.WalkDir(downloads, func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".mod") {
			files = append(files, path)
		}
		return err
	}))
	return files
}

// compiledDependencies are their entries in the build cache, which spare the image's build several minutes.
func compiledDependencies(t *testing.T, cache string) []string {
	files := strings.Fields(rig.Run(t, harness.Root(t), []string{"GOWORK=off", "CGO_ENABLED=0"}, "go", "list", "-trimpath", "-deps", "-export",
		"-f", "{{if not (and .Module .Module.Main)}}{{.Export}}{{end}}", "./cmd/tallyhook"))
	outputs := map[string]bool{}
	for _, file := range files {
		outputs[strings.TrimSuffix(filepath.Base(file), "-d")] = true
	}
	actions, err := filepath.Glob(filepath.Join(cache, "*", "*-a"))
	require.NoError(t, err)
	for _, action := range actions {
		entry, _ := os.ReadFile(action) // An entry that is gone only costs time.
		if fields := strings.Fields(string(entry)); len(fields) > 2 && outputs[fields[2]] {
			files = append(files, action)
		}
	}
	return files
}

func (e engine) importImages(t *testing.T, stage string) {
	for _, image := range standIns {
		name := regexp.MustCompile(image.name).FindStringSubmatch(rig.Read(t, harness.Root(t), image.file))[1]
		archive := filepath.Join(stage, "image.tar")
		rig.Run(t, stage, nil, "tar", "--dereference", "--mode=a+rX", "-cf", archive, "-C", image.folder, ".")
		e.docker(t, "import", "--change", "ENV PATH=/usr/local/go/bin:/usr/local/bin:/bin "+image.variables, archive, name)
	}
}
