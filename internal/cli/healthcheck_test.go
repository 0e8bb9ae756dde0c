package cli

import (
	"context"
	"errors"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tallyhook/tallyhook/internal/serve"
)

func TestHealthcheck(t *testing.T) {
	ready := httptest.NewServer(serve.NewRouter())
	defer ready.Close()
	waiting := httptest.NewServer(serve.NewRouter(func(context.Context) error { return errors.New("NATS is not connected") }))
	defer waiting.Close()
	for address, want := range map[string]struct {
		output string
		err    error
	}{
		ready.URL:             {"ready\n", nil},
		ready.URL + "/readyz": {"ready\n", nil},
		waiting.URL:           {"not ready: 503 Service Unavailable: NATS is not connected\n", errFindings},
	} {
		var output strings.Builder
		command := newHealthcheckCommand()
		command.SetOut(&output)
		command.SetContext(t.Context())
		assert.Equal(t, want.err, command.RunE(command, []string{address}))
		assert.Equal(t, want.output, output.String())
	}
}

func TestHealthcheckDoesNotRepeatAPassword(t *testing.T) {
	command := newHealthcheckCommand()
	assert.EqualError(t, command.RunE(command, []string{"http://me:hunter2@127.0.0.1"}), "the argument must not have a user, a query or a fragment")
}
