package sftp

import (
	"errors"
	"fmt"
	"net"
	"regexp"
	"strings"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/schedule"
)

type settings struct {
	address, user, folder string
	key                   ssh.Signer
	// hostKeys are fingerprints.
	hostKeys     []string
	organization string
	interval     time.Duration
	skipped      []string
}

func (s *settings) declare(set *config.Set) {
	config.Add(set, &s.address, hostAndPort, config.Spec{Name: "UBER_SFTP_HOST", Help: "`host` or host:port of Uber's SFTP server; turns the fetch of statements on"})
	config.Add(set, &s.user, config.Text, config.Spec{Name: "UBER_SFTP_USER", Help: "`name` of your account there"})
	config.Add(set, &s.key, privateKey, config.Spec{Name: "UBER_SFTP_KEY", Secret: true, Help: "private `key` whose public half Uber has"})
	config.Add(set, &s.hostKeys, fingerprints, config.Spec{Name: "UBER_SFTP_HOST_KEY", Help: "the server's public `keys`, or their SHA256: fingerprints"})
	config.Add(set, &s.folder, config.Text, config.Spec{Name: "UBER_SFTP_FOLDER", Default: "from_uber/trips", Help: "`folder` with the daily files and the folder monthly"})
	config.Add(set, &s.organization, organizationID, config.Spec{Name: "UBER_SFTP_ORGANIZATION_ID", Help: "`id` of the files' organization (default: found from the receipts)"})
	config.Add(set, &s.interval, schedule.ParseInterval, config.Spec{Name: "UBER_SFTP_INTERVAL", Default: "15m", Help: "`duration` between looks for new files"})
	config.Add(set, &s.skipped, config.List, config.Spec{Name: "UBER_SFTP_SKIP", Help: "`names` of files to leave alone, such as a bad one"})
	set.Check(s.check)
}

func (s *settings) check() error {
	switch {
	case s.address == "" && s.user == "" && s.key == nil && s.hostKeys == nil:
		return nil
	case s.address == "" || s.user == "" || s.key == nil || s.hostKeys == nil:
		return fmt.Errorf("the fetch of statements needs %[1]sHOST, %[1]sUSER, %[1]sKEY and %[1]sHOST_KEY", config.Prefix+"UBER_SFTP_")
	}
	return nil
}

func hostAndPort(text string) (string, error) {
	if _, _, err := net.SplitHostPort(text); err != nil {
		text = net.JoinHostPort(strings.Trim(text, "[]"), "22")
	}
	if _, err := config.Address(text); err != nil || strings.ContainsAny(text, "/@ \n") || strings.HasPrefix(text, ":") {
		return "", errors.New("is not a host or host:port; give it without sftp:// and without a user")
	}
	return text, nil
}

func organizationID(text string) (string, error) {
	if strings.ContainsAny(text, ", \t\n") {
		return "", errors.New("is not the id of one organization")
	}
	return text, nil
}

func privateKey(text string) (ssh.Signer, error) {
	key, err := ssh.ParsePrivateKey([]byte(text))
	if _, locked := errors.AsType[*ssh.PassphraseMissingError](err); locked {
		return nil, errors.New("has a passphrase; remove it from a copy with `ssh-keygen -p -f COPY`")
	}
	if err != nil {
		return nil, errors.New("is not a private key that begins with -----BEGIN; a path goes in " + config.Prefix + "UBER_SFTP_KEY_FILE")
	}
	return key, nil
}

var fingerprint = regexp.MustCompile(`SHA256:[A-Za-z0-9+/]{43}`)

// fingerprints takes the output of ssh-keyscan or ssh-keygen -l, lines of known_hosts, and .pub files.
func fingerprints(text string) (found []string, _ error) {
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		// A host name before the key is read as an option, and passed over.
		key, _, _, _, err := ssh.ParseAuthorizedKey([]byte(line))
		switch written := fingerprint.FindAllString(line, -1); {
		case written != nil:
			found = append(found, written...)
		case err != nil || line[0] == '@':
			return nil, errors.New("is not a line as ssh-keyscan prints it, or a SHA256 fingerprint")
		default:
			found = append(found, ssh.FingerprintSHA256(key))
		}
	}
	return found, nil
}
