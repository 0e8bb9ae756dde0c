package uber

import (
	"bytes"
	"slices"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
)

// parseAnswer reads a fetched resource. One that has none of the telling paths says
// nothing, and must not replace what an earlier fetch said, so it is fetched again.
func parseAnswer(what string, body []byte, telling ...string) (payload.Document, error) {
	saysNothing := func() error { return provider.AskAgain(what + " is empty") }
	if text := bytes.TrimSpace(body); len(text) == 0 || string(text) == "null" || string(text) == "[]" {
		return payload.Document{}, saysNothing()
	}
	answer, err := payload.Parse(what, body)
	if err == nil && !slices.ContainsFunc(telling, func(path string) bool { return answer.Text(path) != "" }) {
		err = saysNothing()
	}
	return answer, err
}
