package console

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/serve"
)

const maxRequestBytes = 1 << 20

// readJSON decodes the request, or refuses it and returns false.
func readJSON[Request any](c *gin.Context, request *Request) bool {
	decoder := json.NewDecoder(http.MaxBytesReader(c.Writer, c.Request.Body, maxRequestBytes))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(request)
	if err == nil && decoder.More() {
		err = errors.New("there is more after the first object")
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		serve.Refuse(c, http.StatusRequestEntityTooLarge, "too_large", "the request is over the limit of 1 MiB")
	} else if err != nil {
		refuseInput(c, "the request is not the JSON that this route takes: "+err.Error())
	}
	return err == nil
}

// refuseMalformedQuery is needed as net/url drops a pair that it cannot read, which would widen a filter in silence.
func refuseMalformedQuery(c *gin.Context) {
	if _, err := url.ParseQuery(c.Request.URL.RawQuery); err != nil {
		refuseInput(c, "the parameters of the URL cannot be read: "+err.Error())
	}
}

func refuseInput(c *gin.Context, message string) {
	serve.Refuse(c, http.StatusBadRequest, "bad_request", message)
}

// unavailable reports a failure of the broker or of ClickHouse.
func unavailable(c *gin.Context, err error) {
	serve.Refuse(c, http.StatusServiceUnavailable, "unavailable", err.Error())
}

// allowTime lifts the server's timeouts for a request that is long by nature.
func allowTime(c *gin.Context, duration time.Duration) {
	controller, deadline := http.NewResponseController(c.Writer), time.Now().Add(duration)
	// These fail only on a connection that is gone already.
	_ = controller.SetReadDeadline(deadline)
	_ = controller.SetWriteDeadline(deadline)
}
