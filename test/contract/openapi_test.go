package contract

import (
	"bytes"
	"encoding/json"
	"io"
	"log/slog"
	"maps"
	"mime"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/legacy"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"sigs.k8s.io/yaml"

	"github.com/tallyhook/tallyhook/dashboards"
	"github.com/tallyhook/tallyhook/internal/app"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/services/console"
	"github.com/tallyhook/tallyhook/test/harness"
)

func loadOpenAPI(t *testing.T, text []byte) *openapi3.T {
	document, err := openapi3.NewLoader().LoadFromData(text)
	require.NoError(t, err)
	require.NoError(t, document.Validate(t.Context()))
	return document
}

func operationsOf(document *openapi3.T) (operations []string) {
	for path, item := range document.Paths.Map() {
		for method := range item.Operations() {
			operations = append(operations, method+" "+path)
		}
	}
	return operations
}

func TestOpenAPINamesTheRoutesAndParameters(t *testing.T) {
	store := teststack.Warehouse(t)
	nats := teststack.Broker(t)
	parts, err := provider.OpenAll(t.Context(), app.Providers(), provider.Host{
		Roles: provider.Roles{Console: true}, Broker: nats, Warehouse: store.Warehouse, Reader: store.Reader,
	})
	require.NoError(t, err)
	router, err := console.NewRouter(console.Options{
		Broker: nats, Warehouse: store.Warehouse, Reader: store.Reader, Providers: parts,
		Metrics: http.NotFoundHandler(), Logger: slog.New(slog.DiscardHandler),
	})
	require.NoError(t, err)
	served := httptest.NewRecorder()
	router.ServeHTTP(served, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "http://localhost/openapi.yaml", nil))
	document := loadOpenAPI(t, served.Body.Bytes())
	catalog, err := dashboards.Load()
	require.NoError(t, err)

	var routes []string
	for _, route := range router.Routes() {
		isPage := route.Path == "/" || slices.ContainsFunc(catalog.Pages, func(page dashboards.Page) bool { return route.Path == "/"+page.ID })
		if !isPage && !strings.HasPrefix(route.Path, "/static/") {
			routes = append(routes, route.Method+" "+regexp.MustCompile(`:(\w+)`).ReplaceAllString(route.Path, "{$1}"))
		}
	}
	assert.ElementsMatch(t, routes, operationsOf(document))

	described := document.Paths.Value("/api/v1/panels/{panel}").Parameters
	assert.Len(t, described, 1+len(catalog.Parameters))
	for _, parameter := range catalog.Parameters {
		query := described.GetByInAndName("query", parameter.Name)
		require.NotNil(t, query, parameter.Name)
		assert.ElementsMatch(t, parameter.Options, query.Schema.Value.Enum, parameter.Name)
	}
}

// describedAPI checks each request and each answer against the document that the console serves.
type describedAPI struct {
	instance  *harness.Instance
	router    routers.Router
	succeeded map[string]bool
}

// call returns the answer, or the last line of a streamed one. Only requests that should succeed need to fit.
func (a describedAPI) call(t *testing.T, status int, method, path, body string) []byte {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, a.instance.Console.URL+path, strings.NewReader(body))
	require.NoError(t, err)
	if status != http.StatusUnauthorized {
		request.Header.Set("Authorization", "Bearer "+a.instance.Console.Token)
	}
	route, pathParameters, err := a.router.FindRoute(request)
	require.NoError(t, err, path)
	if described := route.Operation.RequestBody; described != nil {
		request.Header.Set("Content-Type", slices.Collect(maps.Keys(described.Value.Content))[0])
	}
	if status < http.StatusBadRequest {
		a.succeeded[method+" "+route.Path] = true
		require.NoError(t, openapi3filter.ValidateRequest(t.Context(), &openapi3filter.RequestValidationInput{
			Request: request, PathParams: pathParameters, Route: route,
			Options: &openapi3filter.Options{AuthenticationFunc: openapi3filter.NoopAuthenticationFunc, SkipSettingDefaults: true},
		}), path)
	}

	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.Equal(t, status, response.StatusCode, "%s: %s", path, answer)

	described := route.Operation.Responses.Status(status)
	if described == nil && slices.Contains([]int{http.StatusBadRequest, http.StatusUnauthorized}, status) {
		described = route.Operation.Responses.Default()
	}
	require.NotNil(t, described, "%s answers %d", path, status)
	mediaType, _, err := mime.ParseMediaType(response.Header.Get("Content-Type"))
	require.NoError(t, err)
	require.Contains(t, described.Value.Content, mediaType, path)
	if !strings.HasSuffix(mediaType, "json") {
		return answer
	}
	schema := described.Value.Content[mediaType].Schema.Value
	refuseOtherFields(schema)
	var last []byte
	for last = range bytes.Lines(answer) {
		var value map[string]any
		require.NoError(t, json.Unmarshal(last, &value))
		require.NoError(t, schema.VisitJSON(value, openapi3.EnableFormatValidation()), path)
	}
	require.NotEmpty(t, last, path)
	return last
}

