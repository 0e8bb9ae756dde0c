// Package vouchers_test drives `tallyhook vouchers` from outside.
package vouchers_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/tallyhook/tallyhook/test/harness"
)

func examplePath(t *testing.T) string {
	return filepath.Join(harness.Root(t), "examples", "voucher-program.yaml")
}

func saved(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "program")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// createVia runs vouchers create with a console at the URL.
func createVia(t *testing.T, consoleURL string, args ...string) harness.Result {
	return harness.Run(t, harness.Settings{"TALLYHOOK_CONSOLE_URL": consoleURL}, append([]string{"vouchers", "create", "--organization", "acme"}, args...)...)
}

func TestWithoutAConsole(t *testing.T) {
	nowhere := "http://" + harness.FreeAddress(t)

	t.Run("a dry run prints the request and its cost", func(t *testing.T) {
		result := createVia(t, nowhere, "--dry-run", examplePath(t))
		require.Zero(t, result.ExitCode, result.Stderr)
		assert.Contains(t, result.Stdout, "POST /v1/organizations/acme/voucher-programs\n")
		assert.Contains(t, result.Stdout, "9000.00 USD (150 vouchers × 2 trips × 30.00 USD)")
		assert.Regexp(t, `48.00 USD +30.00 USD +18.00 USD`, result.Stdout)
	})

	t.Run("a file from Windows reads like a clean one", func(t *testing.T) {
		example, err := os.ReadFile(examplePath(t))
		require.NoError(t, err)
		text, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(string(example), "\n", "\r\n"))
		require.NoError(t, err)
		result := createVia(t, nowhere, "--dry-run", "--format", "json", saved(t, text))
		require.Zero(t, result.ExitCode, result.Stderr)
		assert.Contains(t, result.Stdout, `"request":{"name":"Customer summit rides",`)
		assert.Contains(t, result.Stdout, `"greatest_spend":9000,`)
	})

	t.Run("bad input exits with 2 and names the cause", func(t *testing.T) {
		for cause, args := range map[string][]string{
			"nmae (line 1): is not a field that Uber knows; did you mean name?": {saved(t, "nmae: a")},
			"over the limit of 256 KiB":                                         {saved(t, strings.Repeat("#", 300<<10))},
			"no such file":                                                      {filepath.Join(t.TempDir(), "absent")},
			"--organization needs":                                              {"--organization", "..", examplePath(t)},
			"the program was not created: no answer from the console":           {examplePath(t)},
		} {
			result := createVia(t, nowhere, args...)
			assert.Equal(t, 2, result.ExitCode)
			assert.Contains(t, result.Stderr, cause)
			assert.Empty(t, result.Stdout)
		}
		assert.Equal(t, 2, harness.Run(t, nil, "vouchers", "craete").ExitCode)
	})
}

func TestLosingTheConsoleLeavesTheOutcomeOpen(t *testing.T) {
	for name, answer := range map[string]func(http.ResponseWriter){
		"a cut connection":      func(http.ResponseWriter) { panic(http.ErrAbortHandler) },
		"a proxy stops waiting": func(w http.ResponseWriter) { w.WriteHeader(http.StatusGatewayTimeout) },
		"half an answer":        func(w http.ResponseWriter) { _, _ = io.WriteString(w, `{"program_id":`) },
	} {
		t.Run(name, func(t *testing.T) {
			var requests atomic.Int32
			console := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				requests.Add(1)
				answer(w)
			}))
			defer console.Close()
			result := createVia(t, console.URL, "--sandbox", examplePath(t))
			assert.Equal(t, 1, result.ExitCode)
			assert.Contains(t, result.Stderr, "may have been created")
			assert.Contains(t, result.Stderr, "vouchers list --ask-uber --organization acme --sandbox")
			assert.EqualValues(t, 1, requests.Load())
		})
	}
}

func TestTheCodeSurvivesABrokenPipe(t *testing.T) {
	console := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		// The warning spares the wait for the view.
		_, _ = io.WriteString(w, `{"program_id":"p1","code_text":"ZQX7K2","warning":"not queued"}`)
	}))
	defer console.Close()
	reader, writer, err := os.Pipe()
	require.NoError(t, err)
	defer writer.Close()
	require.NoError(t, reader.Close())

	var stderr strings.Builder
	command := exec.CommandContext(t.Context(), harness.Binary(t), "vouchers", "create", "--organization", "acme", examplePath(t))
	command.Env, command.Stdout, command.Stderr = harness.Settings{"TALLYHOOK_CONSOLE_URL": console.URL}.Environment(), writer, &stderr
	require.NoError(t, command.Run())
	assert.Contains(t, stderr.String(), "ZQX7K2")
}
