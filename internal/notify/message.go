package notify

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/tallyhook/tallyhook/internal/payload"
)

const (
	maxListed    = 5
	maxTextBytes = 400
)

// message has a section for each rule with news.
type message []section

type section struct {
	title, link string
	// texts can hold what users and providers wrote.
	texts []string
}

func (s section) heading() string {
	if len(s.texts) == 1 {
		return s.title
	}
	return fmt.Sprintf("%s (%d)", s.title, len(s.texts))
}

// subject has only the rules' own words.
func (m message) subject() string {
	if len(m) == 1 {
		return "Tallyhook: " + m[0].heading()
	}
	return fmt.Sprintf("Tallyhook: %s, and %d more", m[0].heading(), len(m)-1)
}

func (m message) text(escape func(string) string) string {
	var lines []string
	for _, s := range m {
		lines = append(lines, escape(s.heading()))
		for _, text := range s.texts[:min(len(s.texts), maxListed)] {
			lines = append(lines, "• "+escape(payload.Clip(oneLine(text), maxTextBytes)))
		}
		if more := len(s.texts) - maxListed; more > 0 {
			lines = append(lines, fmt.Sprintf("• and %d more", more))
		}
		lines = append(lines, s.link, "")
	}
	return strings.Join(lines, "\n")
}

func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
}
