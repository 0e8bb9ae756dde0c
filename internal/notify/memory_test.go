package notify

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func numbered(count int) (findings []finding) {
	for i := range count {
		findings = append(findings, finding{Key: fmt.Sprint(i)})
	}
	return findings
}

// announcements plays rounds a minute apart, with the given numbers of findings, and returns the size of each message.
func announcements(counts ...int) (sizes []int) {
	var m memory
	for round, count := range counts {
		if due := m.observe(numbered(count), 3*time.Minute, time.Unix(int64(60*(round+1)), 0)); len(due) > 0 {
			sizes = append(sizes, len(due))
			m.noteAnnounced(due)
		}
	}
	return sizes
}

func TestWhenFindingsAreAnnounced(t *testing.T) {
	assert.Equal(t, []int{1, 2}, announcements(1, 1, 1, 3, 3, 3), "each once")
	assert.Equal(t, []int{900}, announcements(10, 400, 900, 900, 900), "a burst is one summary")
	assert.Equal(t, []int{2}, announcements(50, 20, 2, 2), "those that mend themselves are left out")
	assert.Equal(t, []int{5}, announcements(5, 5, 0, 0, 5, 5), "those that come back soon are no news")
	assert.Equal(t, []int{5, 5}, announcements(5, 5, 0, 0, 0, 0, 0, 5, 5), "those that come back later are")
	growing := make([]int, 70)
	for i := range growing {
		growing[i] = i + 1
	}
	assert.Equal(t, []int{61}, announcements(growing...), "a stream without an end waits an hour")
}

func FuzzParseRule(f *testing.F) {
	f.Add("-- title: A\r\n-- page: /spend\r\n\r\nSELECT 1;\r\n")
	f.Fuzz(func(t *testing.T, text string) {
		if parsed, sql, err := parseRule(text); err == nil {
			require.NotEmpty(t, sql)
			assert.False(t, strings.ContainsAny(parsed.title+parsed.page, "\r\n"))
		}
	})
}
