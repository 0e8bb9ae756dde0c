package broker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
)

// ServerVersion is the version of the server that the broker is connected to, once that has answered a ping.
func (b *Broker) ServerVersion(ctx context.Context) (string, error) {
	if err := b.Ready(ctx); err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	if err := b.conn.FlushWithContext(ctx); err != nil {
		return "", fmt.Errorf("ping NATS: %w", err)
	}
	return b.conn.ConnectedServerVersion(), nil
}

// StreamReport says how safe a stream is.
type StreamReport struct {
	Fill
	Replicas int
	// Servers names those that hold a copy, and Behind those of them that are offline or catching up.
	Servers, Behind []string
	Clustered       bool
	// Hazards are the settings under which the stream would drop acknowledged events.
	Hazards []string
}

// InspectStreams reports on the three streams, and on those of the given buckets,
// as they are now, since they can be edited after start-up.
func (b *Broker) InspectStreams(ctx context.Context, bucketStreams ...string) ([]StreamReport, error) {
	var reports []StreamReport
	for _, name := range slices.Concat(streamNames, bucketStreams) {
		info, err := b.streamInfo(ctx, name)
		if err != nil {
			return nil, err
		}
		report := StreamReport{
			Fill: fillOf(info), Replicas: info.Config.Replicas, Hazards: hazards(info.Config, slices.Contains(bucketStreams, name)),
			Servers: []string{b.conn.ConnectedServerName()}, Clustered: b.conn.ConnectedClusterName() != "",
		}
		if report.Clustered && info.Cluster != nil {
			report.Servers = []string{info.Cluster.Leader}
			for _, peer := range info.Cluster.Replicas {
				if report.Servers = append(report.Servers, peer.Name); peer.Offline || !peer.Current {
					report.Behind = append(report.Behind, peer.Name)
				}
			}
		}
		reports = append(reports, report)
	}
	return reports, nil
}

func hazards(config jetstream.StreamConfig, isBucket bool) []string {
	var found []string
	for _, hazard := range []struct {
		present bool
		setting string
	}{
		{config.Storage != jetstream.FileStorage, "memory storage"},
		{config.Discard != jetstream.DiscardNew, "discard old"},
		{config.MaxAge != 0, "a maximum age"},
		// In a bucket, that is how a value replaces the one before.
		{config.MaxMsgsPerSubject > 0 && !config.DiscardNewPerSubject && !isBucket, "a limit on messages per subject"},
		{config.PersistMode == jetstream.AsyncPersistMode, "asynchronous persistence"},
	} {
		if hazard.present {
			found = append(found, hazard.setting)
		}
	}
	return found
}

// ServerSync is a server's own word on when it calls fsync.
type ServerSync struct {
	Server string
	Always bool
}

var monitorClient = &http.Client{
	Timeout:       requestTimeout,
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// ErrUnhealthy is a server's own word that something is wrong with it.
var ErrUnhealthy = errors.New("is unhealthy")

// ReadServerHealth asks a monitoring port, the only place where NATS shows that a stream has had a write error.
func ReadServerHealth(ctx context.Context, monitorURL string) error {
	address, response, err := askMonitor(ctx, monitorURL, "/healthz")
	if err != nil {
		return err
	}
	defer response.Body.Close()
	var answer struct{ Status, Error string }
	switch {
	case json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(&answer) != nil || answer.Status == "":
		return errors.New(address + " is not the monitoring port of a NATS server")
	case answer.Error != "":
		return fmt.Errorf("the server at %s %w: %s", response.Request.URL.Host, ErrUnhealthy, answer.Error)
	}
	return nil
}

func askMonitor(ctx context.Context, monitorURL, path string) (address string, _ *http.Response, _ error) {
	address = strings.TrimSuffix(monitorURL, "/varz") + path
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return address, nil, err
	}
	response, err := monitorClient.Do(request)
	return address, response, err
}

// ReadServerSync asks a monitoring port, since NATS does not show the setting to an ordinary account.
func ReadServerSync(ctx context.Context, monitorURL string) (ServerSync, error) {
	address, response, err := askMonitor(ctx, monitorURL, "/varz")
	if err != nil {
		return ServerSync{}, err
	}
	defer response.Body.Close()
	var answer struct {
		Name      string `json:"server_name"`
		JetStream struct {
			Config *struct {
				SyncAlways bool `json:"sync_always"`
			} `json:"config"`
		} `json:"jetstream"`
	}
	if json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(&answer) != nil || answer.JetStream.Config == nil {
		return ServerSync{}, errors.New(address + " is not the monitoring port of a NATS server with JetStream")
	}
	return ServerSync{Server: answer.Name, Always: answer.JetStream.Config.SyncAlways}, nil
}
