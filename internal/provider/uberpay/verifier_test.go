package uberpay

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/simulator"
)

const signedURL = "https://pay.example.com" + RefundRoute

var signedAt = time.Date(2026, 3, 5, 12, 0, 0, 0, time.UTC)

// codeOf is "" for nil, and the text of an error that is no Refusal.
func codeOf(err error) string {
	if refusal, ok := errors.AsType[*provider.Refusal](err); ok {
		return refusal.Code
	}
	if err != nil {
		return err.Error()
	}
	return ""
}

func signedCall(address string) provider.Call {
	call := provider.Call{Request: httptest.NewRequest(http.MethodPost, address, nil), Body: []byte("{}\n"), ReceivedAt: signedAt} //nolint:noctx // It is never sent.
	simulator.UberPaySigner().Sign(call.Request, call.Body, signedAt)
	return call
}

func trusting(signers ...simulator.RefundSigner) Verifier {
	verifier := Verifier{DateTolerance: DefaultDateTolerance}
	for _, signer := range signers {
		verifier.Keys = append(verifier.Keys, &signer.Key.PublicKey)
	}
	return verifier
}

type change func(*provider.Call)

func without(name string) change { return func(c *provider.Call) { c.Request.Header.Del(name) } }

func replacing(old, with string) change {
	return func(c *provider.Call) {
		c.Request.Header.Set("Signature", strings.ReplaceAll(c.Request.Header.Get("Signature"), old, with))
	}
}

func arriving(after time.Duration) change {
	return func(c *provider.Call) { c.ReceivedAt = signedAt.Add(after) }
}

// signing sets a header, and makes a genuine signature over the covered ones.
func signing(name, value, covered string) change {
	return func(c *provider.Call) {
		c.Request.Header.Set(name, value)
		var lines []string
		for name := range strings.FieldsSeq(covered) {
			special := map[string]string{requestTarget: "post " + RefundRoute, "host": c.Request.Host}
			lines = append(lines, name+": "+special[name]+c.Request.Header.Get(name))
		}
		sum := sha256.Sum256([]byte(strings.Join(lines, "\n")))
		signature, err := rsa.SignPKCS1v15(nil, simulator.UberPaySigner().Key, crypto.SHA256, sum[:])
		if err != nil {
			panic(err)
		}
		c.Request.Header.Set("Signature", `algorithm="rsa-sha256",headers="`+covered+`",signature="`+base64.StdEncoding.EncodeToString(signature)+`"`)
	}
}

