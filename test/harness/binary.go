// Package harness drives the built binary from outside, as a user would.
package harness

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/gofrs/flock"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
)

// Root returns the top folder of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	root, err := findRoot()
	require.NoError(t, err)
	return root
}

var findRoot = sync.OnceValues(func() (string, error) {
	folder, err := os.Getwd()
	for ; err == nil && folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if _, err := os.Stat(filepath.Join(folder, "go.work")); err == nil {
			return folder, nil
		}
	}
	return "", errors.Join(errors.New("the tests must run inside the checkout"), err)
})

// Binary builds the product from the checkout, as `make build` does, and returns its path.
func Binary(t testing.TB) string {
	t.Helper()
	binary, err := build()
	require.NoError(t, err)
	return binary
}

var build = sync.OnceValues(func() (string, error) {
	root, err := findRoot()
	if err != nil {
		return "", err
	}
	folder := "test"
	if raceDetectorOn() {
		folder = "test-race"
	}
	binary := filepath.Join(root, "bin", folder, "tallyhook")
	return binary, whileLocked(binary, func() error { return goBuild(root, binary, raceDetectorOn()) })
})

// whileLocked lets test packages run side by side: all but the first find the binary up to date.
func whileLocked(binary string, work func() error) error {
	if err := os.MkdirAll(filepath.Dir(binary), 0o750); err != nil {
		return err
	}
	lock := flock.New(binary + ".lock")
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	return work()
}

func goBuild(source, binary string, race bool) error {
	cgo := "CGO_ENABLED=0"
	if race {
		cgo = "CGO_ENABLED=1"
	}
	return runIn(source, "env", "GOWORK=off", cgo, "go", "build", "-trimpath", "-race="+strconv.FormatBool(race), "-o", binary, "./cmd/tallyhook")
}

func runIn(folder, program string, args ...string) error {
	command := exec.CommandContext(context.Background(), program, args...)
	command.Dir = folder
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", command, err, output)
	}
	return nil
}

// raceDetectorOn reports whether the tests were built with -race. The product is then built with it too.
func raceDetectorOn() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// raceReport begins what the race detector prints.
const raceReport = "WARNING: DATA RACE"

// Settings are TALLYHOOK_* variables, by their full names.
type Settings map[string]string

// With returns a copy with the changes. An empty value removes a setting.
func (s Settings) With(changes Settings) Settings {
	merged := Settings{}
	for _, settings := range []Settings{s, changes} {
		for name, value := range settings {
			if merged[name] = value; value == "" {
				delete(merged, name)
			}
		}
	}
	return merged
}

// Environment is that of this process with the settings in place of the developer's own.
func (s Settings) Environment() []string {
	var environment []string
	for _, entry := range os.Environ() {
		if !strings.HasPrefix(entry, "TALLYHOOK_") || strings.HasPrefix(entry, "TALLYHOOK_ENGINE_") {
			environment = append(environment, entry)
		}
	}
	for name, value := range s {
		environment = append(environment, name+"="+value)
	}
	return environment
}

// Result is how a command ended.
type Result struct {
	Stdout, Stderr string
	ExitCode       int
}

// Run runs a command to its end.
func Run(t testing.TB, settings Settings, args ...string) Result {
	t.Helper()
	binary := Binary(t)
	ctx, cancel := context.WithTimeout(t.Context(), 3*teststack.Patience)
	defer cancel()
	command := exec.CommandContext(ctx, binary, args...)
	var stdout, stderr bytes.Buffer
	command.Env, command.Stdout, command.Stderr = settings.Environment(), &stdout, &stderr
	err := command.Run()
	require.NoError(t, ctx.Err(), "tallyhook %v did not end:\n%s", args, &stderr)
	if _, exited := errors.AsType[*exec.ExitError](err); !exited {
		require.NoError(t, err)
	}
	require.NotContains(t, stderr.String(), raceReport)
	return Result{Stdout: stdout.String(), Stderr: stderr.String(), ExitCode: command.ProcessState.ExitCode()}
}
