package config

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

const day = 24 * time.Hour

// The pattern keeps commas from humanize, which would read "1,5GB" as 15 GB.
var sizePattern = regexp.MustCompile(`^\d+(\.\d+)? ?[A-Za-z]*$`)

// size reads a limit in bytes. It is 0 if there is none.
func (t *table) size(name string) int64 {
	text, ok := t.quantity(name, `a size like "10GB"`)
	if !ok {
		return 0
	}
	n, err := humanize.ParseBytes(text)
	switch {
	case err != nil || !sizePattern.MatchString(text) || n > math.MaxInt64:
		t.refuse(name, `%q is not a size; write it like "500MB", "1.5GB" or "2GiB"`, text)
	case n == 0:
		t.refuse(name, "must be more than 0; leave the key out for no limit")
	default:
		return int64(n)
	}
	return 0
}

func (t *table) duration(name string, otherwise time.Duration) time.Duration {
	text, ok := t.quantity(name, `a time like "60s"`)
	if !ok {
		return otherwise
	}
	d, ok := ParseDuration(text)
	if !ok {
		t.refuse(name, `%q is not a time; write a number and a unit (ms, s, m, h, d or w), like "60s", "1h30m" or "30d"`, text)
		return otherwise
	}
	return d
}

func (t *table) positiveDuration(name string, otherwise time.Duration) time.Duration {
	d := t.duration(name, otherwise)
	if d == 0 {
		t.refuse(name, "must be more than 0")
	}
	return d
}

func (t *table) count(name string, otherwise int) int {
	text, ok := t.quantity(name, "a whole number")
	if !ok {
		return otherwise
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 0 {
		t.refuse(name, "%q is not a whole number of 0 or more", text)
	}
	return n
}

// quantity reads a size, a time or a count as text, with or without quotes.
func (t *table) quantity(name, want string) (string, bool) {
	switch value := t.get(name).(type) {
	case nil:
	case string:
		return strings.Join(strings.Fields(value), " "), true
	case int64:
		return fmt.Sprint(value), true
	default:
		t.wrongType(name, want, value)
	}
	return "", false
}

var (
	durationPart = regexp.MustCompile(`^(\d+(?:\.\d+)?) ?([a-z]+) ?`)

	// Units are in lower case only: "6M" may have meant months.
	durationUnits = map[string]time.Duration{
		"ms": time.Millisecond,
		"s":  time.Second, "sec": time.Second, "second": time.Second, "seconds": time.Second,
		"m": time.Minute, "min": time.Minute, "minute": time.Minute, "minutes": time.Minute,
		"h": time.Hour, "hour": time.Hour, "hours": time.Hour,
		"d": day, "day": day, "days": day,
		"w": 7 * day, "week": 7 * day, "weeks": 7 * day,
	}
)

// ParseDuration is time.ParseDuration with days and weeks, and without signs.
func ParseDuration(text string) (time.Duration, bool) {
	if text == "0" || text == "" {
		return 0, text != ""
	}
	var sum float64
	for text != "" {
		part := durationPart.FindStringSubmatch(text)
		if part == nil || durationUnits[part[2]] == 0 {
			return 0, false
		}
		n, err := strconv.ParseFloat(part[1], 64)
		if err != nil {
			return 0, false
		}
		sum, text = sum+n*float64(durationUnits[part[2]]), text[len(part[0]):]
	}
	return time.Duration(math.Round(sum)), sum < math.MaxInt64
}
