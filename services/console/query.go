package console

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

const queryTimeLimit = 5 * time.Minute

func (s *server) query(c *gin.Context) {
	var request consoleapi.QueryRequest
	if !serve.ReadJSON(c, &request) {
		return
	}
	if strings.TrimSpace(request.SQL) == "" {
		serve.RefuseInput(c, "the SQL is empty")
		return
	}
	s.streamQuery(c, warehouse.Query{SQL: request.SQL, Parameters: request.Parameters, TimeLimit: queryTimeLimit})
}

// streamQuery answers with the lines of a result, run as the read-only user.
func (s *server) streamQuery(c *gin.Context, query warehouse.Query) {
	serve.AllowTime(c, query.TimeLimit+time.Minute)
	lines := &queryLines{c: c, encoder: json.NewEncoder(c.Writer), last: consoleapi.QueryLine{Done: true}}
	lines.encoder.SetEscapeHTML(false)
	if err := s.Reader.Run(c.Request.Context(), query, lines); err != nil {
		failure := queryFailure(err)
		if !c.Writer.Written() {
			serve.Refuse(c, failure.Status, failure.Code, failure.Message)
			return
		}
		lines.last = consoleapi.QueryLine{Error: failure}
	}
	_ = lines.encoder.Encode(lines.last) // A client that misses this line knows that the result is incomplete.
}

func queryFailure(err error) *consoleapi.Error {
	if message, isFault := warehouse.QueryFault(err); isFault {
		return &consoleapi.Error{Status: http.StatusBadRequest, Code: "query_failed", Message: message}
	}
	return &consoleapi.Error{Status: http.StatusServiceUnavailable, Code: "unavailable", Message: fmt.Sprintf("query ClickHouse: %v", err)}
}

type queryLines struct {
	c       *gin.Context
	encoder *json.Encoder
	last    consoleapi.QueryLine
}

func (l *queryLines) Columns(columns []warehouse.Column) error {
	l.c.Header("Content-Type", "application/x-ndjson")
	return l.encoder.Encode(consoleapi.QueryLine{Columns: columns})
}

// Totals go into the last line, where a client that does not know them cannot take them for a row.
func (l *queryLines) Totals(values []json.RawMessage) error {
	l.last.Totals = values
	return nil
}

func (l *queryLines) Row(values []json.RawMessage) error {
	return l.encoder.Encode(consoleapi.QueryLine{Row: values})
}
