package payload

import (
	"slices"
	"strconv"
	"strings"
)

// Clip shortens a provider's text to at most limit bytes of valid UTF-8.
func Clip(text string, limit int) string {
	return strings.ToValidUTF8(text[:min(len(text), limit)], "")
}

// Quote makes a provider's text safe and short enough to stand in a reason.
func Quote(text string) string {
	const limit = 80
	if len(text) > limit {
		return strconv.Quote(Clip(text, limit) + "…")
	}
	return strconv.Quote(text)
}

// JoinProblems lists the problems that are not empty.
func JoinProblems(problems ...string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(problems), func(problem string) bool { return problem == "" }), "; ")
}
