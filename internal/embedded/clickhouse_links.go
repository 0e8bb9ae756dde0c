package embedded

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// ClickHouse keeps each database and table in store/, under its UUID, with a symbolic link under its name.
// It makes a missing link again, but cannot start if a copy has put a folder or a file in a link's place.

var storedUUID = regexp.MustCompile(`^ATTACH (?:DATABASE|TABLE) _ UUID '([0-9a-f-]{36})'`)

// removeFollowedLinks deletes what a tool such as zip or scp has made of the links.
func removeFollowedLinks(data string) error {
	for _, database := range definedIn(filepath.Join(data, "metadata")) {
		link := filepath.Join(data, "metadata", database)
		definitions, err := removeFollowedLink(data, link, link+".sql")
		if err != nil {
			return err
		}
		for _, table := range definedIn(definitions) {
			if _, err := removeFollowedLink(data, filepath.Join(data, "data", database, table), filepath.Join(definitions, table+".sql")); err != nil {
				return err
			}
		}
	}
	return nil
}

func definedIn(folder string) (names []string) {
	entries, _ := os.ReadDir(folder) // A new installation has no such folder.
	for _, entry := range entries {
		if name, isDefinition := strings.CutSuffix(entry.Name(), ".sql"); isDefinition {
			names = append(names, name)
		}
	}
	return names
}

// removeFollowedLink returns the link's target, or "" if the definition has none.
func removeFollowedLink(data, link, definition string) (target string, _ error) {
	text, err := os.ReadFile(definition)
	found := storedUUID.FindSubmatch(text)
	if found == nil {
		return "", err
	}
	target = filepath.Join(data, "store", string(found[1][:3]), string(found[1]))
	if info, err := os.Lstat(link); err != nil || info.Mode()&fs.ModeSymlink != 0 {
		return target, nil //nolint:nilerr // There is nothing in the link's place.
	}
	copied, _ := os.ReadDir(link) // A link that became a file has no entries.
	for _, entry := range copied {
		if _, err := os.Stat(filepath.Join(target, entry.Name())); err != nil {
			return "", fmt.Errorf("this copy of the data folder is incomplete: %s should be a link to %s, which lacks %s; copy it again with tar or `cp -a`",
				link, target, entry.Name())
		}
	}
	return target, os.RemoveAll(link)
}
