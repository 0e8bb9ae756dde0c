package payload

import (
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"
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

// FoldUUID gives a UUID in lower case, since its case means nothing. Any other id stays as it is.
func FoldUUID(id string) string {
	if uuid.Validate(id) == nil {
		return strings.ToLower(id)
	}
	return id
}

// JoinProblems lists the problems that are not empty.
func JoinProblems(problems ...string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(problems), func(problem string) bool { return problem == "" }), "; ")
}
