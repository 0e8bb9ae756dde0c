// Package notify tests notifications against a chat webhook and a mail server on loopback.
package notify

import (
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
)

// mailbox keeps what a target has taken.
type mailbox struct {
	url      string
	down     atomic.Bool
	mutex    sync.Mutex
	messages []string
}

func (m *mailbox) add(message string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.messages = append(m.messages, message)
}

func (m *mailbox) with(text string) []string {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return slices.DeleteFunc(slices.Clone(m.messages), func(message string) bool { return !strings.Contains(message, text) })
}

func (m *mailbox) await(t *testing.T, text string) string {
	t.Helper()
	require.Eventually(t, func() bool { return len(m.with(text)) > 0 }, teststack.Patience, teststack.Tick, text)
	return m.with(text)[0]
}

const secretPath = "/services/hidden-part"

func startChat(t *testing.T) *mailbox {
	box := &mailbox{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var message struct{ Text string }
		if box.down.Load() || r.URL.Path != secretPath || json.NewDecoder(r.Body).Decode(&message) != nil {
			http.Error(w, "nothing at "+r.URL.Path, http.StatusServiceUnavailable)
			return
		}
		box.add(message.Text)
	}))
	t.Cleanup(server.Close)
	box.url = server.URL + secretPath
	return box
}

func startMail(t *testing.T) *mailbox {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	box := &mailbox{url: "smtp://books:p%40ss@" + listener.Addr().String() + "?tls=off"}
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return &session{box: box}, nil }))
	server.AllowInsecureAuth = true
	go func() { _ = server.Serve(listener) }() // It ends with an error when it is closed.
	t.Cleanup(func() { _ = server.Close() })
	return box
}

type session struct {
	box      *mailbox
	signedIn bool
}

func (*session) AuthMechanisms() []string { return []string{sasl.Plain} }

func (s *session) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, user, password string) error {
		s.signedIn = user == "books" && password == "p@ss"
		return nil
	}), nil
}

func (s *session) Mail(string, *smtp.MailOptions) error {
	if !s.signedIn {
		return errors.New("sign in first")
	}
	return nil
}

func (s *session) Data(message io.Reader) error {
	text, err := io.ReadAll(message)
	s.box.add(strings.ReplaceAll(string(text), "=\r\n", ""))
	return err
}

func (*session) Rcpt(string, *smtp.RcptOptions) error { return nil }
func (*session) Reset()                               {}
func (*session) Logout() error                        { return nil }
