package uberpay

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/tallyhook/tallyhook/internal/payload"
)

const (
	requestTarget     = "(request-target)"
	maxSignatureBytes = 8 << 10
)

// signature is a Signature header of draft-cavage-http-signatures.
type signature struct {
	algorithm string
	// covers lists the signed headers in order, in lower case.
	covers []string
	value  []byte
}

var signatureParameter = regexp.MustCompile(`^\s*([A-Za-z]+)\s*=\s*(?:"([^"]*)"|([^\s",]+))\s*(?:,|$)`)

// parseSignature returns errors that complete the sentence "the Signature header …".
func parseSignature(header string) (signature, error) {
	if len(header) > maxSignatureBytes {
		return signature{}, fmt.Errorf("is over the limit of %d bytes", maxSignatureBytes)
	}
	parameters := map[string]string{}
	for rest := header; rest != ""; {
		match := signatureParameter.FindStringSubmatch(rest)
		if match == nil {
			return signature{}, errors.New(`is not a list of name="value"`)
		}
		name := strings.ToLower(match[1])
		if _, repeated := parameters[name]; repeated {
			return signature{}, fmt.Errorf("has %s twice", payload.Quote(name))
		}
		parameters[name], rest = match[2]+match[3], rest[len(match[0]):]
	}
	value, err := base64.StdEncoding.DecodeString(parameters["signature"])
	if err != nil || len(value) == 0 {
		return signature{}, errors.New("has no signature in base64")
	}
	return signature{
		algorithm: strings.ToLower(parameters["algorithm"]),
		covers:    strings.Fields(strings.ToLower(parameters["headers"])),
		value:     value,
	}, nil
}

// signedText is what the sender signed, if it sent the request to this host and target.
func (s signature) signedText(request *http.Request, host, target string) (string, error) {
	lines := make([]string, len(s.covers))
	for i, name := range s.covers {
		values := request.Header.Values(name)
		switch {
		case slices.Contains(s.covers[:i], name):
			// Or else a stranger could have one large header hashed thousands of times.
			return "", fmt.Errorf("covers %s twice", payload.Quote(name))
		case name == requestTarget:
			values = []string{strings.ToLower(request.Method) + " " + target}
		case name == "host":
			values = []string{host}
		case len(values) == 0:
			return "", fmt.Errorf("covers %s, which the request does not have", payload.Quote(name))
		}
		lines[i] = name + ": " + strings.Join(values, ", ")
	}
	return strings.Join(lines, "\n"), nil
}

// madeByAny always checks RSA with SHA-256, whichever algorithm the header names.
func (s signature) madeByAny(keys []*rsa.PublicKey, text string) bool {
	sum := sha256.Sum256([]byte(text))
	return slices.ContainsFunc(keys, func(key *rsa.PublicKey) bool {
		return rsa.VerifyPKCS1v15(key, crypto.SHA256, sum[:], s.value) == nil
	})
}
