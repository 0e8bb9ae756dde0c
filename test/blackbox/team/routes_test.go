package team_test

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/gin-gonic/gin"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/app"
	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/services/console"
	"github.com/tallyhook/tallyhook/test/harness"
)

var roles = []access.Role{access.Viewer, access.Finance, access.Administrator}

// consoleRouter has every route of the product. Each role's token is the role's name.
func consoleRouter(t *testing.T) *gin.Engine {
	store, nats, log := teststack.Warehouse(t), teststack.Broker(t), slog.New(slog.DiscardHandler)
	parts, err := provider.OpenAll(t.Context(), app.Providers(), provider.Host{
		Roles: provider.Roles{Console: true}, Log: log, Broker: nats, Warehouse: store.Warehouse, Reader: store.Reader,
	})
	require.NoError(t, err)
	options := console.Options{
		Token: "console", Broker: nats, Warehouse: store.Warehouse, Reader: store.Reader, Providers: parts, Metrics: http.NotFoundHandler(), Logger: log,
	}
	options.Books, err = books.Open(t.Context(), books.Options{Broker: nats, Warehouse: store.Warehouse})
	require.NoError(t, err)
	for _, role := range roles {
		options.NamedTokens = append(options.NamedTokens, access.Token{Identity: access.Identity{Name: "a " + role.String(), Role: role}, Secret: role.String()})
	}
	router, err := console.NewRouter(options)
	require.NoError(t, err)
	return router
}

var pathParameter = regexp.MustCompile(`[:*](\w+)`)

// refusal returns the code with which a caller is kept out, or nothing.
func refusal(t *testing.T, router *gin.Engine, route gin.RouteInfo, token string) string {
	// The caller has left already, so that a handler which is reached does little.
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	request := httptest.NewRequestWithContext(ctx, route.Method, "http://localhost"+pathParameter.ReplaceAllString(route.Path, "none"), nil)
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	answer := httptest.NewRecorder()
	router.ServeHTTP(answer, request)
	if answer.Code != http.StatusUnauthorized && answer.Code != http.StatusForbidden {
		return ""
	}
	var problem serve.Problem
	require.NoError(t, json.Unmarshal(answer.Body.Bytes(), &problem))
	return problem.Code
}

// isOpenToAll is true of the routes that hold no data: the pages, their files, the probes and the way to sign in.
func isOpenToAll(route gin.RouteInfo) bool {
	isPage := route.Method != http.MethodPost && route.Method != http.MethodDelete && route.Path != "/metrics" && strings.Count(route.Path, "/") == 1
	return isPage || strings.HasPrefix(route.Path, "/static/") || strings.HasPrefix(route.Path, "/auth/")
}

// documentedRoles reads x-role of each operation that has one.
func documentedRoles(t *testing.T) map[string]string {
	document, err := openapi3.NewLoader().LoadFromFile(filepath.Join(harness.Root(t), "services", "console", "openapi.yaml"))
	require.NoError(t, err)
	documented := map[string]string{}
	for path, item := range document.Paths.Map() {
		for method, operation := range item.Operations() {
			documented[method+" "+strings.NewReplacer("{", ":", "}", "").Replace(path)], _ = operation.Extensions["x-role"].(string)
		}
	}
	return documented
}

func TestEveryRouteWithEveryRole(t *testing.T) {
	router := consoleRouter(t)
	needed, documented := map[string]access.Role{}, documentedRoles(t)
	for _, route := range router.Routes() {
		name := route.Method + " " + route.Path
		if isOpenToAll(route) {
			continue
		}
		assert.Equal(t, "wrong_token", refusal(t, router, route, ""), name)
		assert.Equal(t, "wrong_token", refusal(t, router, route, "unknown"), name)
		assert.Empty(t, refusal(t, router, route, "console"), name)
		for _, role := range roles {
			switch code := refusal(t, router, route, role.String()); {
			case needed[name] != 0:
				assert.Empty(t, code, "%s refuses %s, and admits a lower role", name, role)
			case code == "":
				needed[name] = role
			default:
				assert.Equal(t, "role_too_low", code, name)
			}
		}
		require.Contains(t, needed, name, "no role may call it")
		assert.Equal(t, needed[name].String(), documented[name], "x-role of %s in openapi.yaml", name)
		if route.Method != http.MethodGet && route.Path != consoleapi.Prefix+consoleapi.QueryPath {
			assert.Greater(t, needed[name], access.Viewer, "a viewer may change nothing: %s", name)
		}
	}
	assert.Equal(t, access.Viewer, needed["POST /api/v1/query"])
	assert.Equal(t, access.Finance, needed["POST /api/v1/statements"])
	assert.Equal(t, access.Administrator, needed["GET /api/v1/deliveries"])

	t.Run("a route without a role is refused", func(t *testing.T) {
		route := gin.RouteInfo{Method: http.MethodGet, Path: "/api/v1/forgotten"}
		router.Handle(route.Method, route.Path, func(*gin.Context) { t.Error("the handler ran") })
		assert.Equal(t, "undeclared_route", refusal(t, router, route, "console"))
	})
}
