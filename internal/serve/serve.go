// Package serve runs HTTP servers the same way in every role.
package serve

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"
)

// drainTimeout is below the 30 seconds that Kubernetes allows before it kills.
const drainTimeout = 15 * time.Second

// HTTP serves until the context ends, then lets the requests under way finish.
func HTTP(ctx context.Context, listener net.Listener, handler http.Handler, log *slog.Logger) error {
	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: 5 * time.Second,
		ReadTimeout:       30 * time.Second,
		WriteTimeout:      40 * time.Second,
		// Longer than load balancers keep a connection, so that they close it first.
		IdleTimeout:    75 * time.Second,
		MaxHeaderBytes: 32 << 10,
		ErrorLog:       slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return fmt.Errorf("serve on %s: %w", listener.Addr(), err)
	case <-ctx.Done():
	}
	drain, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTimeout)
	defer cancel()
	err := server.Shutdown(drain)
	if errors.Is(err, context.DeadlineExceeded) {
		log.Warn("closing requests that did not finish in time", "address", listener.Addr().String())
		return server.Close()
	}
	return err
}

// IsLoopback reports whether a host name or IP address can only be this machine.
func IsLoopback(host string) bool {
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}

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
