package console

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/dashboards"
)

//go:embed static index.html openapi.yaml
var assets embed.FS

// With Trusted Types required and no policy allowed, the browser itself refuses to turn text into markup.
const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// The system's own table of types can be missing or wrong, and browsers run no module of a wrong type.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
	".yaml": "application/yaml",
	"":      "text/plain; charset=utf-8",
}

// mountPages serves files that hold no data, and so need no token.
func mountPages(router gin.IRouter, pages []dashboards.Page) error {
	return fs.WalkDir(assets, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := assets.ReadFile(name)
		if err != nil {
			return err
		}
		handler := serveAsset(content, contentTypes[path.Ext(name)])
		if name != "index.html" {
			router.GET("/"+name, handler)
			return nil
		}
		router.GET("/", handler)
		for _, page := range pages {
			router.GET("/"+page.ID, handler)
		}
		return nil
	})
}

func serveAsset(content []byte, contentType string) gin.HandlerFunc {
	tag := fmt.Sprintf(`"%x"`, sha256.Sum256(content))
	return func(c *gin.Context) {
		c.Header("Content-Type", contentType)
		c.Header("Content-Security-Policy", contentSecurityPolicy)
		c.Header("Cross-Origin-Opener-Policy", "same-origin")
		c.Header("Cross-Origin-Resource-Policy", "same-origin")
		c.Header("Referrer-Policy", "same-origin")
		// The browser asks each time, so that an upgrade never mixes old and new modules.
		c.Header("Cache-Control", "no-cache")
		c.Header("ETag", tag)
		http.ServeContent(c.Writer, c.Request, "", time.Time{}, bytes.NewReader(content))
	}
}
