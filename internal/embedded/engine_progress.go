package embedded

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// say prints a line of progress. A failure to print must not fail the work.
func say(out io.Writer, format string, args ...any) {
	_, _ = fmt.Fprintf(out, format+"\n", args...)
}

// meter shows a transfer: as a bar on a terminal, else as a line for each quarter.
type meter struct {
	out         io.Writer
	bar         *progressbar.ProgressBar
	done, total int64
}

// newMeter takes a negative remainder to mean that the size is unknown.
func newMeter(out io.Writer, done, remainder int64) *meter {
	m := &meter{out: out, done: done, total: -1}
	if remainder > 0 {
		m.total = done + remainder
	}
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		m.bar = progressbar.NewOptions64(m.total,
			progressbar.OptionSetWriter(out),
			progressbar.OptionShowBytes(true),
			progressbar.OptionShowCount(),
			progressbar.OptionSetWidth(24),
			progressbar.OptionThrottle(100*time.Millisecond))
		_ = m.bar.Set64(done)
	}
	return m
}

func (m *meter) add(n int) {
	before := m.done
	m.done += int64(n)
	switch {
	case m.bar != nil:
		_ = m.bar.Add(n)
	case m.total > 0 && 4*m.done/m.total > 4*before/m.total:
		say(m.out, "  %d%% of %d MB", 100*m.done/m.total, m.total/1e6)
	}
}

func (m *meter) stop() {
	if m.bar != nil {
		_ = m.bar.Exit()
		say(m.out, "")
	}
}
