package reconcile

import (
	"context"

	"golang.org/x/sync/semaphore"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/uber/statement"
)

// Provider is Uber's statements, which people upload. Uber must be opened before it.
type Provider struct{ Uber *uber.Provider }

// Declare implements provider.Provider.
func (Provider) Declare(*config.Set, provider.Roles) {}

// Describe implements provider.Provider.
func (Provider) Describe() provider.Description { return provider.Description{Name: "Uber statements"} }

// Open implements provider.Provider.
func (p Provider) Open(_ context.Context, host provider.Host) (provider.Parts, error) {
	parts := provider.Parts{Sources: []provider.Source{statement.Source{}}}
	if host.Roles.Console {
		routes := &statementRoutes{
			books:   NewBooks(host.Broker, host.Warehouse, p.Uber.Client),
			uploads: semaphore.NewWeighted(concurrentUploads), imports: semaphore.NewWeighted(concurrentImports),
		}
		parts.ConsoleRoutes = append(parts.ConsoleRoutes, routes.mount)
	}
	return parts, nil
}
