package console

import (
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/serve"
)

// refuseForeignHost prevents DNS rebinding, in which a web page points a host name of its own at this machine.
func (s *server) refuseForeignHost(c *gin.Context) {
	c.Header("X-Content-Type-Options", "nosniff")
	host := strings.ToLower((&url.URL{Host: c.Request.Host}).Hostname())
	named := slices.ContainsFunc(s.Hosts, func(name string) bool { return strings.EqualFold(name, host) })
	if serve.IsLoopback(host) || (!s.isOpen() && (named || net.ParseIP(host) != nil)) {
		return
	}
	serve.Refuse(c, http.StatusForbidden, "foreign_host",
		"the console does not answer to this host name; start it with a token and the name in TALLYHOOK_CONSOLE_URL or TALLYHOOK_CONSOLE_HOSTS")
}

// refuseCrossSite also refuses GET, unlike http.CrossOriginProtection, because the data is what needs protecting.
func refuseCrossSite(c *gin.Context) {
	c.Header("Cache-Control", "no-store")
	switch c.GetHeader("Sec-Fetch-Site") {
	case "same-origin", "none":
		return
	case "":
		origin, err := url.Parse(c.GetHeader("Origin"))
		if c.GetHeader("Origin") == "" || (err == nil && origin.Host == c.Request.Host) {
			return
		}
	}
	serve.Refuse(c, http.StatusForbidden, "cross_site", "requests from other sites are refused")
}

// isOpen reports whether the console asks nobody to sign in, which it may only on loopback.
func (s *server) isOpen() bool { return len(s.tokens) == 0 && s.SignIn == nil }

// identify says who is calling, or refuses the request and returns false.
func (s *server) identify(c *gin.Context) (access.Identity, bool) {
	if s.isOpen() {
		return access.Local, true
	}
	scheme, secret, _ := strings.Cut(c.GetHeader("Authorization"), " ")
	if identity, found := s.tokens.Find(secret); found && strings.EqualFold(scheme, "Bearer") {
		return identity, true
	}
	if s.SignIn != nil && scheme == "" {
		if identity, found := s.SignIn.Identify(c.Request); found {
			return identity, true
		}
	}
	c.Header("WWW-Authenticate", "Bearer")
	c.AbortWithStatusJSON(http.StatusUnauthorized, struct {
		serve.Problem
		SignInURL string `json:"sign_in_url,omitempty"`
	}{serve.Problem{Code: "wrong_token", Message: "the console token is missing or wrong; set TALLYHOOK_CONSOLE_TOKEN"}, s.SignIn.LoginURL()})
	return access.Identity{}, false
}

func (s *server) session(c *gin.Context) {
	caller := access.Caller(c.Request.Context())
	c.JSON(http.StatusOK, consoleapi.Session{Name: caller.Name, Role: caller.Role.String(), SignedIn: !s.isOpen()})
}
