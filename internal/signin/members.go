package signin

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/config"
)

const groupPrefix = "group:"

// Members gives a role to each entry of the settings: an address, an @domain or a group:NAME.
type Members map[string]access.Role

var addressOrDomain = regexp.MustCompile(`^[^@\s*<>]*@[^@\s*<>;]+$`)

func (m Members) with(list string, role access.Role) (Members, error) {
	entries, err := config.List(list)
	grown := Members{}
	maps.Copy(grown, m)
	for i, entry := range entries {
		switch group, isGroup := strings.CutPrefix(entry, groupPrefix); {
		case isGroup && group != "":
			entry = groupPrefix + strings.TrimSpace(group)
		case addressOrDomain.MatchString(entry):
			entry = lowerASCII(entry)
		default:
			return m, fmt.Errorf("has an entry (number %d) that is not name@example.com, @example.com or group:NAME", i+1)
		}
		grown[entry] = max(grown[entry], role)
	}
	return grown, err
}

// matching returns the entries that name a person. The address is empty unless the provider has verified it.
func (m Members) matching(address string, groups []string) []string {
	var entries []string
	if at := strings.LastIndex(address, "@"); at > 0 && !strings.HasPrefix(lowerASCII(address), groupPrefix) {
		entries = append(entries, lowerASCII(address), lowerASCII(address[at:]))
	}
	for _, group := range groups {
		entries = append(entries, groupPrefix+group)
	}
	return slices.DeleteFunc(entries, func(entry string) bool { return m[entry] == 0 })
}

// roleOf is the highest role of the entries.
func (m Members) roleOf(entries []string) (role access.Role) {
	for _, entry := range entries {
		role = max(role, m[entry])
	}
	return role
}

func (m Members) hasGroups() bool {
	return slices.ContainsFunc(slices.Collect(maps.Keys(m)), func(entry string) bool { return strings.HasPrefix(entry, groupPrefix) })
}

// lowerASCII leaves other letters alone: Unicode would turn the Kelvin sign into k, and so one address into another.
func lowerASCII(text string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, text)
}
