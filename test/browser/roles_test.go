package browser

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/test/harness"
)

func TestSingleSignOnAndRoles(t *testing.T) {
	chromium := findChromium(t)
	provider, settings := harness.IdentityProvider(t)
	// To a browser, localhost is another site than the provider's 127.0.0.1.
	listen := harness.FreeAddress(t)
	instance := harness.StartInstance(t, settings.With(harness.Settings{
		"TALLYHOOK_CONSOLE_LISTEN": listen, "TALLYHOOK_CONSOLE_URL": "http://" + strings.Replace(listen, "127.0.0.1", "localhost", 1),
		"TALLYHOOK_CONSOLE_TOKEN": token, "TALLYHOOK_OIDC_VIEWERS": "@example.com", "TALLYHOOK_OIDC_FINANCE": "group:finance", "TALLYHOOK_OIDC_ADMINS": "group:it",
	}))
	order := simulator.SampleOrder("one", "12.99", "EUR")
	instance.Providers.PutOrder(order)
	instance.Send(t, instance.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order}), simulator.Webhook{Kind: simulator.KindPayment, Body: []byte("not JSON")})
	file := filepath.Join(t.TempDir(), "may.csv")
	require.NoError(t, os.WriteFile(file, simulator.StatementOf(order).CSV(), 0o600))
	require.Zero(t, instance.CLI(t, "reconcile", file).ExitCode)
	instance.AwaitDrained(t)

	b := openBrowser(t, chromium, instance.Console.URL)
	signIn := func(t *testing.T, address, group string) {
		provider.QueueUser(&mockoidc.MockUser{Subject: address, Email: address, EmailVerified: true, Groups: []string{group}})
		b.visit(t, "/reconciliation?period=all")
		b.click(t, ".sign-in a")
	}
	const controls = `['#upload', '[aria-label^=Remove]', '[aria-label^=CSV]', '#checks', '#status .tools button', '[data-column=event_key] button']
		.map((selector) => Number(Boolean(document.querySelector(selector)))).join('')`

	for _, person := range []struct{ group, role, reconciliation, pipeline string }{
		{"staff", "viewer", "000000", "000000"},
		{"finance", "finance", "111000", "001000"},
		{"it", "administrator", "111000", "001111"},
	} {
		t.Run(person.role, func(t *testing.T) {
			signIn(t, person.group+"@example.com", person.group)
			b.awaitText(t, ".session", person.group+"@example.com · "+person.role)
			b.await(t, "[location.pathname, location.search, document.cookie]", "/reconciliation,?period=all,")
			b.awaitFigure(t, "reconciliation-actions", "actor", "console-token")
			b.awaitLoaded(t)
			b.await(t, controls, person.reconciliation)
			if person.role == "finance" {
				b.click(t, "[aria-label='Remove may.csv']")
				b.awaitText(t, "dialog .who-did-what", "statement.import")
			}

			b.open(t, "/pipeline")
			b.awaitText(t, "#pipeline-recent", "business_order.receipt")
			b.await(t, controls, person.pipeline)
			b.await(t, "document.querySelectorAll('.state.failed').length", "0")
			if person.role == "administrator" {
				b.awaitText(t, "#checks [data-check=sign_in]", "/auth/callback")
			}

			b.click(t, ".session button")
			b.awaitText(t, "main", "Sign in with your company account")
		})
	}

	t.Run("no role", func(t *testing.T) {
		signIn(t, "guest@example.org", "staff")
		b.awaitText(t, "body", "guest@example.org has no role")
		b.visit(t, "/spend")
		b.awaitText(t, "main", "Sign in")
	})
}
