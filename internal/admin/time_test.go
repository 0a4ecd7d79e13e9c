package admin

import (
	"testing"
	"time"
)

func TestParseTime(t *testing.T) {
	now := time.Date(2030, 6, 10, 12, 0, 0, 0, time.FixedZone("east", 2*3600))
	for text, want := range map[string]string{
		"2h": "2030-06-10T08:00:00Z", "1d 12h": "2030-06-08T22:00:00Z", " 90 min ago ": "2030-06-10T08:30:00Z", "1w": "2030-06-03T10:00:00Z",
		"2030-06-01": "2030-05-31T22:00:00Z", "2030-06-01 14:05": "2030-06-01T12:05:00Z", "2030-06-01T14:05:09": "2030-06-01T12:05:09Z",
		"2030-06-01  9:05": "2030-06-01T07:05:00Z", "2030-06-01t14:05:09.25z": "2030-06-01T14:05:09.25Z",
		"2030-06-01T14:05:09-05:00": "2030-06-01T19:05:09Z", "2030-06-01 14:05:09 +0100": "2030-06-01T13:05:09Z",
		"": "", "2": "", "-2h": "", "6M": "", "yesterday": "", "01/06/2030": "", "2030-13-01": "", "2030-06-01 25:00": "", "999999w": "",
	} {
		got, err := ParseTime(text, now)
		if (err != nil) != (want == "") || err == nil && got.UTC().Format(time.RFC3339Nano) != want {
			t.Errorf("%q is read as %v, %v; want %q", text, got, err, want)
		}
	}
}
