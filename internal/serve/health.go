package serve

import (
	"context"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"
)

// Check reports why a role cannot do its work now. Its message is public.
type Check func(ctx context.Context) error

// NewRouter returns a Gin router that answers /healthz and /readyz. It logs no
// request, as a path can hold a token.
func NewRouter(checks ...Check) *gin.Engine {
	gin.SetMode(gin.ReleaseMode)
	router := gin.New()
	router.HandleMethodNotAllowed = true
	router.RedirectTrailingSlash = false
	methods := []string{http.MethodGet, http.MethodHead}
	router.Match(methods, "/healthz", func(c *gin.Context) { c.String(http.StatusOK, "ok\n") })
	router.Match(methods, "/readyz", func(c *gin.Context) {
		ctx, cancel := context.WithTimeout(c.Request.Context(), 2*time.Second)
		defer cancel()
		for _, check := range checks {
			if err := check(ctx); err != nil {
				c.String(http.StatusServiceUnavailable, "%s\n", err)
				return
			}
		}
		c.String(http.StatusOK, "ok\n")
	})
	return router
}

// Problem is the body of every answer that is not a success.
type Problem struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// Refuse ends a request with a Problem.
func Refuse(c *gin.Context, status int, code, message string) {
	c.AbortWithStatusJSON(status, Problem{Code: code, Message: message})
}
