package serve

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"time"

	"github.com/gin-gonic/gin"
)

const maxRequestBytes = 1 << 20

// ReadJSON decodes the request, or refuses it and returns false.
func ReadJSON[Request any](c *gin.Context, request *Request) bool {
	decoder := json.NewDecoder(http.MaxBytesReader(c.Writer, c.Request.Body, maxRequestBytes))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(request)
	if err == nil && decoder.More() {
		err = errors.New("there is more after the first object")
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		Refuse(c, http.StatusRequestEntityTooLarge, "too_large", "the request is over the limit of 1 MiB")
	} else if err != nil {
		RefuseInput(c, "the request is not the JSON that this route takes: "+err.Error())
	}
	return err == nil
}

// RefuseMalformedQuery refuses a query string that does not parse. net/url would drop the bad pair, and so a filter.
func RefuseMalformedQuery(c *gin.Context) {
	if _, err := url.ParseQuery(c.Request.URL.RawQuery); err != nil {
		RefuseInput(c, "the parameters of the URL cannot be read: "+err.Error())
	}
}

// RefuseInput answers 400.
func RefuseInput(c *gin.Context, message string) {
	Refuse(c, http.StatusBadRequest, "bad_request", message)
}

// Unavailable reports a failure of the broker or of ClickHouse.
func Unavailable(c *gin.Context, err error) {
	Refuse(c, http.StatusServiceUnavailable, "unavailable", err.Error())
}

// AllowTime lifts the server's timeouts for a request that is long by nature.
func AllowTime(c *gin.Context, duration time.Duration) {
	controller, deadline := http.NewResponseController(c.Writer), time.Now().Add(duration)
	// These fail only on a connection that is gone already.
	_ = controller.SetReadDeadline(deadline)
	_ = controller.SetWriteDeadline(deadline)
}
