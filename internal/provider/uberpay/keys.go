package uberpay

import (
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/tallyhook/tallyhook/internal/textfile"
)

const (
	maxKeyFileBytes = 256 << 10
	pemBegin        = "-----BEGIN"
)

// encoding/pem skips a damaged block in silence, and any block that was indented or joined into one line.
var pemBlock = regexp.MustCompile(`(?s)^([^-]+)-----(.*?)-----END`)

// ReadKeys returns every RSA public key in the files.
func ReadKeys(paths []string) ([]*rsa.PublicKey, error) {
	var all []*rsa.PublicKey
	for _, path := range paths {
		text, err := textfile.Read(path, maxKeyFileBytes)
		if err != nil {
			return nil, err
		}
		keys, err := parseKeys(text)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		all = append(all, keys...)
	}
	return all, nil
}

func parseKeys(text string) ([]*rsa.PublicKey, error) {
	var keys []*rsa.PublicKey
	for i, block := range strings.Split(text, pemBegin)[1:] {
		key, err := parseKey(block)
		if err != nil {
			return nil, fmt.Errorf("block %d %w", i+1, err)
		}
		keys = append(keys, key)
	}
	if len(keys) == 0 {
		return nil, errors.New("there is no key in it; it must have a line such as -----BEGIN PUBLIC KEY-----")
	}
	return keys, nil
}

// parseKey reads what follows pemBegin. Its errors complete the sentence "block 1 …".
func parseKey(block string) (*rsa.PublicKey, error) {
	parts := pemBlock.FindStringSubmatch(block)
	if parts == nil {
		return nil, errors.New("is cut short: it has no -----END line")
	}
	label := strings.Join(strings.Fields(parts[1]), " ")
	if strings.Contains(label, "PRIVATE") {
		return nil, errors.New("is a private key; give Uber's public key instead, and keep private keys off this server")
	}
	// A key copied out of JSON has its line ends as escapes.
	encoded := strings.NewReplacer(`\n`, "", `\r`, "").Replace(parts[2])
	der, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(encoded), ""))
	if err != nil {
		return nil, errors.New("is damaged: it is not base64")
	}
	key, err := decodeKey(der)
	if err == nil && key.N.BitLen() < minKeyBits {
		return nil, fmt.Errorf("is a key of only %d bits", key.N.BitLen())
	}
	return key, err
}

func decodeKey(der []byte) (*rsa.PublicKey, error) {
	if key, err := x509.ParsePKCS1PublicKey(der); err == nil {
		return key, nil
	}
	key, err := x509.ParsePKIXPublicKey(der)
	if err != nil {
		certificate, err := x509.ParseCertificate(der)
		if err != nil {
			return nil, errors.New("is neither a public key nor a certificate, or is damaged")
		}
		key = certificate.PublicKey
	}
	if key, isRSA := key.(*rsa.PublicKey); isRSA {
		return key, nil
	}
	return nil, errors.New("is not an RSA key, which is what Uber Pay signs with")
}
