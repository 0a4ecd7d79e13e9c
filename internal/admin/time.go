package admin

import (
	"strings"
	"time"

	"roledav/internal/config"
	"roledav/internal/refusal"
)

// ParseTime reads a moment in the past: RFC 3339, a date with or without a time in
// the zone of now, or an age such as "2h" or "1d 12h".
func ParseTime(text string, now time.Time) (time.Time, error) {
	text = strings.Join(strings.Fields(text), " ")
	if age, ok := config.ParseDuration(strings.TrimSuffix(text, " ago")); ok {
		return now.Add(-age), nil
	}
	moment := strings.ToUpper(strings.Replace(text, " ", "T", 1))
	for _, clock := range []string{"T15:04:05", "T15:04", ""} {
		for _, zone := range []string{"", "Z07:00", " Z07:00", "Z0700", " Z0700"} {
			if t, err := time.ParseInLocation(time.DateOnly+clock+zone, moment, now.Location()); err == nil {
				return t, nil
			}
		}
	}
	return time.Time{}, refusal.New(refusal.ErrBadRequest,
		`%.80q is not a time; write one like "2030-01-31 14:05" or "2030-01-31T14:05:00Z", or an age like "2h" or "3d"`, text)
}
