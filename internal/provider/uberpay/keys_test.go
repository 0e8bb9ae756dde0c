package uberpay

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"math/big"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/tallyhook/tallyhook/internal/simulator"
)

func readKeyFile(t *testing.T, content string) ([]*rsa.PublicKey, error) {
	path := filepath.Join(t.TempDir(), "key.pem")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return ReadKeys([]string{path})
}

func encodePEM(label string, der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der}))
}

func TestKeyFilesAsPeopleSaveThem(t *testing.T) {
	signer := simulator.UberPaySigner()
	key, clean := &signer.Key.PublicKey, string(signer.PublicKeyPEM())
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key, signer.Key)
	require.NoError(t, err)
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	require.NoError(t, err)

	for name, content := range map[string]string{
		"PKIX":            clean,
		"PKCS #1":         encodePEM("RSA PUBLIC KEY", x509.MarshalPKCS1PublicKey(key)),
		"certificate":     encodePEM("CERTIFICATE", certificate),
		"indented":        "Sandbox key:\n    " + strings.ReplaceAll(clean, "\n", "  \n    "),
		"CRLF and a BOM":  "\uFEFF" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"UTF-16":          utf16,
		"on one line":     strings.ReplaceAll(clean, "\n", " "),
		"out of JSON":     strconv.Quote(clean),
		"from a web page": strings.NewReplacer(" ", "\u00a0", "\n", "\n\u00a0\u00a0").Replace(clean),
		"three in one":    strings.TrimSpace(clean) + clean + "# next\n" + clean,
	} {
		keys, err := readKeyFile(t, content)
		require.NoError(t, err, name)
		count := 1
		if name == "three in one" {
			count = 3
		}
		assert.Equal(t, slices.Repeat([]*rsa.PublicKey{key}, count), keys, name)
	}
}

func TestAFileWithoutAUsableKeySaysWhy(t *testing.T) {
	signer := simulator.UberPaySigner()
	clean := string(signer.PublicKeyPEM())
	edwards, err := x509.MarshalPKIXPublicKey(make(ed25519.PublicKey, ed25519.PublicKeySize))
	require.NoError(t, err)
	short := &rsa.PublicKey{N: new(big.Int).Lsh(big.NewInt(1), 511), E: 65537}

	for want, content := range map[string]string{
		"key.pem: there is no key":   "",
		"block 1 is a private key":   encodePEM("RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(signer.Key)),
		"block 1 is not an RSA key":  encodePEM("PUBLIC KEY", edwards),
		"a key of only 512 bits":     encodePEM("RSA PUBLIC KEY", x509.MarshalPKCS1PublicKey(short)),
		"block 1 is cut short":       clean[:200] + clean,
		"block 2 is damaged":         clean + strings.Replace(clean, "MII", "M?I", 1),
		"neither a public key nor a": encodePEM("PUBLIC KEY", []byte("text")),
	} {
		_, err := readKeyFile(t, content)
		assert.ErrorContains(t, err, want)
	}
}
