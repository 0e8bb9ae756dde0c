package console

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uber"
)

// checkRoutes judges a webhook secret by the calls so far, as no provider offers a test of one.
func (s *server) checkRoutes(context.Context) []consoleapi.Check {
	if s.Doctor.Routes == nil {
		return []consoleapi.Check{checkName("webhooks").unknown("only ingest has the signing keys and URL tokens",
			"watch the alert TallyhookWrongSecret, or the log of ingest")}
	}
	var checks []consoleapi.Check
	for _, route := range s.Doctor.Routes {
		checks = append(checks, checkRoute(route))
	}
	return checks
}

func checkRoute(route PublicRoute) consoleapi.Check {
	name := checkName(route.Check)
	if !route.On {
		return name.found(consoleapi.CheckOff, route.Setting+" is not set", "")
	}
	accepted, wrong := route.Calls()
	detail := fmt.Sprintf("calls since start-up: %d accepted, %d with a wrong secret", accepted, wrong)
	advice := "compare " + route.Setting + " with what the provider has"
	switch {
	case accepted == 0 && wrong == 0:
		return name.unknown("no call since start-up has tried the secret", "")
	case accepted == 0:
		return name.failed(detail, advice)
	case wrong > 0:
		return name.warning(detail, "unless those came from a stranger, "+advice)
	}
	return name.ok(detail)
}

func (s *server) checkUber(ctx context.Context) []consoleapi.Check {
	var checks []consoleapi.Check
	for _, scope := range s.Doctor.UberScopes {
		checks = append(checks, s.checkUberScope(ctx, scope))
	}
	return checks
}

func (s *server) checkUberScope(ctx context.Context, scope UberScope) consoleapi.Check {
	name := checkName(scope.Check)
	err := s.Uber.Production.CheckScope(ctx, scope.Scope)
	switch {
	case err == nil:
		return name.ok("Uber issued a token for " + scope.Scope)
	case errors.Is(err, uber.ErrNoCredentials):
		return name.found(consoleapi.CheckOff, "without API credentials, "+scope.Without, "set TALLYHOOK_UBER_CLIENT_ID and TALLYHOOK_UBER_CLIENT_SECRET")
	case uber.LacksScope(err):
		return name.warning("the app lacks the scope "+scope.Scope+", so "+scope.Without, "if you use this feature, ask Uber for the scope")
	case s.Uber.Sandbox.CheckScope(ctx, scope.Scope) == nil:
		return name.warning("only the sandbox works: "+err.Error(), "for production, use the credentials of a production app")
	case uber.WrongCredentials(err):
		return name.failed(err.Error(), "correct TALLYHOOK_UBER_CLIENT_ID and TALLYHOOK_UBER_CLIENT_SECRET; a new secret voids the old one at once")
	}
	return name.failed(err.Error(), "see that NATS is up and TALLYHOOK_UBER_TOKEN_URL can be reached; fetches are retried meanwhile")
}

func (s *server) checkUltraPay(ctx context.Context) []consoleapi.Check {
	const name checkName = "ultrapay_api"
	const keys = "TALLYHOOK_ULTRAPAY_PUBLIC_KEY and TALLYHOOK_ULTRAPAY_SECRET_KEY"
	if s.UltraPay == nil {
		return []consoleapi.Check{name.found(consoleapi.CheckOff, "without API keys, payments are not confirmed", "set "+keys)}
	}
	err := s.UltraPay.CheckKeys(ctx)
	if err == nil {
		return []consoleapi.Check{name.ok("UltraPay accepts the keys")}
	}
	advice := "see that TALLYHOOK_ULTRAPAY_API_URL can be reached; confirmations are retried meanwhile"
	if refusal, ok := errors.AsType[*apiclient.StatusError](err); ok {
		switch refusal.Status {
		case http.StatusUnauthorized:
			advice = "correct " + keys
		case http.StatusForbidden, http.StatusNotFound:
			advice = "see to the billing and the group of the keys in UltraPay's dashboard"
		}
	}
	return []consoleapi.Check{name.failed(err.Error(), advice)}
}
