package sftp

import (
	"crypto/ed25519"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/crypto/ssh"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

func TestAHostKeyIsReadAsToolsPrintIt(t *testing.T) {
	key, err := ssh.NewPublicKey(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)).Public())
	require.NoError(t, err)
	line, want := strings.TrimSpace(string(ssh.MarshalAuthorizedKey(key))), ssh.FingerprintSHA256(key)
	for _, text := range []string{
		line, line + " a comment", "sftp.example.com,192.0.2.1 " + line, "|1|c2FsdA==|aGFzaA== " + line,
		"# sftp.example.com:2222 SSH-2.0\r\n[sftp.example.com]:2222 " + line + "\r\n", want, "256 " + want + " sftp.example.com (ED25519)",
	} {
		found, err := fingerprints(text)
		require.NoError(t, err, text)
		assert.Equal(t, []string{want}, found, text)
	}
	for _, text := range []string{"yes", "MD5:16:27:ac", line[:40], "@revoked * " + line} {
		_, err := fingerprints(text)
		assert.Error(t, err, text)
	}
}

func TestAHostNeedsNoPort(t *testing.T) {
	for text, want := range map[string]string{
		"sftp.example.com": "sftp.example.com:22", "sftp.example.com:2222": "sftp.example.com:2222", "::1": "[::1]:22",
		"sftp://sftp.example.com": "", "me@sftp.example.com": "", "sftp.example.com:ssh": "", ":22": "",
	} {
		address, err := hostAndPort(text)
		assert.Equal(t, want, address, text)
		assert.Equal(t, want == "", err != nil, text)
	}
}

func TestALongOutageIsATrouble(t *testing.T) {
	began := time.Now()
	failing := state{Failure: "connection refused", FailingSince: began}
	assert.Equal(t, consoleapi.CheckWarning, failing.check(began.Add(time.Hour)).Result)
	assert.Equal(t, consoleapi.CheckFailed, failing.check(began.Add(7*time.Hour)).Result)
}
