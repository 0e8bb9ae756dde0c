package embedded

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"time"
)

// launcher holds what stays the same from one engine process to the next.
type launcher struct {
	dir      string
	library  string
	httpPort int
	lock     *os.File
	log      *slog.Logger
}

// engineProcess is one life of the child process.
type engineProcess struct {
	cmd    *exec.Cmd
	stdin  io.Closer
	output *engineLog
	exited chan struct{}
}

// launch returns a process that is listening on port.
func (l launcher) launch(ctx context.Context, port int) (*engineProcess, error) {
	ready := filepath.Join(l.dir, readyFile)
	if err := os.Remove(ready); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	p, err := l.spawn(port)
	if err != nil {
		return nil, fmt.Errorf("create the engine's process: %w", err)
	}
	// The engine writes the file once it has the port. Dialling instead could
	// reach whoever won a race for that port.
	for {
		select {
		case <-ctx.Done():
			p.kill()
			return nil, context.Cause(ctx)
		case <-p.exited:
			return nil, p.startError(port)
		case <-time.After(10 * time.Millisecond):
			if _, err := os.Stat(ready); err == nil {
				return p, nil
			}
		}
	}
}

func (l launcher) spawn(port int) (*engineProcess, error) {
	executable, err := os.Executable()
	if err != nil {
		return nil, err
	}
	// The configuration names files relative to the working folder, so that no
	// character of the user's path has to be escaped for XML or SQL. The data's
	// path must be absolute, or the engine cannot fsync a folder.
	args := []string{
		"--config-file", configFile, "--path", filepath.Join(l.dir, "data"),
		"--listen_host", loopback, "--tcp_port", strconv.Itoa(port),
	}
	if l.httpPort != 0 {
		args = append(args, "--http_port", strconv.Itoa(l.httpPort))
	}
	p := &engineProcess{
		cmd:    exec.Command(executable, append(args, "--queries-file", bootFile)...), //nolint:noctx // It must end in good order, by its stdin closing.
		output: &engineLog{log: l.log},
		exited: make(chan struct{}),
	}
	p.cmd.Dir = l.dir
	p.cmd.Env = l.environment()
	p.cmd.Stderr = p.output
	// Sharing the lock keeps the folder closed until both processes are gone.
	p.cmd.ExtraFiles = []*os.File{l.lock}
	// Ctrl-C goes to a whole process group, and must reach only the parent.
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if p.stdin, err = p.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		_ = p.cmd.Wait()
		close(p.exited)
	}()
	return p, nil
}

// allocatorSetting keeps freed memory for 30 s instead of 5, so that an insert reuses the pages of the last.
const allocatorSetting = "JE_MALLOC_CONF=dirty_decay_ms:30000"

// environment passes on only what the loader needs: the rest holds secrets,
// and HOME may hold settings meant for the user's own ClickHouse.
func (l launcher) environment() []string {
	env := []string{childVariable + "=" + l.library, "HOME=" + l.dir, "TZ=UTC", allocatorSetting}
	for _, name := range []string{"LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "TMPDIR"} {
		if value, ok := os.LookupEnv(name); ok {
			env = append(env, name+"="+value)
		}
	}
	return env
}

func (p *engineProcess) startError(port int) error {
	if err := checkPort(port); errors.Is(err, errPortTaken) {
		return err // Another process won the race for the port.
	}
	return fmt.Errorf("the engine stopped: %s", p.exitCause())
}

func (p *engineProcess) running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// exitCause may be called only once the process has exited.
func (p *engineProcess) exitCause() string {
	state, words := p.cmd.ProcessState, p.output.lastWords()
	switch {
	case words == "":
		return state.String()
	case state.Success():
		// The library prints a start-up error and then reports success.
		return words
	default:
		return fmt.Sprintf("%s (%s)", words, state)
	}
}

// stop ignores the exit status: the engine sometimes aborts while it exits, at no cost to the data.
func (p *engineProcess) stop() {
	_ = p.stdin.Close()
	select {
	case <-p.exited:
	case <-time.After(shutdownGrace + time.Second):
		p.kill()
	}
}

func (p *engineProcess) kill() {
	_ = p.cmd.Process.Kill()
	<-p.exited
}
