package broker_test

import (
	"net"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/pkg/events"
)

func TestABatchGoesToTheSpareStreamOnlyWhileTheMainOneIsSilent(t *testing.T) {
	connection := teststack.Connect(t, broker.Options{URL: teststack.NATS(t).URL(), MaxBytes: 64 << 10})
	write := func(subject string, size int) error {
		options := broker.WriterOptions{Timeout: teststack.Patience, BatchBytes: 1 << 20, Spare: events.SourceVoucher.RetrySubject()}
		return broker.NewWriter[events.Envelope](connection, subject, options).Write(t.Context(), &events.Envelope{Body: make([]byte, size)})
	}
	// A frozen leader takes a request and never answers it.
	_, err := connection.JetStream().Conn().Subscribe("frozen", func(*nats.Msg) {})
	require.NoError(t, err)
	for i, subject := range []string{"frozen", "leaderless"} {
		require.NoError(t, write(subject, 10))
		stored, err := connection.LastSequence(t.Context(), events.RetryStream)
		require.NoError(t, err)
		assert.Greater(t, stored, uint64(i), subject)
	}
	require.NoError(t, write(events.SourceVoucher.InboxSubject(), 40<<10))
	assert.ErrorContains(t, write(events.SourceVoucher.InboxSubject(), 70<<10), "maximum bytes", "a refusal is final")
}

// startStrictServer starts a server whose account demands a size of every stream.
func startStrictServer(t *testing.T, port int) *server.Server {
	options := &server.Options{}
	require.NoError(t, options.ProcessConfigString(`accounts { strict { jetstream { max_bytes_required: true }, users: [{user: a, password: b}] } }
		no_auth_user: a`))
	options.Host, options.Port, options.NoSigs = "127.0.0.1", port, true
	options.JetStream, options.JetStreamMaxStore, options.StoreDir = true, 1<<40, t.TempDir()
	strict, err := server.NewServer(options)
	require.NoError(t, err)
	strict.Start()
	t.Cleanup(func() { strict.Shutdown(); strict.WaitForShutdown() })
	require.True(t, strict.ReadyForConnections(teststack.Patience))
	return strict
}

func TestAnAccountThatDemandsSizesWorksAlsoAfterItsVolumeIsLost(t *testing.T) {
	first := startStrictServer(t, server.RANDOM_PORT)
	connection, port := teststack.Connect(t, broker.Options{URL: first.ClientURL(), Replicas: 1}), first.Addr().(*net.TCPAddr).Port
	bucket, err := connection.Bucket(t.Context(), "EXAMPLE")
	require.NoError(t, err)
	status, err := bucket.Status(t.Context())
	require.NoError(t, err)
	assert.Positive(t, status.Config().MaxBytes)

	first.Shutdown()
	first.WaitForShutdown()
	startStrictServer(t, port)
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		require.NoError(c, connection.Inbox(nil).Store(t.Context(), &events.Envelope{Source: events.SourceVoucher}))
		_, err := bucket.PutString(t.Context(), "key", "value")
		require.NoError(c, err)
	}, teststack.Patience, teststack.Tick)
}
