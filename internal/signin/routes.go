package signin

import (
	"context"
	"crypto/rand"
	"net/http"
	"regexp"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/gin-gonic/gin"
	"golang.org/x/oauth2"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/serve"
)

// The routes. They are outside the API, since a browser is sent to them before it has a role.
const (
	LoginPath    = "/auth/login"
	CallbackPath = "/auth/callback"
	LogoutPath   = "/auth/logout"
)

// attempt is a sign-in that has begun, in this browser.
type attempt struct {
	State    string `json:"state"`
	Nonce    string `json:"nonce"`
	Verifier string `json:"verifier"`
	Page     string `json:"page"`
}

// consolePage is a page's name and its filters. Anything else could lead to another site.
var consolePage = regexp.MustCompile(`^[a-z_-]{0,40}(\?[[:graph:]]{0,1000})?$`)

// Mount adds the routes. On a nil service they say that single sign-on is off.
func (s *Service) Mount(router gin.IRouter) {
	routes := router.Group("", func(c *gin.Context) {
		c.Header("Cache-Control", "no-store")
		c.Header("Referrer-Policy", "no-referrer")
		if s == nil {
			serve.Refuse(c, http.StatusNotFound, "sign_in_off", "single sign-on is off; set TALLYHOOK_OIDC_ISSUER")
		}
	})
	routes.GET(LoginPath, s.login)
	routes.GET(CallbackPath, s.callback)
	routes.POST(LogoutPath, s.logout)
}

// LoginURL is on the host that the provider returns to, since the attempt's cookie must be there. It is empty for a nil service.
func (s *Service) LoginURL() string {
	if s == nil {
		return ""
	}
	return s.options.ConsoleURL + LoginPath
}

func (s *Service) login(c *gin.Context) {
	provider, err := s.knownProvider(c.Request.Context())
	if err != nil {
		s.options.Logger.Warn("cannot begin a sign-in", "error", err)
		s.fail(c, http.StatusBadGateway, "The identity provider does not answer. An administrator can see why with `tallyhook doctor`.")
		return
	}
	begun := attempt{State: rand.Text(), Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier()}
	if page := c.Query("page"); consolePage.MatchString(page) {
		begun.Page = page
	}
	s.attempts.set(c.Writer, begun)
	c.Redirect(http.StatusFound, provider.oauth.AuthCodeURL(begun.State, oidc.Nonce(begun.Nonce), oauth2.S256ChallengeOption(begun.Verifier)))
}

func (s *Service) callback(c *gin.Context) {
	begun, found := s.attempts.get(c.Request)
	if !found || c.Query("state") != begun.State {
		s.fail(c, http.StatusBadRequest, "This sign-in took too long, or did not begin in this tab.")
		return
	}
	s.attempts.clear(c.Writer)
	if refusal := c.Query("error"); refusal != "" {
		s.fail(c, http.StatusForbidden, "The identity provider refused the sign-in with "+payload.Quote(refusal)+".")
		return
	}
	person, err := s.redeem(c.Request.Context(), c.Query("code"), begun)
	if err != nil {
		s.options.Logger.Warn("cannot complete a sign-in", "error", err)
		s.fail(c, http.StatusBadGateway, "The answer of the identity provider could not be used. The console's log says why.")
		return
	}
	role := s.options.Members.roleOf(person.Entries)
	s.options.Logger.Info("a person has signed in at the identity provider", "name", person.Name, "role", role.String())
	if role == 0 {
		s.sessions.clear(c.Writer)
		s.fail(c, http.StatusForbidden, person.Name+" has no role in Tallyhook. Ask an administrator to add your group or your address. "+
			"An address counts only if the identity provider has verified it.")
		return
	}
	person.ID = rand.Text()
	s.sessions.set(c.Writer, person)
	c.Redirect(http.StatusFound, s.options.ConsoleURL+"/"+begun.Page)
}

// fail answers in plain text, since a person reads it.
func (s *Service) fail(c *gin.Context, status int, message string) {
	c.String(status, "%s\n\nTo try again, open %s\n", message, s.options.ConsoleURL)
}

func (s *Service) logout(c *gin.Context) {
	if c.GetHeader(PageHeader) == "" {
		serve.Refuse(c, http.StatusForbidden, "cross_site", "requests from other sites are refused")
		return
	}
	if current, found := s.sessions.get(c.Request); found {
		ctx, cancel := context.WithTimeout(c.Request.Context(), 5*time.Second)
		defer cancel()
		if _, err := s.signOuts.Put(ctx, current.ID, nil); err != nil {
			s.options.Logger.Warn("a sign-out only removed the cookie from the browser", "name", current.Name, "error", err)
		}
	}
	s.sessions.clear(c.Writer)
	c.Status(http.StatusNoContent)
}
