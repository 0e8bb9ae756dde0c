package embedded

import (
	"cmp"
	"crypto/sha512"
	"encoding/base64"
	"fmt"
	"strings"
)

const (
	engineVersion = "26.7.3-stable.1"
	engineScope   = "@chdb"
	libraryName   = "libchdb.so"
)

// releases lists the engine's npm package by platform. A platform has a pin
// only if that archive has been run; the others are checked against the registry's checksum.
var releases = map[string]release{
	"linux/amd64": {
		name: "lib-linux-x64-gnu",
		pin:  "sha512-XP97mMqnc5tZpKQywR8N7cLTsHNiTmHr30pC5mzo3jWmukjKn2IBa60c2B/gWUNcuFjOMjWoorQICCqBVj5wpw==",
	},
	"linux/arm64":  {name: "lib-linux-arm64-gnu"},
	"darwin/amd64": {name: "lib-darwin-x64"},
	"darwin/arm64": {name: "lib-darwin-arm64"},
}

type release struct{ name, pin string }

// spec names the package as npm's commands expect it.
func (r release) spec() string { return engineScope + "/" + r.name + "@" + engineVersion }

func (r release) archivePath() string {
	return engineScope + "/" + r.name + "/-/" + r.name + "-" + engineVersion + ".tgz"
}

// checksum returns the stated checksum, or else the pinned one, or else nil.
func (r release) checksum(stated string) (*checksum, error) {
	text := cmp.Or(strings.TrimSpace(stated), r.pin)
	sum := parseChecksum(text)
	if text != "" && sum == nil {
		return nil, fmt.Errorf("TALLYHOOK_ENGINE_CHECKSUM is not a checksum: "+
			"give the sha512-… text that `npm view %s dist.integrity` prints", r.spec())
	}
	return sum, nil
}

// parseChecksum returns the SHA-512 in an npm integrity text, which can list several hashes, or nil.
func parseChecksum(integrity string) *checksum {
	for hash := range strings.FieldsSeq(integrity) {
		encoded, named := strings.CutPrefix(hash, "sha512-")
		if sum, err := base64.StdEncoding.DecodeString(encoded); named && err == nil && len(sum) == sha512.Size {
			return new(checksum(sum))
		}
	}
	return nil
}

// checksum is the SHA-512 of an archive.
type checksum [sha512.Size]byte

func (c checksum) String() string { return "sha512-" + base64.StdEncoding.EncodeToString(c[:]) }
