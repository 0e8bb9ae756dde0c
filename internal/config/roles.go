package config

import (
	"log/slog"
	"os"
	"time"
)

// Log says how to log.
type Log struct{ Level, Format string }

// Declare implements Group.
func (l *Log) Declare(set *Set) {
	Add(set, &l.Level, OneOf("debug", "info", "warn", "error"), Spec{Name: "LOG_LEVEL", Default: "info", Help: "`level`: debug, info, warn or error"})
	Add(set, &l.Format, OneOf("text", "json"), Spec{Name: "LOG_FORMAT", Default: "text", Help: "`format` of the log: text or json"})
}

// Logger returns a logger that writes to standard error.
func (l Log) Logger() *slog.Logger {
	var level slog.Level
	_ = level.UnmarshalText([]byte(l.Level)) // The setting takes only known levels.
	options := &slog.HandlerOptions{Level: level}
	if l.Format == "json" {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

// Public is the listener that providers call.
type Public struct{ Listen string }

// Declare implements Group.
func (p *Public) Declare(set *Set) {
	Add(set, &p.Listen, Address, Spec{Name: "LISTEN", Default: "127.0.0.1:8080", Help: "`address` that providers call"})
}

// Metrics is the listener of a single role for Prometheus and probes.
type Metrics struct{ Listen string }

// Declare implements Group.
func (m *Metrics) Declare(set *Set) {
	Add(set, &m.Listen, Address, Spec{Name: "METRICS_LISTEN", Default: "127.0.0.1:9090", Help: "`address` for /metrics, /healthz and /readyz"})
}

// Enricher tunes fetches, retries and polls.
type Enricher struct {
	Concurrency               int
	RetryFor, RetryMissingFor time.Duration
	// PollInterval is zero when polling is off.
	PollInterval time.Duration
}

// Declare implements Group.
func (e *Enricher) Declare(set *Set) {
	Add(set, &e.Concurrency, Between(1, 1024), Spec{Name: "FETCH_CONCURRENCY", Default: "256", Help: "`number` of API calls under way for each source"})
	Add(set, &e.RetryFor, Duration, Spec{Name: "RETRY_FOR", Default: "72h", Help: "`duration` for which an outage, a 429 or bad credentials are retried"})
	Add(set, &e.RetryMissingFor, Duration, Spec{Name: "RETRY_MISSING_FOR", Default: "15m", Help: "`duration` for which a 404 or 403 is retried"})
	Add(set, &e.PollInterval, pollInterval, Spec{Name: "POLL_INTERVAL", Default: "15m", Help: "`duration` between polls of voucher programs and payments; 0 is off"})
}

// ConsoleClient says how to reach the console.
type ConsoleClient struct{ URL, Token string }

// Declare implements Group.
func (c *ConsoleClient) Declare(set *Set) {
	Add(set, &c.URL, WebURL, Spec{Name: "CONSOLE_URL", Default: "http://127.0.0.1:8081", Help: "`URL` under which the console is reached"})
	Add(set, &c.Token, Text, Spec{Name: "CONSOLE_TOKEN", Secret: true, Help: "`token` that opens the console"})
}

// Console is the listener for dashboards and the operator API.
type Console struct {
	ConsoleClient
	Listen string
	Hosts  []string
}

// Declare implements Group.
func (c *Console) Declare(set *Set) {
	c.ConsoleClient.Declare(set)
	Add(set, &c.Listen, Address, Spec{Name: "CONSOLE_LISTEN", Default: "127.0.0.1:8081", Help: "`address` of the console"})
	Add(set, &c.Hosts, List, Spec{Name: "CONSOLE_HOSTS", Help: "host `names` that the console answers to, besides that of its URL"})
}

// Inspection is the console's read-only access to the servers.
type Inspection struct {
	ReaderURL       string
	NATSMonitorURLs []string
}

// Declare implements Group.
func (i *Inspection) Declare(set *Set) {
	Add(set, &i.ReaderURL, Text, Spec{Name: "CLICKHOUSE_READER_URL", Secret: true, Help: "ClickHouse `URL` with the read-only user, for the console's queries"})
	Add(set, &i.NATSMonitorURLs, webURLs, Spec{Name: "NATS_MONITOR_URL", Help: "`URLs` of the monitoring port of every NATS server, where doctor reads the fsync setting"})
}
