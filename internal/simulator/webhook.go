package simulator

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"time"
)

// Webhook is one event, ready for a Sender. Sending the same value again is a
// duplicate. A test can change Body or Header first, or make its own value:
// Kind and Body are enough.
type Webhook struct {
	Kind Kind
	// Type is the provider's name for the event.
	Type string
	// EventID tells events apart: event_id or webhook_msg_uuid. UltraPay sends
	// no id, so there it joins the transaction, event, status and amount.
	EventID string
	// ResourceID is the order, program or payment that the event is about.
	ResourceID string
	Body       []byte
	// Path, if set, replaces the path of the provider's URL, as a mistyped URL would.
	Path string
	// Header lacks X-Uber-Signature, which the Sender adds unless it is set.
	Header http.Header
}

// Sign returns the X-Uber-Signature of a body.
func Sign(key string, body []byte) string {
	mac := hmac.New(sha256.New, []byte(key))
	mac.Write(body)
	return hex.EncodeToString(mac.Sum(nil))
}

type webhookMeta struct {
	ClientID  string `json:"client_id"`
	ConfigID  string `json:"webhook_config_id"`
	Timestamp int64  `json:"webhook_msg_timestamp"`
	UUID      string `json:"webhook_msg_uuid"`
}

func uberHeader(environment Environment) http.Header {
	return http.Header{"X-Environment": {string(environment.orProduction())}}
}

func timeOr(t, fallback time.Time) time.Time {
	if t.IsZero() {
		return fallback
	}
	return t
}
