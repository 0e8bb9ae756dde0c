package embedded

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/ebitengine/purego"
)

// childVariable marks the engine's process and holds the library's path. It is
// no TALLYHOOK_ variable, because those are checked against the known settings.
const childVariable = "EMBEDDED_CLICKHOUSE_LIBRARY"

// shutdownGrace is how long the engine may take to stop. Cutting it short loses
// nothing, as whatever it has confirmed is on disk.
const shutdownGrace = 5 * time.Second

// engineNiceness still leaves the engine a tenth of a core that it contends for.
const engineNiceness = 10

// entryPoint is the library's equivalent of the clickhouse-local command.
const entryPoint = "chdb_query_cmdline"

// childHookInstalled guards against an executable that, run as the child,
// would run its own main again and start children without end.
var childHookInstalled atomic.Bool

func init() {
	// The engine needs a deep stack, which on macOS only the main thread has.
	if os.Getenv(childVariable) != "" {
		runtime.LockOSThread()
	}
}

// ServeEngineIfChild must be the first call in main, and in TestMain of a
// package that starts ClickHouse. In the child process that [StartClickHouse]
// creates it serves the engine and exits; in any other it returns at once.
func ServeEngineIfChild() {
	library := os.Getenv(childVariable)
	if library == "" {
		childHookInstalled.Store(true)
		return
	}
	if err := serveEngine(library, os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func serveEngine(library string, args []string) error {
	// A service manager signals every process of a unit at once, but the
	// parent needs the engine until it has drained.
	signal.Ignore(syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	syscall.Umask(0o077)
	yieldToParent()

	// The engine serves for as long as it waits for its last file of queries.
	lastQueries, release, err := os.Pipe()
	if err != nil {
		return fmt.Errorf("create a pipe: %w", err)
	}
	defer func() { _ = lastQueries.Close() }()
	go stopWithParent(release)

	return runLibrary(library, append(args, fmt.Sprintf("/dev/fd/%d", lastQueries.Fd())))
}

// yieldToParent lets acknowledgements go before merges and queries when the cores are
// short. On Linux it applies to this thread, from which the engine's own inherit it.
func yieldToParent() {
	nice, err := syscall.Getpriority(syscall.PRIO_PROCESS, 0)
	if runtime.GOOS == "linux" {
		nice = 20 - nice // That is how the system call gives it.
	}
	if err == nil {
		_ = syscall.Setpriority(syscall.PRIO_PROCESS, 0, nice+engineNiceness) // The engine works without.
	}
}

// stopWithParent relies on standard input, which ends however the parent does.
func stopWithParent(release io.Closer) {
	_, _ = io.Copy(io.Discard, os.Stdin)
	_ = release.Close()
	time.Sleep(shutdownGrace)
	_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
}

// runLibrary returns when the engine has stopped.
func runLibrary(path string, args []string) error {
	library, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return fmt.Errorf("load the engine (on Linux it needs glibc): %w", err)
	}
	var (
		setSignalHandlers func(enabled int32)
		runCommandLine    func(argc int32, argv **byte) uintptr
		resultError       func(result uintptr) string
	)
	if err := errors.Join(
		bind(&setSignalHandlers, library, "chdb_set_signal_handlers_enabled"),
		bind(&runCommandLine, library, entryPoint),
		bind(&resultError, library, "chdb_result_error"),
	); err != nil {
		return fmt.Errorf("%s is not the ClickHouse engine: %w", path, err)
	}
	argv, err := syscall.SlicePtrFromStrings(append([]string{"clickhouse"}, args...))
	if err != nil {
		return fmt.Errorf("pass the arguments: %w", err)
	}

	if err := tolerateClientErrors(library, path); err != nil {
		fmt.Fprintf(os.Stderr, "%sthe workaround for client errors is not applied, so a failed login or a reset connection may restart ClickHouse: %v\n", childWarning, err)
	}
	setSignalHandlers(0)
	result := runCommandLine(int32(len(argv)-1), &argv[0])
	runtime.KeepAlive(argv)
	if result == 0 {
		return nil
	}
	if message := resultError(result); message != "" {
		return errors.New(message)
	}
	return nil
}

func bind[Func any](function *Func, library uintptr, name string) error {
	address, err := purego.Dlsym(library, name)
	if err == nil {
		purego.RegisterFunc(function, address)
	}
	return err
}
