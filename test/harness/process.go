package harness

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
)

// Process is a running command. It is stopped with the test, and its output is shown if that failed.
type Process struct {
	command *exec.Cmd
	exited  chan struct{}

	mutex  sync.Mutex
	output bytes.Buffer
}

// Start starts a command of the binary.
func Start(t testing.TB, settings Settings, args ...string) *Process {
	t.Helper()
	return startBinary(t, Binary(t), settings, args...)
}

func startBinary(t testing.TB, binary string, settings Settings, args ...string) *Process {
	t.Helper()
	command := exec.Command(binary, args...) //nolint:noctx // The test's cleanup stops it.
	command.Env = settings.Environment()
	return StartCommand(t, command)
}

// StartCommand starts any program.
func StartCommand(t testing.TB, command *exec.Cmd) *Process {
	t.Helper()
	process := &Process{command: command, exited: make(chan struct{})}
	command.Stdout, command.Stderr = process, process
	require.NoError(t, command.Start())
	go func() {
		defer close(process.exited)
		_ = command.Wait() // ProcessState has the outcome.
	}()
	t.Cleanup(func() {
		process.Stop(t)
		if _, report, found := strings.Cut(process.Output(), raceReport); found {
			t.Errorf("a data race in %v:%s", command.Args[1:], report[:min(len(report), 8000)])
		}
		// net/http recovers from these, so no answer need show them.
		if _, report, found := strings.Cut(process.Output(), "http: panic serving"); found {
			t.Errorf("a panic in %v:%s", command.Args[1:], report[:min(len(report), 8000)])
		}
		if output := process.Output(); t.Failed() {
			t.Logf("output of %v:\n%s", command.Args[1:], output[max(0, len(output)-8000):])
		}
	})
	return process
}

func (p *Process) Write(output []byte) (int, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.output.Write(output)
}

// Output is what the process has printed so far, to either stream.
func (p *Process) Output() string {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.output.String()
}

// PID is the process id.
func (p *Process) PID() int { return p.command.Process.Pid }

// Exited is closed when the process has ended.
func (p *Process) Exited() <-chan struct{} { return p.exited }

// Signal does nothing to a process that has ended.
func (p *Process) Signal(signal os.Signal) { _ = p.command.Process.Signal(signal) }

// Stop sends SIGTERM, and returns the exit code.
func (p *Process) Stop(t testing.TB) int {
	t.Helper()
	p.Signal(syscall.SIGTERM)
	select {
	case <-p.exited:
	case <-time.After(teststack.Patience):
		t.Errorf("%v did not stop on SIGTERM", p.command.Args[1:])
		p.Signal(syscall.SIGQUIT)
		time.Sleep(time.Second)
		p.Kill()
	}
	return p.command.ProcessState.ExitCode()
}

// Kill sends SIGKILL and waits.
func (p *Process) Kill() {
	p.Signal(syscall.SIGKILL)
	<-p.exited
}

// AwaitReady waits until /readyz at the base URL answers 200.
func (p *Process) AwaitReady(t testing.TB, baseURL string) {
	t.Helper()
	p.AwaitOK(t, baseURL+"/readyz")
}

// AwaitOK waits until the process answers 200 at the URL.
func (p *Process) AwaitOK(t testing.TB, url string) {
	t.Helper()
	for deadline := time.Now().Add(teststack.Patience); time.Now().Before(deadline); time.Sleep(teststack.Tick) {
		select {
		case <-p.exited:
			require.FailNow(t, "the process ended before it was ready", p.Output())
		default:
		}
		if status, _, err := get(t, url); err == nil && status == http.StatusOK {
			return
		}
	}
	require.FailNow(t, "the process did not get ready", p.Output())
}

// Get returns the status and body at a URL.
func Get(t testing.TB, url string) (status int, body string) {
	t.Helper()
	status, body, err := get(t, url)
	require.NoError(t, err)
	return status, body
}

var client = &http.Client{Timeout: teststack.Patience, Transport: &http.Transport{DisableKeepAlives: true}}

func get(t testing.TB, url string) (int, string, error) {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	if err != nil {
		return 0, "", err
	}
	response, err := client.Do(request)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return response.StatusCode, string(body), err
}

var handedOut sync.Map

// FreeAddress returns a loopback address below the range that the kernel hands
// out by itself, so that it stays free while a process restarts.
func FreeAddress(t testing.TB) string {
	t.Helper()
	for range 1000 {
		address := fmt.Sprintf("127.0.0.1:%d", 10000+rand.IntN(22000))
		if _, taken := handedOut.LoadOrStore(address, true); taken {
			continue
		}
		if listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", address); err == nil {
			require.NoError(t, listener.Close())
			return address
		}
	}
	require.FailNow(t, "no port is free")
	return ""
}

// ChildPID returns the process id of the only child, which for `run` is the ClickHouse engine.
func (p *Process) ChildPID(t testing.TB) int {
	t.Helper()
	listing, err := exec.CommandContext(t.Context(), "ps", "-A", "-o", "ppid=,pid=").Output()
	require.NoError(t, err)
	for line := range bytes.Lines(listing) {
		var parent, child int
		if _, err := fmt.Sscan(string(line), &parent, &child); err == nil && parent == p.PID() {
			return child
		}
	}
	require.FailNow(t, "the process has no child")
	return 0
}
