package ingestreport

import (
	"path"
	"regexp"
	"strings"

	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/internal/suggest"
)

const (
	maxSegments = 6
	hidden      = "<hidden>"
)

// plainSegment is a short word or a version. A token that was made at random is neither.
var plainSegment = regexp.MustCompile(`^(?i:v\d{1,2}|[a-z._-]{0,16})$`)

// hideTokens makes a path safe to show. A mistyped webhook URL still holds its token, possibly one
// that is not configured here. So this hides every segment that holds a secret, that is not a
// plain word, or that follows something like the name of a route with a token.
func hideTokens(urlPath string, routes []provider.Route) string {
	segments := strings.SplitN(strings.TrimPrefix(urlPath, "/"), "/", maxSegments)
	tokenFollows := false
	for i, segment := range segments {
		lower := strings.ToLower(segment)
		if segment != "" && (tokenFollows || !plainSegment.MatchString(segment)) {
			segments[i] = hidden
		}
		for _, route := range routes {
			if name := path.Base(route.Path); route.HasToken() && (strings.Contains(lower, name) || suggest.Hint(lower, []string{name}) != "") {
				tokenFollows = true
			}
			for _, secret := range route.Secrets {
				if strings.Contains(lower, strings.ToLower(secret)) {
					segments[i] = hidden
				}
			}
		}
	}
	return "/" + strings.Join(segments, "/")
}

var (
	tokenPart = regexp.MustCompile(`[[:alnum:]]+`)
	word      = regexp.MustCompile(`^(?:[A-Za-z][a-z]{2,11}|[A-Z]{3,12})$`)
)

// guessable estimates the bits of a token. A word counts as one choice from a small dictionary.
// Any other character counts as a hexadecimal digit, unless it repeats or continues a pattern.
func guessable(token string) bool {
	const enoughBits, wordBits, characterBits = 64, 11, 4
	bits, seen := 0, map[string]bool{}
	count := func(piece string, worth int) {
		if !seen[piece] {
			seen[piece], bits = true, bits+worth
		}
	}
	for _, part := range tokenPart.FindAllString(token, -1) {
		if word.MatchString(part) {
			count(part, wordBits)
			continue
		}
		for i := range len(part) {
			if i == 0 || (part[i] != part[i-1] && part[i] != part[i-1]+1) {
				count(part[max(i-1, 0):i+1], characterBits)
			}
		}
	}
	return bits < enoughBits
}
