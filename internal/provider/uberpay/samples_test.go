//go:build samples

package uberpay

import (
	"encoding/json"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The vector is example C.2 of draft-cavage-http-signatures. It is not ours to redistribute.
func TestTheDraftsOwnVector(t *testing.T) {
	folder := os.Getenv("PROVIDER_SAMPLES")
	require.NotEmpty(t, folder, "set PROVIDER_SAMPLES to the folder that holds http-signature-draft-vector.json")
	file, err := os.ReadFile(filepath.Join(folder, "http-signature-draft-vector.json"))
	require.NoError(t, err)
	var vector struct {
		Key     string `json:"public_key_pem"`
		Headers string `json:"signed_headers"`
		Text    string `json:"signing_string"`

		Method, Target, Host, Date, Digest, Signature string
	}
	require.NoError(t, json.Unmarshal(file, &vector))
	keys, err := parseKeys(vector.Key)
	require.NoError(t, err)
	request := httptest.NewRequestWithContext(t.Context(), vector.Method, vector.Target, nil)
	request.Host = vector.Host
	request.Header.Set("Date", vector.Date)
	request.Header.Set("Digest", vector.Digest)
	request.Header.Set("Signature", `keyId="Test",algorithm="rsa-sha256",headers="`+vector.Headers+`",signature="`+vector.Signature+`"`)

	verifier := Verifier{Keys: keys}
	signature, err := parseSignature(request.Header.Get("Signature"))
	require.NoError(t, err)
	host, target := verifier.addressOf(request)
	text, err := signature.signedText(request, host, target)
	require.NoError(t, err)
	assert.Equal(t, vector.Text, text)
	assert.True(t, signature.madeByAny(keys, text))
	assert.False(t, signature.madeByAny(keys, text+"\n"))
	assert.Equal(t, "incomplete_signature", codeOf(verifier.checkSignature(request)), "the vector leaves the digest unsigned")
}
