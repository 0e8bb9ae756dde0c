package app

import (
	"github.com/tallyhook/tallyhook/internal/notify"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
	"github.com/tallyhook/tallyhook/internal/provider/uber/closing"
	"github.com/tallyhook/tallyhook/internal/provider/uber/reconcile"
	"github.com/tallyhook/tallyhook/internal/provider/uber/sftp"
	"github.com/tallyhook/tallyhook/internal/provider/uberpay"
	"github.com/tallyhook/tallyhook/internal/provider/ultrapay"
)

// Providers is the registry: one line for each provider, in the order in which they are opened.
func Providers() []provider.Provider {
	business := &uber.Provider{}
	return []provider.Provider{
		business,
		reconcile.Provider{Uber: business},
		&sftp.Provider{Uber: business},
		closing.Provider{},
		&ultrapay.Provider{},
		&uberpay.Provider{Uber: business},
		&notify.Provider{},
	}
}
