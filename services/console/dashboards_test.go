package console

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/dashboards"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/internal/teststack"
)

func TestFailedExportCannotPassForAWholeOne(t *testing.T) {
	s := &server{Options: Options{Reader: teststack.Warehouse(t).Reader}}
	export := func(sql string) (status int, body []byte, err error) {
		router := serve.NewRouter()
		router.GET("/", func(c *gin.Context) { s.panelCSV(c, dashboards.Panel{SQL: sql}, dashboards.Binding{}) })
		console := httptest.NewServer(router)
		defer console.Close()
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, console.URL, nil)
		require.NoError(t, err)
		response, err := console.Client().Do(request)
		require.NoError(t, err)
		defer response.Body.Close()
		body, err = io.ReadAll(response.Body)
		return response.StatusCode, body, err
	}

	status, body, err := export("SELECT '-1' AS text, -1.5::Decimal(18, 5) AS number")
	require.NoError(t, err)
	assert.Equal(t, http.StatusOK, status)
	assert.Equal(t, "\uFEFFtext,number\n'-1,-1.5\n", string(body))

	status, body, err = export("SELECT throwIf(number = 0) FROM numbers(1)")
	require.NoError(t, err)
	assert.Equal(t, http.StatusBadRequest, status)
	assert.Contains(t, string(body), "query_failed")

	_, _, err = export("SELECT throwIf(number = 150000) FROM numbers(200000)")
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
}

func TestEveryFileHasATypeAndAStrictPolicy(t *testing.T) {
	router := gin.New()
	require.NoError(t, mountPages(router, []dashboards.Page{{ID: "spend"}}))
	require.NotEmpty(t, router.Routes())
	for _, route := range router.Routes() {
		answer := httptest.NewRecorder()
		router.ServeHTTP(answer, httptest.NewRequestWithContext(t.Context(), route.Method, route.Path, nil))
		assert.Equal(t, http.StatusOK, answer.Code, route.Path)
		assert.NotEmpty(t, answer.Header().Get("Content-Type"), route.Path)
		assert.Contains(t, answer.Header().Get("Content-Security-Policy"), "default-src 'none'", route.Path)
		assert.NotContains(t, answer.Header().Get("Content-Security-Policy"), "unsafe", route.Path)
	}
}
