package app

import (
	"context"
	"errors"
	"net"
	"net/url"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/internal/signin"
)

// declareAccess adds the ways to sign in, and the rules that keep a role from being more than it says.
func (s *Settings) declareAccess(set *config.Set) {
	s.Tokens.Declare(set)
	s.SignIn.Declare(set)
	set.Check(func() error {
		host, _, _ := net.SplitHostPort(s.Console.Listen)
		if s.Console.Token == "" && !s.hasRoles() && (!serve.IsLoopback(host) || len(s.Console.Hosts) > 0) {
			return errors.New("the console is reachable beyond loopback, so it needs " + config.Prefix + "CONSOLE_TOKEN")
		}
		if _, twice := s.Tokens.Find(s.Console.Token); twice {
			return errors.New(config.Prefix + "CONSOLE_TOKEN is also a named token; give each name its own")
		}
		// The embedded ClickHouse always has a read-only user.
		if s.hasRoles() && s.ClickHouse.URL != "" && !otherUser(s.ClickHouse.URL, s.Inspection.ReaderURL) {
			return errors.New("with named tokens or single sign-on, SQL must not run as the writer: set " +
				config.Prefix + "CLICKHOUSE_READER_URL to a user that may read only the database tallyhook")
		}
		return nil
	})
}

func (s *Settings) hasRoles() bool { return len(s.Tokens) > 0 || s.SignIn.On() }

// openSignIn returns nil if single sign-on is off.
func (p *Process) openSignIn(ctx context.Context) (*signin.Service, error) {
	if !p.SignIn.On() {
		return nil, nil
	}
	service, err := signin.New(ctx, signin.Options{Settings: p.SignIn, ConsoleURL: p.Console.URL, Broker: p.broker, Logger: p.Logger})
	p.parts.DoctorChecks = append(p.parts.DoctorChecks, service.Check)
	return service, err
}

// otherUser reports whether the reader's URL is set, and names another ClickHouse user than the writer's.
func otherUser(writerURL, readerURL string) bool {
	userOf := func(text string) string {
		address, err := url.Parse(text)
		switch {
		case err != nil:
			return text // Connecting reports it.
		case address.Query().Has("username"):
			return address.Query().Get("username")
		case address.User.Username() == "":
			return "default"
		}
		return address.User.Username()
	}
	return readerURL != "" && userOf(readerURL) != userOf(writerURL)
}
