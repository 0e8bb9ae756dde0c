package cli

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMomentsAsPeopleWriteThem(t *testing.T) {
	now := time.Date(2026, 10, 15, 12, 0, 0, 0, time.UTC)
	for text, want := range map[string]string{
		"2026-10-01T09:30:00+02:00": "2026-10-01T07:30:00Z",
		"2026-10-01t09:30:00.123z":  "2026-10-01T09:30:00.123Z",
		"2026-10-01 09:30:15.5":     "2026-10-01T09:30:15.5Z",
		"2026-10-01 09:30":          "2026-10-01T09:30:00Z",
		" 2026-10-01 ":              "2026-10-01T00:00:00Z",
		"90m":                       "2026-10-15T10:30:00Z",
		"1.5h ago":                  "2026-10-15T10:30:00Z",
		"-2h":                       "2026-10-15T10:00:00Z",
		"1d12h":                     "2026-10-14T00:00:00Z",
		"2w":                        "2026-10-01T12:00:00Z",
	} {
		got, err := parseTime(text, now)
		require.NoError(t, err, text)
		assert.Equal(t, want, got.Format(time.RFC3339Nano), text)
	}
	for _, text := range []string{"", "ago", "7", "01/10/2026", "2026-02-30", "1..h", "0001-01-01", "99999w", "9999999999h"} {
		assert.Error(t, new(timeFlag).Set(text), text)
	}
}
