package embedded

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

const engineOutput = `2026.01.02 03:04:05.000001 [ 7 ] {77c28de1} <Error> executeQuery: Code: 6. Cannot parse (in query: SELECT
'voucher-code'), Stack trace (when copying this message, always include the lines below):

0. ? @ 0x000000001c8fa4b3
2026.01.02 03:04:05.000002 [ 7 ] {} <Error> TCPHandler: Code: 6. Cannot parse 'voucher-code'
2026.01.02 03:04:05.000003 [ 8 ] {a13a::all_1_2_1} <Error> MergeTask: No space left, Stack trace (when copying):
2026.01.02 03:04:05.000004 [ 9 ] {} <Warning> Application: Low on memory
Code: 210. DB::Exception: Listen failed`

func TestEngineLogKeepsQueriesOutHoweverOutputIsSplit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var log transcript
		output := &engineLog{log: log.logger()}
		for rest := engineOutput; rest != ""; {
			n := rapid.IntRange(1, len(rest)).Draw(t, "size")
			_, err := output.Write([]byte(rest[:n]))
			require.NoError(t, err)
			rest = rest[n:]
		}
		assert.Equal(t, "Code: 210. DB::Exception: Listen failed", output.lastWords())
		assert.Equal(t, 2, strings.Count(log.String(), "\n"))
		assert.Contains(t, log.String(), `level=ERROR msg="MergeTask: No space left"`)
		assert.Contains(t, log.String(), `level=WARN msg="Application: Low on memory"`)
	})
}

func FuzzEngineLogStaysBounded(f *testing.F) {
	f.Add(engineOutput)
	f.Add(strings.Repeat("Code: 1"+strings.Repeat("x", 2*maxLineLength)+"\n", 2*maxLastWords))
	f.Fuzz(func(t *testing.T, text string) {
		output := &engineLog{log: slog.New(slog.DiscardHandler)}
		n, err := output.Write([]byte(text))
		require.NoError(t, err)
		assert.Equal(t, len(text), n)
		assert.LessOrEqual(t, len(output.lastWords()), maxLastWords*(maxLineLength+len("; ")))
	})
}
