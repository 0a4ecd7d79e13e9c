package admin

import (
	"errors"
	"strings"
	"testing"
	"time"

	"roledav/internal/refusal"
)

// A moment comes back from the forms that the manual names, RFC 3339 is read as Go reads it, and an age never lies ahead.
func FuzzParseTime(f *testing.F) {
	for _, seed := range []string{"1d 12h ago", "2030-01-31 14:05", "2030-01-31t14:05:00.5+0100", "2030-01-31T14:05:00-08:00", "15250w"} {
		f.Add(seed, uint32(1_900_000_000))
	}
	now := time.Date(2030, 2, 1, 0, 0, 0, 0, time.FixedZone("", 2*60*60))
	f.Fuzz(func(t *testing.T, text string, seconds uint32) {
		moment := time.Unix(int64(seconds), 0).In(now.Location())
		for _, form := range []string{moment.Format(time.DateTime), moment.Format(time.RFC3339), moment.UTC().Format(time.RFC3339)} {
			if got, err := ParseTime(form, now); err != nil || !got.Equal(moment) {
				t.Fatalf("%q is read as %v, %v", form, got, err)
			}
		}
		got, err := ParseTime(text, now)
		if want, notRFC := time.Parse(time.RFC3339, text); notRFC == nil && (err != nil || !got.Equal(want)) {
			t.Fatalf("%q is read as %v, %v", text, got, err)
		}
		if err != nil && !errors.Is(err, refusal.ErrBadRequest) || err == nil && got.After(now) && !strings.Contains(text, "-") {
			t.Fatalf("%q is read as %v, %v", text, got, err)
		}
	})
}