func TestVerification(t *testing.T) {
	const all = "(request-target) host date digest"
	digest := signedCall(signedURL).Request.Header.Get("Digest")
	for name, test := range map[string]struct {
		change change
		want   string
	}{
		"as Uber sends it":        {arriving(0), ""},
		"tabs after commas":       {replacing(", ", ",\t "), ""},
		"more headers, reordered": {signing("Content-Type", "application/json", "digest content-type date host (request-target)"), ""},
		"several digests":         {signing("Digest", "MD5=AAAA, "+strings.Replace(digest, "SHA", "sha", 1), all), ""},
		"a day of one digit":      {signing("Date", "Thu, 5 Mar 2026 12:00:00 GMT", all), ""},
		"a date with an offset":   {signing("Date", "Thu, 05 Mar 2026 09:00:00 -0300", all), ""},
		"15 minutes late":         {arriving(15 * time.Minute), ""},
		"later still":             {arriving(15*time.Minute + time.Second), "invalid_date"},
		"from the future":         {arriving(-16 * time.Minute), "invalid_date"},
		"from the far future":     {signing("Date", "Fri, 31 Dec 9999 23:59:59 GMT", all), "invalid_date"},
		"no date at all":          {signing("Date", "today", all), "invalid_date"},
		"no Signature":            {without("Signature"), "missing_signature"},
		"no Date":                 {without("Date"), "missing_date"},
		"no Digest":               {without("Digest"), "missing_digest"},
		"an altered body":         {func(c *provider.Call) { c.Body = []byte("{}") }, "invalid_digest"},
		"only a weak digest":      {signing("Digest", "MD5=AAAA", all), "invalid_digest"},
		"an empty digest":         {signing("Digest", "SHA-256=", all), "invalid_digest"},
		"an altered digest":       {func(c *provider.Call) { c.Request.Header.Set("Digest", "SHA-256=AAAA") }, "wrong_signature"},
		"another host":            {func(c *provider.Call) { c.Request.Host = "other.example.com" }, "wrong_signature"},
		"an added query":          {func(c *provider.Call) { c.Request.RequestURI = RefundRoute + "?a" }, "wrong_signature"},
		"the target unsigned":     {signing("X", "x", "host date digest"), "incomplete_signature"},
		"the host unsigned":       {signing("X", "x", "(request-target) date digest"), "incomplete_signature"},
		"the date unsigned":       {signing("X", "x", "(request-target) host digest"), "incomplete_signature"},
		"the digest unsigned":     {signing("X", "x", "(request-target) host date"), "incomplete_signature"},
		"HMAC":                    {replacing("rsa-sha256", "hmac-sha256"), "unsupported_algorithm"},
		"SHA-1":                   {replacing("rsa-sha256", "rsa-sha1"), "unsupported_algorithm"},
		"a parameter twice":       {replacing("keyId", "Headers"), "malformed_signature"},
		"a header covered twice":  {signing("X", "x", all+" date"), "malformed_signature"},
		"an absent header":        {signing("X", "x", all+" y"), "malformed_signature"},
		"no base64":               {replacing(`signature="`, `signature="!`), "malformed_signature"},
		"a huge header":           {replacing("rsa-key", strings.Repeat("k", maxSignatureBytes)), "malformed_signature"},
	} {
		call := signedCall(signedURL)
		test.change(&call)
		assert.Equal(t, test.want, codeOf(trusting(simulator.UberPaySigner()).verifyCall(call)), name)
	}
}

func TestAnyConfiguredKeyServes(t *testing.T) {
	other := simulator.NewRefundSigner()
	assert.NoError(t, trusting(other, simulator.UberPaySigner()).verifyCall(signedCall(signedURL)))
	assert.Equal(t, "wrong_signature", codeOf(trusting(other).verifyCall(signedCall(signedURL))))
}

func TestThePublicURLStandsInForWhatAProxyChanged(t *testing.T) {
	for public, signedBase := range map[string]string{
		"https://pay.example.com":                    "https://pay.example.com",
		"https://pay.example.com:443":                "https://pay.example.com",
		"https://pay.example.com:9443":               "https://pay.example.com:9443",
		"http://[::1]:443":                           "http://[::1]:443",
		"https://pay.example.com/Uber%2FPay":         "https://pay.example.com/Uber%2FPay",
		"https://pay.example.com/uber" + RefundRoute: "https://pay.example.com/uber",
	} {
		call := signedCall(signedBase + RefundRoute + "?a=%2F")
		call.Request.Host, call.Request.RequestURI = "ingest:8080", RefundRoute+"?a=%2F"
		verifier := trusting(simulator.UberPaySigner())
		assert.Equal(t, "wrong_signature", codeOf(verifier.verifyCall(call)), public)
		var err error
		verifier.PublicURL, err = url.Parse(public)
		require.NoError(t, err)
		assert.NoError(t, verifier.verifyCall(call), public)
	}
}

func FuzzSignatureHeader(f *testing.F) {
	genuine := signedCall(signedURL).Request.Header.Get("Signature")
	parsed, err := parseSignature(genuine)
	require.NoError(f, err)
	for _, seed := range []string{genuine, `a=1,b="",`, `signature="AA==",headers="(created)"`, `="`} {
		f.Add(seed)
	}
	call, verifier := signedCall(signedURL), trusting(simulator.UberPaySigner())
	f.Fuzz(func(t *testing.T, header string) {
		call.Request.Header.Set("Signature", header)
		if err := verifier.verifyCall(call); err != nil {
			refusal, ok := errors.AsType[*provider.Refusal](err)
			require.True(t, ok && refusal.Status == http.StatusUnauthorized, err)
			return
		}
		accepted, err := parseSignature(header)
		require.NoError(t, err)
		require.Equal(t, parsed.value, accepted.value)
		require.Equal(t, requiredCover, accepted.covers)
	})
}
