package access

import (
	"fmt"
	"net/http"
	"path"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/serve"
)

// Gate knows the role that each route needs.
type Gate struct {
	identify func(*gin.Context) (Identity, bool)
	recorder *Recorder
	// needed is keyed by method and path. It is filled before the first request.
	needed map[string]Role
}

// NewGate takes a function that says who is calling, or refuses the request and returns false.
func NewGate(identify func(*gin.Context) (Identity, bool), recorder *Recorder) *Gate {
	return &Gate{identify: identify, recorder: recorder, needed: map[string]Role{}}
}

// Admit is the middleware. It refuses everyone on a route that was not mounted through Routes.
func (g *Gate) Admit(c *gin.Context) {
	if c.FullPath() == "" {
		return // No route matches, so the router answers 404 or 405.
	}
	identity, known := g.identify(c)
	if !known {
		return
	}
	switch needed := g.needed[c.Request.Method+" "+c.FullPath()]; {
	case needed < Viewer:
		serve.Refuse(c, http.StatusForbidden, "undeclared_route", "this route declares no role, so nobody may call it")
	case identity.Role < needed:
		serve.Refuse(c, http.StatusForbidden, "role_too_low", fmt.Sprintf("this needs the role %s, and %s has the role %s", needed, identity.Name, identity.Role))
	default:
		c.Request = c.Request.WithContext(g.recorder.As(c.Request.Context(), identity))
	}
}

// Routes mounts routes, each with the least role that may call it.
type Routes struct {
	gate  *Gate
	group *gin.RouterGroup
}

// Routes mounts on a group that has Admit among its middleware.
func (g *Gate) Routes(group *gin.RouterGroup) Routes { return Routes{gate: g, group: group} }

// GET mounts a route that changes nothing.
func (r Routes) GET(path string, role Role, handler gin.HandlerFunc) {
	r.mount(http.MethodGet, path, role, handler)
}

// POST mounts a route. If the handler changes something, it calls Record.
func (r Routes) POST(path string, role Role, handler gin.HandlerFunc) {
	r.mount(http.MethodPost, path, role, handler)
}

// DELETE mounts a route whose handler calls Record.
func (r Routes) DELETE(path string, role Role, handler gin.HandlerFunc) {
	r.mount(http.MethodDelete, path, role, handler)
}

func (r Routes) mount(method, relativePath string, role Role, handler gin.HandlerFunc) {
	r.gate.needed[method+" "+path.Join(r.group.BasePath(), relativePath)] = role
	r.group.Handle(method, relativePath, handler)
}
