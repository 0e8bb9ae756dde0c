package embedded

import (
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
// only if that archive has been run; on the others the user states the checksum.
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

// checksum returns the stated checksum, or else the pinned one.
func (r release) checksum(stated string) (checksum, error) {
	text := strings.TrimSpace(stated)
	if text == "" {
		text = r.pin
	}
	if text == "" {
		return checksum{}, fmt.Errorf("no checksum of the ClickHouse engine is built in for this platform: "+
			"set TALLYHOOK_ENGINE_CHECKSUM to what `npm view %s dist.integrity` prints, "+
			"or TALLYHOOK_ENGINE_FILE to a %s that you trust", r.spec(), libraryName)
	}
	encoded, named := strings.CutPrefix(text, "sha512-")
	sum, err := base64.StdEncoding.DecodeString(encoded)
	if !named || err != nil || len(sum) != sha512.Size {
		return checksum{}, fmt.Errorf("TALLYHOOK_ENGINE_CHECKSUM is not a checksum: "+
			"give the sha512-… text that `npm view %s dist.integrity` prints", r.spec())
	}
	return checksum(sum), nil
}

// checksum is the SHA-512 of an archive.
type checksum [sha512.Size]byte

func (c checksum) String() string { return "sha512-" + base64.StdEncoding.EncodeToString(c[:]) }
