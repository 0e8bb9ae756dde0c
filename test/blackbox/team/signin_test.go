package team_test

import (
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/tallyhook/tallyhook/internal/signin"
	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

// visitor keeps cookies and follows redirects, as a browser does.
type visitor struct{ *http.Client }

type answer struct {
	status int
	body   string
	url    *url.URL
}

func newVisitor(t *testing.T) visitor {
	jar, err := cookiejar.New(nil)
	require.NoError(t, err)
	return visitor{&http.Client{Jar: jar}}
}

// send takes headers as names and values in turn.
func (v visitor) send(t *testing.T, method, address, body string, headers ...string) answer {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, address, strings.NewReader(body))
	require.NoError(t, err)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := v.Do(request)
	require.NoError(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return answer{status: response.StatusCode, body: string(text), url: response.Request.URL}
}

// who is "name role", or the code of the refusal.
func (v visitor) who(t *testing.T, console *harness.Instance) string {
	t.Helper()
	session := gjson.Parse(v.send(t, http.MethodGet, console.Console.URL+"/api/v1/session", "", signin.PageHeader, "1").body)
	return strings.TrimSpace(session.Get("name").Str + " " + session.Get("role").Str + session.Get("code").Str)
}

func TestSignIn(t *testing.T) {
	t.Parallel()
	provider, settings := harness.IdentityProvider(t)
	_, servers := sharedServers(t)
	settings = settings.With(servers).With(harness.Settings{
		"TALLYHOOK_OIDC_VIEWERS": "@example.com", "TALLYHOOK_OIDC_FINANCE": "group:Accounts payable", "TALLYHOOK_OIDC_ADMINS": "Keys@example.com",
		"TALLYHOOK_CONSOLE_TOKEN": "simulated-console-token", "TALLYHOOK_CONSOLE_VIEWER_TOKENS": "bi:simulated-viewer-token",
	})
	first := harness.StartInstance(t, settings)
	second := harness.StartInstanceWith(t, first.Providers, settings.With(harness.Settings{"TALLYHOOK_CONSOLE_URL": first.Console.URL}))
	second.Console.URL = "http://" + second.Settings["TALLYHOOK_CONSOLE_LISTEN"]
	signIn := func(t *testing.T, page string, user mockoidc.MockUser) (visitor, answer) {
		user.Subject = "subject-1"
		provider.QueueUser(&user)
		browser := newVisitor(t)
		// It begins at one replica, and comes back to the other.
		return browser, browser.send(t, http.MethodGet, second.Console.URL+signin.LoginPath+"?page="+url.QueryEscape(page), "")
	}
	accountant := mockoidc.MockUser{Email: "books@example.com", EmailVerified: true, Groups: []string{"Staff", "Accounts payable"}}

	t.Run("the highest role of the address, its domain and the groups counts", func(t *testing.T) {
		for want, user := range map[string]mockoidc.MockUser{
			"reader@example.com viewer":            {Email: "reader@example.com", EmailVerified: true},
			"books@example.com finance":            accountant,
			"KEYS@example.com administrator":       {Email: "KEYS@example.com", EmailVerified: true},
			"\u212aeys@example.com viewer":         {Email: "\u212aeys@example.com", EmailVerified: true},
			"keys@example.com (subject-1) finance": {Email: "keys@example.com", Groups: accountant.Groups},
		} {
			browser, _ := signIn(t, "", user)
			assert.Equal(t, want, browser.who(t, first))
			assert.Equal(t, want, browser.who(t, second))
		}
	})

	t.Run("someone with no role gets nothing", func(t *testing.T) {
		for _, user := range []mockoidc.MockUser{
			{Email: "keys@example.com"},
			{Email: "guest@example.org", EmailVerified: true, Groups: []string{"accounts payable", "keys@example.com"}},
			{Email: "guest@not-example.com", EmailVerified: true},
		} {
			browser, landed := signIn(t, "", user)
			assert.Equal(t, http.StatusForbidden, landed.status)
			assert.Contains(t, landed.body, "has no role")
			assert.Equal(t, "wrong_token", browser.who(t, first))
		}
	})

	t.Run("it leads back to a page of the console, and nowhere else", func(t *testing.T) {
		for page, want := range map[string]string{"payments?currency=EUR": "/payments?currency=EUR", "/localhost/": "/", "../api/v1/doctor": "/"} {
			_, landed := signIn(t, page, accountant)
			assert.Equal(t, first.Console.URL+want, landed.url.String())
		}
	})

	t.Run("it uses PKCE, and only the browser that began can finish", func(t *testing.T) {
		browser := newVisitor(t)
		var callback string
		browser.CheckRedirect = func(next *http.Request, _ []*http.Request) error {
			if next.URL.Path == signin.CallbackPath {
				callback = next.URL.String()
				return http.ErrUseLastResponse
			}
			return nil
		}
		provider.QueueUser(&accountant)
		assert.Equal(t, "S256", browser.send(t, http.MethodGet, first.Console.URL+signin.LoginPath, "").url.Query().Get("code_challenge_method"))
		assert.Equal(t, http.StatusBadRequest, newVisitor(t).send(t, http.MethodGet, callback, "").status)
		assert.Equal(t, http.StatusBadRequest, browser.send(t, http.MethodGet, strings.Replace(callback, "state=", "state=x", 1), "").status)
		assert.Equal(t, "wrong_token", browser.who(t, first))
		assert.Equal(t, http.StatusOK, browser.send(t, http.MethodGet, callback, "").status)
	})

	t.Run("the cookie alone opens nothing to another site", func(t *testing.T) {
		browser, _ := signIn(t, "", accountant)
		status := first.Console.URL + "/api/v1/status"
		assert.Equal(t, http.StatusUnauthorized, browser.send(t, http.MethodGet, status, "").status)
		assert.Equal(t, http.StatusForbidden, browser.send(t, http.MethodGet, status, "", signin.PageHeader, "1", "Sec-Fetch-Site", "same-site").status)
		assert.Equal(t, http.StatusForbidden, browser.send(t, http.MethodPost, first.Console.URL+signin.LogoutPath, "").status)
		assert.Equal(t, http.StatusOK, browser.send(t, http.MethodGet, status, "", signin.PageHeader, "1").status)
	})

	t.Run("a sign-out ends copies of the cookie too", func(t *testing.T) {
		browser, landed := signIn(t, "", accountant)
		copied := newVisitor(t)
		copied.Jar.SetCookies(landed.url, browser.Jar.Cookies(landed.url))
		assert.Equal(t, "books@example.com finance", copied.who(t, second))
		assert.Equal(t, http.StatusNoContent, browser.send(t, http.MethodPost, first.Console.URL+signin.LogoutPath, "", signin.PageHeader, "1").status)
		assert.Equal(t, "wrong_token", browser.who(t, first))
		assert.Equal(t, "wrong_token", copied.who(t, second))
	})

	t.Run("a change is recorded with its actor, and a refused one is not", func(t *testing.T) {
		statement := simulator.StatementOf(simulator.SampleOrder("one", "12.99", "EUR")).CSV()
		file := filepath.Join(t.TempDir(), "refused.csv")
		require.NoError(t, os.WriteFile(file, statement, 0o600))
		refused := first.CLI(t, "reconcile", "--console-token", "simulated-viewer-token", file)
		assert.Equal(t, 2, refused.ExitCode)
		assert.Contains(t, refused.Stderr, "this needs the role finance, and bi has the role viewer")

		browser, _ := signIn(t, "", accountant)
		imported := browser.send(t, http.MethodPost, second.Console.URL+"/api/v1/statements?file_name=may.csv", string(statement), signin.PageHeader, "1")
		require.Equal(t, http.StatusOK, imported.status, imported.body)
		id := first.Rows(t, "SELECT statement_id FROM statements")[0]
		require.Zero(t, first.CLI(t, "statements", "remove", id).ExitCode)
		require.Zero(t, first.CLI(t, "refunds", "register", "paid", "12.50", "EUR").ExitCode)
		first.Await(t, "SELECT actor, role, action, subject, detail FROM actions ORDER BY acted_at",
			"books@example.com|finance|statement.import|"+id+"|may.csv, 1 line",
			"console-token|administrator|statement.remove|"+id+"|may.csv",
			"console-token|administrator|payment.register|paid|12.5 EUR")
	})

	browser, _ := signIn(t, "", accountant)
	first.Stop(t)
	first.Settings = first.Settings.With(harness.Settings{"TALLYHOOK_OIDC_FINANCE": "", "TALLYHOOK_OIDC_SESSION": "2s"})
	first.StartAgain(t)

	t.Run("new settings count at once, and a session expires", func(t *testing.T) {
		assert.Equal(t, "books@example.com viewer", browser.who(t, first))

		// This browser keeps the cookie for ever, so only the console can end the session.
		brief, landed := signIn(t, "", accountant)
		require.Equal(t, http.StatusOK, landed.status)
		browser.Jar.SetCookies(landed.url, brief.Jar.Cookies(landed.url))
		require.Eventually(t, func() bool { return browser.who(t, second) == "wrong_token" }, teststack.Patience, teststack.Tick)
	})

	t.Run("doctor notices a provider that is down, and tokens still work", func(t *testing.T) {
		assert.Regexp(t, `ok +sign_in`, first.CLI(t, "doctor").Stdout)
		require.NoError(t, provider.Server.Close())
		assert.Regexp(t, `FAILED +sign_in`, first.CLI(t, "doctor").Stdout)
		assert.NotContains(t, first.Output()+second.Output(), provider.ClientSecret)
	})
}
