// Package sftp_test tests the fetch of statements against OpenSSH's server.
package sftp_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/crypto/ssh"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

// openSSH is an sshd on a loopback port, with keys and a configuration of its own.
type openSSH struct {
	*harness.Process
	folder, address string
	account         *user.User
	// settings point Tallyhook at it. They pin the type of host key that the client would choose last.
	settings harness.Settings
}

func newKey(t *testing.T, key crypto.Signer, err error) (private, public []byte) {
	require.NoError(t, err)
	block, err := ssh.MarshalPrivateKey(key, "")
	require.NoError(t, err)
	signer, err := ssh.NewSignerFromKey(key)
	require.NoError(t, err)
	return pem.EncodeToMemory(block), ssh.MarshalAuthorizedKey(signer.PublicKey())
}

func newEd25519(t *testing.T) (private, public []byte) {
	_, key, err := ed25519.GenerateKey(rand.Reader)
	return newKey(t, key, err)
}

func startOpenSSH(t *testing.T) *openSSH {
	program, err := exec.LookPath("sshd")
	require.NoError(t, err, "OpenSSH's sshd must be on PATH; in Debian it is in openssh-server")
	server := &openSSH{address: harness.FreeAddress(t)}
	// Run by root, sshd would need a user and a folder of the system. The test's own folders are closed to others.
	if server.account, err = user.Current(); os.Geteuid() == 0 {
		server.account, err = user.Lookup("daemon")
	}
	require.NoError(t, err)
	server.folder, err = os.MkdirTemp("", "tallyhook-sshd-")
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, os.RemoveAll(server.folder)) })
	require.NoError(t, os.Chmod(server.folder, 0o755))
	require.NoError(t, os.MkdirAll(server.path("monthly"), 0o755))

	binary, err := os.ReadFile(program)
	require.NoError(t, err)
	// Uber takes RSA keys.
	rsaKey, err := rsa.GenerateKey(rand.Reader, 2048)
	clientKey, authorized := newKey(t, rsaKey, err)
	ecdsaKey, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	otherHostKey, _ := newKey(t, ecdsaKey, err)
	hostKey, pinned := newEd25519(t)
	configuration := fmt.Sprintf(`ListenAddress %[2]s
HostKey %[1]s/ecdsa
HostKey %[1]s/ed25519
AuthorizedKeysFile %[1]s/authorized_keys
PidFile none
StrictModes no
UsePAM no
AuthenticationMethods publickey
DisableForwarding yes
Subsystem sftp internal-sftp
ForceCommand internal-sftp -R -d %[1]s
`, server.folder, server.address)
	for name, content := range map[string][]byte{
		"sshd": binary, "sshd_config": []byte(configuration), "ecdsa": otherHostKey, "ed25519": hostKey, "authorized_keys": authorized, "client": clientKey,
	} {
		require.NoError(t, os.WriteFile(filepath.Join(server.folder, name), content, 0o700))
		require.NoError(t, os.Chown(filepath.Join(server.folder, name), server.uid(), -1))
	}
	server.settings = harness.Settings{
		"TALLYHOOK_UBER_SFTP_HOST": server.address, "TALLYHOOK_UBER_SFTP_USER": server.account.Username,
		"TALLYHOOK_UBER_SFTP_KEY_FILE": filepath.Join(server.folder, "client"),
		"TALLYHOOK_UBER_SFTP_HOST_KEY": "[" + strings.Replace(server.address, ":", "]:", 1) + " " + string(pinned),
		"TALLYHOOK_UBER_SFTP_INTERVAL": "300ms",
	}
	server.start(t)
	return server
}

func (s *openSSH) uid() int {
	uid, _ := strconv.Atoi(s.account.Uid) // It is a number on every system that has sshd.
	return uid
}

func (s *openSSH) start(t *testing.T) {
	command := exec.Command(filepath.Join(s.folder, "sshd"), "-D", "-e", "-f", filepath.Join(s.folder, "sshd_config")) //nolint:noctx // The test's cleanup stops it.
	if os.Geteuid() == 0 {
		command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uint32(s.uid()), Gid: uint32(s.uid())}}
	}
	// Sessions that outlive the listener hold its output open.
	command.WaitDelay = time.Second
	s.Process = harness.StartCommand(t, command)
	require.Eventually(t, func() bool {
		connection, err := new(net.Dialer).DialContext(t.Context(), "tcp", s.address)
		return err == nil && connection.Close() == nil
	}, teststack.Patience, teststack.Tick)
}

func (s *openSSH) path(name string) string {
	return filepath.Join(s.folder, "from_uber", "trips", name)
}

// put makes a whole file appear at once.
func (s *openSSH) put(t *testing.T, name string, content []byte) {
	require.NoError(t, os.WriteFile(s.path("upload.part"), content, 0o644))
	// SFTP gives whole seconds, so two versions of one size could otherwise look the same.
	if earlier, err := os.Stat(s.path(name)); err == nil {
		require.NoError(t, os.Chtimes(s.path("upload.part"), time.Time{}, earlier.ModTime().Add(time.Second)))
	}
	require.NoError(t, os.Rename(s.path("upload.part"), s.path(name)))
}

// awaitRounds returns once a whole round has begun and ended, and the one after it, which takes what the first has seen.
func (s *openSSH) awaitRounds(t *testing.T) {
	signIns := func() int { return strings.Count(s.Output(), "Accepted publickey") }
	before := signIns()
	require.Eventually(t, func() bool { return signIns() >= before+3 }, teststack.Patience, teststack.Tick)
}
