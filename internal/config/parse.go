package config

import (
	"errors"
	"fmt"
	"math"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

// Text and the functions below are the parsers for Add. An error completes a sentence that begins
// with the setting's name. It never quotes the value, which may be a secret.
func Text(text string) (string, error) {
	if strings.Contains(text, "\n") {
		return "", errors.New("holds several lines, but takes one value")
	}
	return text, nil
}

// List splits at commas and line ends.
func List(text string) ([]string, error) {
	var items []string
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		for item := range strings.SplitSeq(line, ",") {
			if item = strings.TrimSpace(item); item == "" {
				return nil, errors.New("has an empty entry; remove the stray comma")
			}
			items = append(items, item)
		}
	}
	return items, nil
}

// OneOf takes one of the choices.
func OneOf(choices ...string) func(string) (string, error) {
	return func(text string) (string, error) {
		if !slices.Contains(choices, text) {
			return "", fmt.Errorf("is not one of %s", strings.Join(choices, ", "))
		}
		return text, nil
	}
}

// Between takes a whole number within the bounds.
func Between(least, most int) func(string) (int, error) {
	return func(text string) (int, error) {
		number, err := strconv.Atoi(text)
		if err != nil || number < least || number > most {
			return 0, fmt.Errorf("is not a whole number from %d to %d", least, most)
		}
		return number, nil
	}
}

// Rate takes a number that is not negative.
func Rate(text string) (float64, error) {
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || number < 0 || math.IsNaN(number) || math.IsInf(number, 0) {
		return 0, errors.New("is not a number of 0 or more")
	}
	return number, nil
}

// Duration takes a time span that is not negative.
func Duration(text string) (time.Duration, error) {
	duration, err := time.ParseDuration(text)
	if err != nil || duration < 0 {
		return 0, errors.New("is not a duration such as 90s, 15m or 72h")
	}
	return duration, nil
}

// Size takes a positive number of bytes, with or without a unit.
func Size(text string) (int64, error) {
	size, err := humanize.ParseBytes(text)
	if err != nil || size == 0 || size > math.MaxInt64 {
		return 0, errors.New("is not a size such as 512MiB or 2GiB")
	}
	return int64(size), nil
}

// Address takes host:port.
func Address(text string) (string, error) {
	_, port, err := net.SplitHostPort(text)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		return "", errors.New("is not host:port, such as 127.0.0.1:8080")
	}
	return text, nil
}

// WebURL takes an http or https URL, and drops a final slash.
func WebURL(text string) (string, error) {
	address, err := url.Parse(text)
	if err != nil || (address.Scheme != "http" && address.Scheme != "https") || address.Hostname() == "" {
		return "", errors.New("is not a URL that begins with http:// or https://")
	}
	if address.User != nil || address.RawQuery != "" || address.Fragment != "" {
		return "", errors.New("must not have a user, a query or a fragment")
	}
	return strings.TrimRight(text, "/"), nil
}

func webURLs(text string) ([]string, error) {
	addresses, err := List(text)
	for i := 0; i < len(addresses) && err == nil; i++ {
		addresses[i], err = WebURL(addresses[i])
	}
	return addresses, err
}

func pollInterval(text string) (time.Duration, error) {
	const shortest = 100 * time.Millisecond
	interval, err := Duration(text)
	if interval > 0 && interval < shortest {
		return 0, errors.New("is shorter than " + shortest.String() + "; 0 turns polling off")
	}
	return interval, err
}
