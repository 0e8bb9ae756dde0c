package config

import (
	"errors"
	"regexp"
	"strconv"
	"time"
)

// Retention says how long raw payloads are kept.
type Retention struct {
	// Raw is zero to keep them for ever.
	Raw time.Duration
}

// Declare implements Group.
func (r *Retention) Declare(set *Set) {
	Add(set, &r.Raw, retention, Spec{Name: "RAW_RETENTION", Help: "`duration`, such as 400d, after which raw payloads are deleted; facts stay (default: keep for ever)"})
}

var (
	inDays    = regexp.MustCompile(`^(\d{1,5})d$`)
	inMinutes = regexp.MustCompile(`^[\d.]+m$`)
)

func retention(text string) (time.Duration, error) {
	if days := inDays.FindStringSubmatch(text); days != nil {
		count, _ := strconv.Atoi(days[1]) // It is digits.
		return time.Duration(count) * 24 * time.Hour, nil
	}
	// Taking six months for six minutes would delete what cannot be had again.
	if inMinutes.MatchString(text) {
		return 0, errors.New("could mean minutes or months; give it in days, such as 180d")
	}
	duration, err := Duration(text)
	if err != nil {
		return 0, errors.New("is not a duration such as 400d or 72h")
	}
	return duration, nil
}
