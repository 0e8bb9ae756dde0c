package uberpay

import (
	"bytes"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/mail"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
)

var (
	requiredCover = []string{requestTarget, "host", "date", "digest"}
	// The later drafts say hs2019, or nothing, for "the algorithm of the key".
	algorithmNames = []string{"rsa-sha256", "hs2019", ""}
	defaultPorts   = map[string]string{"http": ":80", "https": ":443"}
)

// Verifier checks that a request is Uber's.
type Verifier struct {
	Keys          []*rsa.PublicKey
	DateTolerance time.Duration
	// PublicURL is the base under which Uber reaches us. If nil, the request's own host and path count.
	PublicURL *url.URL
}

func unauthorized(code, message string) error {
	return &provider.Refusal{Status: http.StatusUnauthorized, Code: code, Message: message}
}

// verify returns the SHA-256 that Uber has signed for the body.
func (v Verifier) verify(request *http.Request, now time.Time) ([]byte, error) {
	for _, name := range []string{"Signature", "Date", "Digest"} {
		if request.Header.Get(name) == "" {
			return nil, unauthorized("missing_"+strings.ToLower(name), "the "+name+" header is missing")
		}
	}
	if err := v.checkSignature(request); err != nil {
		return nil, err
	}
	if err := v.checkDate(request.Header.Get("Date"), now); err != nil {
		return nil, err
	}
	for digest := range strings.SplitSeq(strings.Join(request.Header.Values("Digest"), ","), ",") {
		algorithm, encoded, _ := strings.Cut(strings.TrimSpace(digest), "=")
		if sum, err := base64.StdEncoding.DecodeString(encoded); err == nil && strings.EqualFold(algorithm, "SHA-256") {
			return sum, nil
		}
	}
	return nil, unauthorized("invalid_digest", "the Digest header is not SHA-256= and base64")
}

func (v Verifier) verifyCall(call provider.Call) error {
	signed, err := v.verify(call.Request, call.ReceivedAt)
	if sum := sha256.Sum256(call.Body); err == nil && !bytes.Equal(signed, sum[:]) {
		return unauthorized("invalid_digest", "the body does not match the Digest header")
	}
	return err
}

func (v Verifier) checkSignature(request *http.Request) error {
	signature, err := parseSignature(strings.Join(request.Header.Values("Signature"), ","))
	if err != nil {
		return unauthorized("malformed_signature", "the Signature header "+err.Error())
	}
	if !slices.Contains(algorithmNames, signature.algorithm) {
		return unauthorized("unsupported_algorithm", "the algorithm must be rsa-sha256, not "+payload.Quote(signature.algorithm))
	}
	for _, name := range requiredCover {
		if !slices.Contains(signature.covers, name) {
			return unauthorized("incomplete_signature", "the signature does not cover "+name+"; it must cover "+strings.Join(requiredCover, " "))
		}
	}
	host, target := v.addressOf(request)
	text, err := signature.signedText(request, host, target)
	if err != nil {
		return unauthorized("malformed_signature", "the Signature header "+err.Error())
	}
	if !signature.madeByAny(v.Keys, text) {
		return unauthorized("wrong_signature", fmt.Sprintf(
			"the signature matches no configured key for the host %s and the path %s; behind a proxy, check TALLYHOOK_PUBLIC_URL",
			payload.Quote(host), payload.Quote(target)))
	}
	return nil
}

// addressOf returns the host and the target that Uber addressed. Forwarded headers are not trusted.
func (v Verifier) addressOf(request *http.Request) (host, target string) {
	if target = request.RequestURI; !strings.HasPrefix(target, "/") {
		target = request.URL.RequestURI()
	}
	if v.PublicURL == nil {
		return request.Host, target
	}
	// The whole URL that was given to Uber serves as well as its base.
	prefix := strings.TrimSuffix(v.PublicURL.EscapedPath(), RefundRoute)
	return strings.TrimSuffix(v.PublicURL.Host, defaultPorts[v.PublicURL.Scheme]), prefix + target
}

func (v Verifier) checkDate(header string, now time.Time) error {
	date, err := http.ParseTime(header)
	if err != nil {
		// Common libraries write a day of one digit, UTC or an offset.
		date, err = mail.ParseDate(header)
	}
	if err != nil {
		return unauthorized("invalid_date", "the Date header "+payload.Quote(header)+" is not an HTTP date")
	}
	if now.Sub(date).Abs() > v.DateTolerance {
		return unauthorized("invalid_date", fmt.Sprintf("the Date header %s is more than %s from this server's time, %s",
			payload.Quote(header), v.DateTolerance, now.UTC().Format(http.TimeFormat)))
	}
	return nil
}
