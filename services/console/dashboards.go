package console

import (
	"cmp"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/dashboards"
	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/internal/tabular"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

const (
	panelTimeLimit  = 20 * time.Second
	exportTimeLimit = 2 * time.Minute
)

func (s *server) mountDashboards(pages gin.IRouter, api access.Routes) error {
	catalog, err := dashboards.Load()
	if err != nil {
		return err
	}
	catalog.SetTimeZone(cmp.Or(s.TimeZone, "UTC"))
	api.GET("/dashboards", access.Viewer, func(c *gin.Context) {
		answer := catalog
		answer.Simulated = s.Simulated
		c.JSON(http.StatusOK, answer)
	})
	api.GET("/panels/:panel", access.Viewer, withPanel(catalog, s.panelRows))
	api.GET("/panels/:panel/sql", access.Viewer, withPanel(catalog, panelSQL))
	api.GET("/panels/:panel/csv", access.Finance, withPanel(catalog, s.panelCSV))
	return mountPages(pages, catalog.Pages)
}

func withPanel(catalog dashboards.Catalog, handle func(*gin.Context, dashboards.Panel, dashboards.Binding)) gin.HandlerFunc {
	return func(c *gin.Context) {
		panel, found := catalog.Panel(c.Param("panel"))
		if !found {
			serve.Refuse(c, http.StatusNotFound, "unknown_panel", "there is no such panel")
			return
		}
		binding, err := panel.Bind(c.Request.URL.Query())
		if err != nil {
			serve.RefuseInput(c, err.Error())
			return
		}
		handle(c, panel, binding)
	}
}

func (s *server) panelRows(c *gin.Context, _ dashboards.Panel, binding dashboards.Binding) {
	s.streamQuery(c, warehouse.Query{SQL: binding.PageSQL, Parameters: binding.Values, TimeLimit: panelTimeLimit})
}

func panelSQL(c *gin.Context, _ dashboards.Panel, binding dashboards.Binding) {
	c.String(http.StatusOK, "%s\n", binding.SQL)
}

func (s *server) panelCSV(c *gin.Context, panel dashboards.Panel, binding dashboards.Binding) {
	serve.AllowTime(c, exportTimeLimit+time.Minute)
	output, err := tabular.New("csv", &csvDownload{c: c, name: binding.FileName})
	if err == nil {
		err = s.Reader.Run(c.Request.Context(), warehouse.Query{SQL: panel.SQL, Parameters: binding.Values, TimeLimit: exportTimeLimit}, output)
	}
	if err == nil {
		err = output.Flush()
	}
	switch {
	case err == nil:
	case c.Writer.Written():
		// CSV has no end marker, so we break the connection to show that the download is incomplete.
		panic(http.ErrAbortHandler)
	default:
		failure := queryFailure(err)
		serve.Refuse(c, failure.Status, failure.Code, failure.Message)
	}
}

// csvDownload begins the answer at the first write, so that a failure before it can still be refused.
type csvDownload struct {
	c    *gin.Context
	name string
}

func (d *csvDownload) Write(text []byte) (int, error) {
	if !d.c.Writer.Written() {
		d.c.Header("Content-Type", "text/csv; charset=utf-8")
		d.c.Header("Content-Disposition", `attachment; filename="`+d.name+`.csv"`)
		// Without this mark, Excel reads the file in a local code page.
		if _, err := d.c.Writer.WriteString("\uFEFF"); err != nil {
			return 0, err
		}
	}
	return d.c.Writer.Write(text)
}
