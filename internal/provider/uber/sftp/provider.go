// Package sftp fetches Uber's daily and monthly statements, and has them imported and reconciled.
package sftp

import (
	"context"
	"log/slog"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/uber/reconcile"
	"github.com/tallyhook/tallyhook/internal/schedule"
)

// actor is who imports the files, in the view actions.
var actor = access.Identity{Name: "sftp", Role: access.Finance}

// Provider runs in the console, where imports do. Uber must be opened before it.
type Provider struct {
	Uber     *uber.Provider
	settings settings
}

type fetcher struct {
	settings
	books    *reconcile.Books
	broker   *broker.Broker
	bucket   jetstream.KeyValue
	recorder *access.Recorder
	log      *slog.Logger
}

// Declare implements provider.Provider.
func (p *Provider) Declare(set *config.Set, roles provider.Roles) {
	if roles.Console {
		p.settings.declare(set)
	}
}

// Describe implements provider.Provider.
func (*Provider) Describe() provider.Description {
	return provider.Description{Name: "Uber's SFTP server"}
}

// Open implements provider.Provider.
func (p *Provider) Open(ctx context.Context, host provider.Host) (parts provider.Parts, _ error) {
	if p.settings.address == "" {
		return parts, nil
	}
	bucket, err := host.Broker.Bucket(ctx, bucketName)
	if err != nil {
		return parts, err
	}
	f := &fetcher{
		settings: p.settings, books: reconcile.NewBooks(host.Broker, host.Warehouse, p.Uber.Client),
		broker: host.Broker, bucket: bucket, recorder: access.NewRecorder(host.Broker, host.Log), log: host.Log,
	}
	host.Trouble.Watch(f.watchFiles)
	parts.DoctorChecks = append(parts.DoctorChecks, f.checkConnection)
	parts.ConsoleTasks = append(parts.ConsoleTasks, func(ctx context.Context) error {
		schedule.Schedule{Bucket: bucket, Key: "schedule", Interval: f.interval, AtStart: true}.Run(ctx, f.takeTurn)
		return nil
	})
	return parts, nil
}
