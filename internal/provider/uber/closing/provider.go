package closing

import (
	"context"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Provider is the close of Uber's months, which people do.
type Provider struct{}

// Declare implements provider.Provider.
func (Provider) Declare(*config.Set, provider.Roles) {}

// Describe implements provider.Provider.
func (Provider) Describe() provider.Description { return provider.Description{Name: "Month close"} }

// Open implements provider.Provider.
func (Provider) Open(_ context.Context, host provider.Host) (provider.Parts, error) {
	parts := provider.Parts{Sources: []provider.Source{source{}}}
	if host.Roles.Console {
		writer := broker.NewWriter[events.Envelope](host.Broker, events.SourceClosing.InboxSubject(),
			broker.WriterOptions{Timeout: 20 * time.Second, BatchBytes: 128 << 10})
		all := routes{
			books:   books{conn: host.Warehouse.Conn(), publish: writer.Write},
			closing: semaphore.NewWeighted(1), exporting: semaphore.NewWeighted(concurrentExports),
		}
		parts.ConsoleRoutes = append(parts.ConsoleRoutes, all.mount)
	}
	return parts, nil
}
