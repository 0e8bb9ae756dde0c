package simulator

import (
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/shopspring/decimal"
)

// render encodes one of this package's wire types. It can fail only on a
// json.RawMessage that is not JSON, which is a mistake in the calling code.
func render[T any](value T) []byte {
	body, err := json.Marshal(value)
	if err != nil {
		panic(fmt.Sprintf("simulator: encode %T: %v", value, err))
	}
	return body
}

func writeJSON(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(body)
}

const millisecondLayout = "2006-01-02T15:04:05.000Z07:00"

func utcMillis(t time.Time) string { return t.UTC().Format(millisecondLayout) }

func number(d decimal.Decimal) json.Number { return json.Number(d.String()) }
