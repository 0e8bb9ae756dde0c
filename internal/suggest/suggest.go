// Package suggest finds what a misspelt name was meant to be.
package suggest

import (
	"strings"

	"github.com/agnivade/levenshtein"
)

// Hint returns "; did you mean X?" for the closest of the names, or "" if none is close.
func Hint(given string, names []string) string {
	const maxLength = 100
	given = strings.ToLower(given[:min(len(given), maxLength)])
	closest, best := "", max(2, len(given)/4)+1
	for _, name := range names {
		if distance := levenshtein.ComputeDistance(given, strings.ToLower(name)); distance < best {
			closest, best = name, distance
		}
	}
	if closest == "" {
		return ""
	}
	return "; did you mean " + closest + "?"
}
