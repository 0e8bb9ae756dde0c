package simulator

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"
)

// RefundSigner signs requests as Uber Pay does.
type RefundSigner struct{ Key *rsa.PrivateKey }

// NewRefundSigner generates a key of the size that Uber's sandbox uses.
func NewRefundSigner() RefundSigner {
	return RefundSigner{Key: neverFails(rsa.GenerateKey(rand.Reader, 2048))}
}

// UberPaySigner is the signer of every RefundSender in this process. Its key is generated at first use.
var UberPaySigner = sync.OnceValue(NewRefundSigner)

func neverFails[T any](value T, err error) T {
	if err != nil {
		panic(fmt.Sprintf("simulator: %v", err))
	}
	return value
}

// PublicKeyPEM is the key as Uber publishes it.
func (s RefundSigner) PublicKeyPEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: neverFails(x509.MarshalPKIXPublicKey(&s.Key.PublicKey))})
}

// WritePublicKey saves the key in the folder, and returns the value for TALLYHOOK_UBERPAY_PUBLIC_KEY_FILES.
func (s RefundSigner) WritePublicKey(folder string) (string, error) {
	path := filepath.Join(folder, "simulated-uberpay.pem")
	return path, os.WriteFile(path, s.PublicKeyPEM(), 0o600)
}

// Sign sets Date, Digest and Signature for the request's URL.
func (s RefundSigner) Sign(request *http.Request, body []byte, date time.Time) {
	sum := sha256.Sum256(body)
	request.Header.Set("Date", date.UTC().Format(http.TimeFormat))
	request.Header.Set("Digest", "SHA-256="+base64.StdEncoding.EncodeToString(sum[:]))
	defaultPort := ":80"
	if request.URL.Scheme == "https" {
		defaultPort = ":443"
	}
	text := sha256.Sum256(fmt.Appendf(nil, "(request-target): %s %s\nhost: %s\ndate: %s\ndigest: %s",
		strings.ToLower(request.Method), request.URL.RequestURI(), strings.TrimSuffix(request.URL.Host, defaultPort), request.Header.Get("Date"), request.Header.Get("Digest")))
	signature := neverFails(rsa.SignPKCS1v15(nil, s.Key, crypto.SHA256, text[:]))
	request.Header.Set("Signature", `keyId="rsa-key", algorithm="rsa-sha256", headers="(request-target) host date digest", signature="`+
		base64.StdEncoding.EncodeToString(signature)+`"`)
}
