package cli

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/app"
	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

// webhookSecrets are the settings of ingest that the providers declare.
type webhookSecrets struct{ app.Settings }

func (s *webhookSecrets) Declare(set *config.Set) {
	for _, each := range s.Providers {
		each.Declare(set, provider.Roles{Ingest: true})
	}
}

func newTestWebhookCommand() *cobra.Command {
	secrets := &webhookSecrets{app.Settings{Providers: app.Providers()}}
	return withSettings(&cobra.Command{
		Use:   "test-webhook URL",
		Short: "Send a signed test webhook to your public URL",
		Long: `Send one test webhook to each source whose secret is set here, as its provider
would, and say whether it reached Tallyhook. It adds nothing to the books.
Run it from outside your network to try DNS, the certificate and the proxy too.

Exit codes: 0 it arrived, 1 it did not, 2 nothing was sent.`,
		Example: "  TALLYHOOK_UBER_SIGNING_KEYS=KEY tallyhook test-webhook https://hooks.example.com",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			base, err := config.WebURL(args[0])
			if err != nil {
				return fmt.Errorf("the argument %w", err)
			}
			return sendTrials(command, base, secrets.Routes())
		},
	}, secrets)
}

func sendTrials(command *cobra.Command, base string, routes []provider.Route) (outcome error) {
	var settings []string
	// People paste the whole URL that the provider has.
	for _, route := range routes {
		base, _, _ = strings.Cut(base, strings.TrimSuffix(route.Path, "/"))
	}
	sent := false
	for _, route := range routes {
		if route.Sign == nil && !route.HasToken() {
			continue
		}
		if settings = append(settings, config.Prefix+route.Setting); len(route.Secrets) == 0 {
			continue
		}
		verdict := "arrived, and was not stored"
		if err := sendTrial(command.Context(), base, route); err != nil {
			verdict, outcome = "DID NOT ARRIVE: "+strings.ReplaceAll(err.Error(), route.Secrets[0], "<secret>"), errFindings
		}
		sent = true
		fmt.Fprintf(command.OutOrStdout(), "%s: %s\n", base+route.ShownPath(), tabular.Printable(verdict))
	}
	if !sent {
		return errors.New("there is no secret to send a webhook with: set " + strings.Join(settings, " or "))
	}
	if strings.HasPrefix(base, "http://") {
		fmt.Fprintln(command.ErrOrStderr(), "Providers need a public address that begins with https://.")
	}
	return outcome
}

func sendTrial(ctx context.Context, base string, route provider.Route) error {
	address, header := base+route.Path, http.Header{"Content-Type": {"application/json"}}
	if route.HasToken() {
		address += route.Secrets[0]
	} else {
		route.Sign(header, []byte(provider.TrialBody), route.Secrets[0])
	}
	answer, err := apiclient.New("the server").Do(ctx, http.MethodPost, address, header, []byte(provider.TrialBody))
	if refusal, refused := errors.AsType[*apiclient.StatusError](err); refused && refusal.Status/100 == 3 {
		return fmt.Errorf("the server answered %d, and providers follow no redirect; give them the final URL", refusal.Status)
	}
	if err == nil && string(answer.Body) != provider.TrialAnswer {
		return errors.New("something answered, but not Tallyhook of this release; check where the proxy sends the path")
	}
	return err
}
