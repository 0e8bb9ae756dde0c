// Package bench measures the built binary. `make bench` runs it; docs/performance.md has the results.
package bench

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/embedded"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

// serverVariable makes the test binary one of the servers that Tallyhook is
// compared with or needs, so that each is a process of its own, as Tallyhook is.
const serverVariable = "BENCH_SERVER"

func TestMain(m *testing.M) {
	var err error
	switch os.Getenv(serverVariable) {
	case "":
		os.Exit(m.Run())
	case "nats":
		err = serveNATS(os.Args[1])
	default:
		err = serveReference(os.Args[1], os.Args[2], os.Args[3])
	}
	fmt.Fprintln(os.Stderr, err)
	os.Exit(1)
}

func startServer(b *testing.B, kind string, args ...string) *harness.Process {
	command := exec.CommandContext(context.WithoutCancel(b.Context()), os.Args[0], args...)
	command.Env = append(os.Environ(), serverVariable+"="+kind)
	return harness.StartCommand(b, command)
}

func serveNATS(folder string) error {
	server, err := embedded.StartNATS(context.Background(), embedded.NATSOptions{Dir: folder})
	if err != nil {
		return err
	}
	fmt.Println(server.URL())
	select {}
}

// startNATS returns the URL of a new server that fsyncs every message.
func startNATS(b *testing.B) (string, *harness.Process) {
	server := startServer(b, "nats", b.TempDir())
	require.Eventually(b, func() bool { return strings.HasSuffix(server.Output(), "\n") }, teststack.Patience, teststack.Tick)
	return strings.TrimSpace(server.Output()), server
}

// startReference starts the least that a receiver can do: verify the signature
// and answer. With a NATS URL it also stores each webhook as a message of its own.
func startReference(b *testing.B, signingKey, natsURL string) (string, *harness.Process) {
	address := harness.FreeAddress(b)
	server := startServer(b, "reference", address, signingKey, natsURL)
	server.AwaitReady(b, "http://"+address)
	return "http://" + address, server
}

func serveReference(address, signingKey, natsURL string) error {
	store := func(context.Context, []byte) error { return nil }
	if natsURL != "" {
		conn, err := nats.Connect(natsURL)
		if err != nil {
			return err
		}
		js, err := jetstream.New(conn)
		if err != nil {
			return err
		}
		if _, err := js.CreateStream(context.Background(), jetstream.StreamConfig{Name: "webhooks", Retention: jetstream.WorkQueuePolicy}); err != nil {
			return err
		}
		store = func(ctx context.Context, body []byte) error {
			_, err := js.Publish(ctx, "webhooks", body)
			return err
		}
	}
	gin.SetMode(gin.ReleaseMode)
	router := gin.New()
	router.GET("/readyz", func(*gin.Context) {})
	router.POST("/webhooks/uber", func(c *gin.Context) {
		body, err := io.ReadAll(c.Request.Body)
		signature, _ := hex.DecodeString(c.GetHeader("X-Uber-Signature"))
		mac := hmac.New(sha256.New, []byte(signingKey))
		mac.Write(body)
		switch {
		case err != nil || !hmac.Equal(mac.Sum(nil), signature):
			c.Status(http.StatusUnauthorized)
		case store(c.Request.Context(), body) != nil:
			c.Status(http.StatusServiceUnavailable)
		}
	})
	return router.Run(address)
}
