package embedded

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
)

const (
	patience = time.Minute
	tick     = 10 * time.Millisecond
)

// realEngine comes from the same cache, and obeys the same settings, as the product's.
var realEngine = sync.OnceValues(func() (string, error) {
	return FindEngine(context.Background(), EngineOptions{
		File:     os.Getenv("TALLYHOOK_ENGINE_FILE"),
		Checksum: os.Getenv("TALLYHOOK_ENGINE_CHECKSUM"),
		Registry: os.Getenv("TALLYHOOK_ENGINE_REGISTRY"),
		Progress: os.Stderr,
	})
})

// parentDirVariable makes the test binary a stand-in for Tallyhook that a test can kill.
const parentDirVariable = "EMBEDDED_TEST_PARENT_DIR"

func TestMain(m *testing.M) {
	ServeEngineIfChild()
	if dir := os.Getenv(parentDirVariable); dir != "" {
		actAsParent(dir, os.Args[1])
	}
	goleak.VerifyTestMain(m)
}

func actAsParent(dir, library string) {
	server, err := StartClickHouse(context.Background(), ClickHouseOptions{Dir: dir, Library: library})
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Println(server.PID(), server.WriterURL())
	_, _ = os.Stdin.Read(make([]byte, 1))
	os.Exit(0)
}

// transcript collects output that other goroutines write.
type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(p)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}

func (t *transcript) logger() *slog.Logger { return slog.New(slog.NewTextHandler(t, nil)) }
