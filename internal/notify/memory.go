package notify

import (
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"time"
)

// longestWait is how long findings that keep coming are gathered into one summary.
const longestWait = time.Hour

// memory is what one target has been told of one rule.
type memory struct {
	// Announced maps the hash of a key to when its finding went away, in Unix seconds, or to zero.
	Announced map[uint64]int64 `cbor:"announced"`
	// Waiting counts the findings that were new in the last round, and WaitingSince is when the first of them was seen.
	Waiting      int   `cbor:"waiting"`
	WaitingSince int64 `cbor:"waiting_since"`
}

func hashOf(text string) uint64 {
	sum := sha256.Sum256([]byte(text))
	return binary.BigEndian.Uint64(sum[:])
}

// observe takes one round's findings, and returns those to announce now. New ones wait
// until a round finds as many as the one before it, so that a burst gives one summary.
func (m *memory) observe(findings []finding, keep time.Duration, now time.Time) (due []finding) {
	present := map[uint64]bool{}
	for _, each := range findings {
		key := hashOf(each.Key)
		if _, announced := m.Announced[key]; !announced && !present[key] {
			due = append(due, each)
		}
		present[key] = true
	}
	for key, gone := range m.Announced {
		if present[key] {
			m.Announced[key] = 0
		} else if gone == 0 {
			m.Announced[key] = now.Unix()
		}
	}
	crowded := len(m.Announced) > 2*maxFindings
	maps.DeleteFunc(m.Announced, func(_ uint64, gone int64) bool { return gone != 0 && (crowded || now.Sub(time.Unix(gone, 0)) > keep) })

	steady := len(due) == m.Waiting
	if m.Waiting == 0 && len(due) > 0 {
		m.WaitingSince = now.Unix()
	}
	if m.Waiting = len(due); steady || now.Sub(time.Unix(m.WaitingSince, 0)) >= longestWait {
		return due
	}
	return nil
}

func (m *memory) noteAnnounced(findings []finding) {
	if m.Announced == nil {
		m.Announced = map[uint64]int64{}
	}
	for _, each := range findings {
		m.Announced[hashOf(each.Key)], m.Waiting = 0, 0
	}
}
