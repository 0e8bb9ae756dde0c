package uberpay

import (
	"net/http"
	"strings"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const versionSetting = "UBERPAY_API_VERSION"

// Version is a version of Uber Pay's API. The zero value is 1.3.
type Version int

// The versions.
const (
	Version13 Version = iota
	Version14
)

func parseVersion(text string) (Version, error) {
	name, err := config.OneOf("1.3", "1.4")(text)
	if name == "1.4" {
		return Version14, err
	}
	return Version13, err
}

// word is Uber's for a status.
func (v Version) word(status events.RefundStatus) string {
	switch {
	case v == Version14 && status == events.RefundSucceeded:
		return "CONFIRMED"
	case v == Version14 && status == events.RefundFailed:
		return "REJECTED"
	default:
		return strings.ToUpper(string(status))
	}
}

// adviceOn follows the refusal of a callback, if the words of the wrong version can have caused it.
func (v Version) adviceOn(httpStatus int) string {
	if httpStatus != http.StatusBadRequest && httpStatus != http.StatusUnprocessableEntity {
		return ""
	}
	other := "1.4"
	if v == Version14 {
		other = "1.3"
	}
	return "; if Uber expects the status words of version " + other + ", set " + config.Prefix + versionSetting + "=" + other
}
