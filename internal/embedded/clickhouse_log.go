package embedded

import (
	"bytes"
	"log/slog"
	"regexp"
	"strings"
	"sync/atomic"
)

const (
	maxLineLength = 2000
	maxLastWords  = 4
	// childWarning begins a line that our own code in the child wants logged.
	childWarning = "embedded: "
)

var (
	// A record is: date, time, [ thread ], {query}, <level>, message.
	logRecord = regexp.MustCompile(`^[\d.]+ [\d:.]+ \[ \d+ \] \{(.*?)\} <(\w+)> (.*)`)
	// Errors of these parts go to the client that caused them. They can quote
	// queries and rows, which must stay out of the log.
	clientFacing = regexp.MustCompile(`^(executeQuery|TCPHandler|DynamicQueryHandler|ServerErrorHandler|Access\b)`)
	// Neither a stack frame nor the throttling of a small pool tells an operator anything.
	noise = regexp.MustCompile(`^ClientBase: \d+\. |Temporarily pause scheduling|^MergeMutateSelectedEntry: .* not finalized`)
	// An unprefixed line that starts like this is the engine's or the Go
	// runtime's account of why the process is ending.
	fatalLine = regexp.MustCompile(`^(Code: \d+|Poco::|std::|libc\+\+abi|SIG[A-Z]+:|fatal error:|panic:)`)
)

// engineLog reads the engine's standard error. It logs the troubles of
// background work, such as merges, and keeps what may explain an exit.
type engineLog struct {
	log       *slog.Logger
	line      []byte
	sawRecord bool
	words     []string
	// warning is the line that began with childWarning. Other goroutines read it.
	warning atomic.Pointer[string]
}

func (e *engineLog) Write(p []byte) (int, error) {
	for piece := range bytes.Lines(p) {
		e.line = append(e.line, piece[:min(len(piece), maxLineLength-len(e.line))]...)
		if bytes.HasSuffix(piece, []byte("\n")) {
			e.endLine()
		}
	}
	return len(p), nil
}

func (e *engineLog) endLine() {
	line := strings.TrimSpace(string(e.line))
	e.line = e.line[:0]
	line, _, _ = strings.Cut(line, ", Stack trace")

	if warning, ok := strings.CutPrefix(line, childWarning); ok && !e.sawRecord {
		e.log.Warn(warning)
		e.warning.Store(&warning)
		return
	}
	record := logRecord.FindStringSubmatch(line)
	if record == nil {
		// After a record come its stack trace and the rest of a quoted query.
		if line != "" && len(e.words) < maxLastWords && (fatalLine.MatchString(line) || !e.sawRecord && len(e.words) == 0) {
			e.words = append(e.words, line)
		}
		return
	}
	e.sawRecord = true
	query, level, message := record[1], record[2], record[3]
	// A merge is named table::part; any other name is that of a client's query.
	fromClient := clientFacing.MatchString(message) || query != "" && !strings.Contains(query, "::")
	if fromClient || noise.MatchString(message) {
		return
	}
	if level == "Warning" {
		e.log.Warn(message)
	} else {
		e.log.Error(message)
	}
}

// lastWords may be called only after the final Write.
func (e *engineLog) lastWords() string {
	e.endLine()
	return strings.Join(e.words, "; ")
}
