package serve

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/stretchr/testify/assert"
)

func TestASecondObjectInARequestIsNotDroppedInSilence(t *testing.T) {
	for body, taken := range map[string]bool{`{"refund_id":"a"}` + "\r\n": true, `{"refund_id":"a"}` + "\n" + `{"refund_id":"b"}`: false} {
		recorder := httptest.NewRecorder()
		c, _ := gin.CreateTestContext(recorder)
		c.Request = httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", strings.NewReader(body))
		assert.Equal(t, taken, ReadJSON(c, new(map[string]string)), body)
		assert.Equal(t, !taken, strings.Contains(recorder.Body.String(), "more after the first object"), body)
	}
}
