package sftp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/pkg/sftp"
	"golang.org/x/crypto/ssh"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

const (
	connectTimeLimit = 15 * time.Second
	// silenceLimit ends a connection on which nothing has moved.
	silenceLimit = time.Minute
)

// statementFiles are the files to take, below the folder of the settings.
var statementFiles = []string{"daily_trips-*.csv", "monthly/monthly_statement-*.csv"}

var errChanging = errors.New("the file changed while it was read")

// remoteFile is one version of a file on the server.
type remoteFile struct {
	// path is relative to the folder of the settings.
	path    string
	version version
}

type version struct {
	Size     int64 `json:"size"`
	Modified int64 `json:"modified"`
}

func versionOf(info fs.FileInfo) version {
	return version{Size: info.Size(), Modified: info.ModTime().Unix()}
}

// connection only reads. It ends with the context that it was made with.
type connection struct {
	client *sftp.Client
	folder string
	close  func()
}

// otherHostKey is a server's key that is not pinned.
type otherHostKey struct{ key ssh.PublicKey }

func (o otherHostKey) Error() string {
	return "the server has the " + o.key.Type() + " host key " + ssh.FingerprintSHA256(o.key) + ", which is not in TALLYHOOK_UBER_SFTP_HOST_KEY"
}

// connect asks for each type of host key in turn, since a server has several and shows only one.
func (s *settings) connect(ctx context.Context) (*connection, error) {
	var firstMismatch error
	for algorithms := slices.Concat(ssh.SupportedAlgorithms().HostKeys, []string{ssh.KeyAlgoRSA}); ; {
		connected, err := s.connectWith(ctx, algorithms)
		mismatch, mismatched := errors.AsType[otherHostKey](err)
		if _, noneLeft := errors.AsType[*ssh.AlgorithmNegotiationError](err); noneLeft && firstMismatch != nil {
			return nil, firstMismatch
		}
		if !mismatched {
			return connected, err
		}
		if firstMismatch == nil {
			firstMismatch = mismatch
		}
		left := slices.DeleteFunc(slices.Clone(algorithms), func(algorithm string) bool { return keyTypeOf(algorithm) == mismatch.key.Type() })
		if len(left) == 0 || len(left) == len(algorithms) {
			return nil, firstMismatch
		}
		algorithms = left
	}
}

func keyTypeOf(algorithm string) string {
	return strings.NewReplacer("rsa-sha2-256", ssh.KeyAlgoRSA, "rsa-sha2-512", ssh.KeyAlgoRSA).Replace(algorithm)
}

func (s *settings) connectWith(ctx context.Context, hostKeyAlgorithms []string) (*connection, error) {
	socket, err := (&net.Dialer{Timeout: connectTimeLimit}).DialContext(ctx, "tcp", s.address)
	if err != nil {
		return nil, err
	}
	// Closing the socket ends whatever waits on it.
	closeSocket := func() { _ = socket.Close() }
	stop := context.AfterFunc(ctx, closeSocket)
	connected := &connection{folder: s.folder, close: func() { stop(); closeSocket() }}
	defer time.AfterFunc(connectTimeLimit, closeSocket).Stop()

	secured, channels, requests, err := ssh.NewClientConn(livelySocket{socket}, s.address, &ssh.ClientConfig{
		User: s.user, Auth: []ssh.AuthMethod{ssh.PublicKeys(s.key)}, HostKeyAlgorithms: hostKeyAlgorithms,
		HostKeyCallback: func(_ string, _ net.Addr, key ssh.PublicKey) error {
			if !slices.Contains(s.hostKeys, ssh.FingerprintSHA256(key)) {
				return otherHostKey{key}
			}
			return nil
		},
	})
	if err == nil {
		connected.client, err = sftp.NewClient(ssh.NewClient(secured, channels, requests))
	}
	if err != nil {
		connected.close()
		return nil, err
	}
	return connected, nil
}

// livelySocket may take any time, as long as bytes keep coming.
type livelySocket struct{ net.Conn }

func (s livelySocket) Read(buffer []byte) (int, error) {
	_ = s.SetDeadline(time.Now().Add(silenceLimit)) // If this fails, so does the read.
	return s.Conn.Read(buffer)
}

// list returns the daily files and then the monthly ones, the oldest first.
func (c *connection) list() (files []remoteFile, _ error) {
	for _, pattern := range statementFiles {
		folder, namePattern := path.Split(pattern)
		entries, err := c.client.ReadDir(path.Join(c.folder, folder))
		if err != nil && (folder == "" || !errors.Is(err, fs.ErrNotExist)) {
			return nil, fmt.Errorf("list the folder %s: %w", path.Join(c.folder, folder), err)
		}
		slices.SortFunc(entries, func(a, b fs.FileInfo) int { return strings.Compare(a.Name(), b.Name()) })
		for _, entry := range entries {
			if matches, _ := path.Match(namePattern, entry.Name()); matches && entry.Mode().IsRegular() {
				files = append(files, remoteFile{path: folder + entry.Name(), version: versionOf(entry)})
			}
		}
	}
	return files, nil
}

// download writes the very version that was listed, or fails.
func (c *connection) download(file remoteFile, output io.Writer) error {
	if file.version.Size > consoleapi.MaxStatementBytes {
		return consoleapi.ErrStatementTooLarge
	}
	name := path.Join(c.folder, file.path)
	remote, err := c.client.Open(name)
	if err != nil {
		return err
	}
	defer remote.Close()
	// The library splits a large read into many requests at once.
	copied, err := io.CopyBuffer(struct{ io.Writer }{output}, io.LimitReader(remote, file.version.Size+1), make([]byte, 1<<20))
	if err != nil {
		return err
	}
	after, err := c.client.Stat(name)
	if err == nil && (copied != file.version.Size || versionOf(after) != file.version) {
		return errChanging
	}
	return err
}