// refuseOtherFields makes a field that the document lacks a failure.
func refuseOtherFields(schema *openapi3.Schema) {
	if len(schema.Properties) > 0 {
		schema.WithoutAdditionalProperties()
	}
	for _, property := range schema.Properties {
		refuseOtherFields(property.Value)
	}
	if schema.Items != nil {
		refuseOtherFields(schema.Items.Value)
	}
}

func TestAnswersFitOpenAPI(t *testing.T) {
	const get, post, v1 = http.MethodGet, http.MethodPost, "/api/v1"
	instance, scenario := harness.StartPlayed(t, harness.Settings{
		"TALLYHOOK_CONSOLE_TOKEN": "simulated-console-token-for-tests", "TALLYHOOK_NOTIFY_WEBHOOK_URLS": "http://" + harness.FreeAddress(t),
	})
	_, text := harness.Get(t, instance.Console.URL+"/openapi.yaml")
	document := loadOpenAPI(t, []byte(text))
	document.Servers = nil // The router would take "/" for a host.
	router, err := legacy.NewRouter(document)
	require.NoError(t, err)
	api := describedAPI{instance: instance, router: router, succeeded: map[string]bool{}}

	harness.Get(t, instance.PublicURL+"/nowhere") // The status then has a refused call.
	for _, path := range []string{"/healthz", "/readyz"} {
		api.call(t, 200, http.MethodHead, path, "")
	}
	for _, path := range []string{
		"/healthz", "/readyz", "/metrics", "/openapi.yaml", v1 + "/session", v1 + "/dashboards", v1 + "/status", v1 + "/trouble", v1 + "/books", v1 + "/doctor",
		v1 + "/panels/spend-over_time?currency=USD&step=week&from=2020-01-01", v1 + "/panels/spend-currencies/sql", v1 + "/panels/spend-currencies/csv",
		v1 + "/deliveries?id=" + scenario.Payments[0].ID, v1 + "/refunds?limit=5", v1 + "/refunds?status=failed&environment=sandbox",
	} {
		api.call(t, 200, get, path, "")
	}
	api.call(t, 400, get, v1+"/panels/spend-totals", "")
	api.call(t, 400, get, v1+"/panels/spend-currencies?organization=100%", "")
	api.call(t, 400, get, v1+"/refunds?status=pending;environment=production", "")
	api.call(t, 404, get, v1+"/panels/none", "")
	api.call(t, 404, get, v1+"/deliveries?id=none", "")
	api.call(t, 200, post, v1+"/query", `{"sql": "SELECT {n:UInt8}, NULL, [1]", "parameters": {"n": "1"}}`)
	api.call(t, 400, post, v1+"/query", `{"sql": "SELEKT"}`)
	api.call(t, 200, post, v1+"/replay", `{"dead": true, "source": "receipt", "since": "2020-01-01T00:00:00Z", "refetch": true}`)
	api.call(t, 400, post, v1+"/replay", `{}`)
	api.call(t, 200, post, v1+"/books/accept?verdict=match", "")
	api.call(t, 409, post, v1+"/books/accept?verdict=foreign", "")

	organization := scenario.Organizations[0]
	for _, statement := range []simulator.Statement{scenario.Statement(organization), simulator.StatementOf(simulator.SampleOrder("unknown", "5", "USD"))} {
		var imported struct{ Result struct{ ID string } }
		require.NoError(t, json.Unmarshal(api.call(t, 200, post, v1+"/statements?organization="+organization.ID, string(statement.CSV())), &imported))
		api.call(t, 200, post, v1+"/reconciliations", `{"statement_ids": ["`+imported.Result.ID+`"], "no_fetch": true}`)
		api.call(t, 200, post, v1+"/statement-previews?column=expense_memo=Pickup+Address&file_name=a.csv", string(statement.CSV()))
	}
	api.call(t, 200, post, v1+"/differences/explain", `{"order_ids": ["unknown"], "note": "asked Uber"}`)
	api.call(t, 200, post, v1+"/differences/reopen", `{"order_ids": ["unknown"]}`)
	month, ofOrganization := v1+"/months/2026-03", "?organization="+organization.ID
	api.call(t, 200, get, month+ofOrganization, "")
	api.call(t, 409, post, month+"/close"+ofOrganization, `{}`)
	api.call(t, 200, post, month+"/close"+ofOrganization, `{"force": true, "note": "in a hurry"}`)
	api.call(t, 200, post, month+"/journal"+ofOrganization+"&format=xlsx", "")
	api.call(t, 200, post, month+"/journal-summary"+ofOrganization, "")
	api.call(t, 200, post, month+"/reopen"+ofOrganization, `{}`)
	api.call(t, 200, post, v1+"/notifications/test", "")
	api.call(t, 409, post, v1+"/statements", string(simulator.StatementOf(simulator.SampleOrder("unknown", "6", "USD")).CSV()))
	api.call(t, 400, post, v1+"/statements", "a,b,c,d\n1,2,3,4\n")
	api.call(t, 200, http.MethodDelete, v1+"/statements/"+instance.Rows(t, "SELECT argMin(statement_id, lines) FROM statements")[0], "")
	api.call(t, 400, post, v1+"/statements", "not a statement")

	api.call(t, 200, post, v1+"/refunds/register", `{"reference": "paid", "amount": "12.50", "currency": "EUR"}`)
	api.call(t, 409, post, v1+"/refunds/register", `{"reference": "paid", "amount": 13, "currency": "EUR"}`)
	id := instance.Rows(t, "SELECT min(refund_id) FROM refunds WHERE status = 'pending'")[0]
	refund := `{"refund_id": "` + id + `"`
	api.call(t, 200, get, v1+"/refunds/find?id="+id, "")
	api.call(t, 404, get, v1+"/refunds/find?id=none", "")
	instance.Providers.RefuseRefundCallbacks(id, http.StatusBadRequest)
	api.call(t, 409, post, v1+"/refunds/resend", refund+`}`)
	api.call(t, 200, post, v1+"/refunds/settle", refund+`, "status": "failed", "reason": "closed"}`)
	api.call(t, 409, post, v1+"/refunds/settle", refund+`, "status": "succeeded"}`)
	api.call(t, 404, post, v1+"/refunds/settle", `{"refund_id": "none", "status": "failed"}`)
	instance.Await(t, "SELECT callback_state FROM refunds WHERE refund_id = '"+id+"'", "dead")
	api.call(t, 200, post, v1+"/refunds/resend", refund+`}`)

	example, err := os.ReadFile(filepath.Join(harness.Root(t), "examples", "voucher-program.yaml"))
	require.NoError(t, err)
	program, err := yaml.YAMLToJSON(example)
	require.NoError(t, err)
	owner := `{"organization_id": "` + organization.ID + `"`
	var created consoleapi.CreatedVoucherProgram
	require.NoError(t, json.Unmarshal(api.call(t, 201, post, v1+"/vouchers/programs", owner+`, "program": `+string(program)+`}`), &created))
	for _, path := range []string{"/vouchers/codes", "/vouchers/cancel"} {
		api.call(t, 200, post, v1+path, owner+`, "program_id": "`+created.ProgramID+`"}`)
		api.call(t, 502, post, v1+path, owner+`, "program_id": "none"}`)
		api.call(t, 400, post, v1+path, owner+`}`)
	}
	api.call(t, 400, post, v1+"/vouchers/programs", owner+`, "program": {}}`)
	api.call(t, 200, post, v1+"/vouchers/search", owner+`}`)

	// These need an identity provider, and test/blackbox/team has one.
	api.succeeded["GET /auth/login"], api.succeeded["GET /auth/callback"], api.succeeded["POST /auth/logout"] = true, true, true
	api.call(t, 200, post, v1+"/audit", `{"since": "2020-01-01T00:00:00Z", "repair": true}`)
	api.call(t, 400, post, v1+"/audit", `{"accept_losses": true}`)
	api.call(t, 200, post, v1+"/restore", string(api.call(t, 200, post, v1+"/backup", "")))
	api.call(t, 400, post, v1+"/restore", "not an archive")
	api.call(t, 200, post, v1+"/erase", `{"email": "`+instance.Rows(t, "SELECT max(email) FROM receipts")[0]+`", "dry_run": true}`)
	api.call(t, 400, post, v1+"/erase", `{"email": "nobody"}`)

	assert.ElementsMatch(t, operationsOf(document), slices.Collect(maps.Keys(api.succeeded)), "each operation needs a call here")
	for path, item := range document.Paths.Map() {
		for method, operation := range item.Operations() {
			if operation.Security == nil {
				api.call(t, 401, method, strings.ReplaceAll(path, "{panel}", "spend-totals"), "")
			}
		}
	}
}
