package embedded

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func startNATS(t *testing.T, opts NATSOptions) (*NATS, jetstream.JetStream) {
	t.Helper()
	server, err := StartNATS(t.Context(), opts)
	require.NoError(t, err)
	t.Cleanup(server.Close)
	conn, err := nats.Connect(server.URL(), nats.NoReconnect(), nats.Timeout(patience))
	require.NoError(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(patience))
	require.NoError(t, err)
	return server, js
}

func TestNATSKeepsALargeMessageAcrossRestart(t *testing.T) {
	var log transcript
	opts := NATSOptions{Dir: filepath.Join(t.TempDir(), "it's <here>"), Logger: log.logger()}
	server, js := startNATS(t, opts)
	assert.True(t, server.SyncsAlways())
	assert.EqualValues(t, 32<<20, js.Conn().MaxPayload())

	const size = 31 << 20
	_, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "INBOX"})
	require.NoError(t, err)
	_, err = js.Publish(t.Context(), "INBOX", make([]byte, size))
	require.NoError(t, err)
	server.Close()

	_, js = startNATS(t, opts)
	consumer, err := js.CreateConsumer(t.Context(), "INBOX", jetstream.ConsumerConfig{})
	require.NoError(t, err)
	message, err := consumer.Next()
	require.NoError(t, err)
	assert.Equal(t, size, len(message.Data()))
	assert.NotContains(t, log.String(), "payload")
	assert.NotContains(t, log.String(), "password")
}

func TestNATSNeedsThePassword(t *testing.T) {
	var log transcript
	server, _ := startNATS(t, NATSOptions{Dir: t.TempDir(), Logger: log.logger()})
	addr := server.server.Load().Addr().String()
	assert.Contains(t, addr, "127.0.0.1:")
	for _, credentials := range []string{"", natsUser + ":wrong@"} {
		_, err := nats.Connect("nats://"+credentials+addr, nats.Timeout(patience))
		require.ErrorIs(t, err, nats.ErrAuthorization)
	}
	assert.Contains(t, log.String(), "authentication error")
}

func TestNATSSaysWhyItCannotStart(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "jetstream"), nil, 0o600))
	_, err := StartNATS(t.Context(), NATSOptions{Dir: dir})
	require.ErrorContains(t, err, "not a directory")
}
