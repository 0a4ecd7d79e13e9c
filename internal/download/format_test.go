package download

import (
	"net/http"
	"testing"
	"time"
)

func FuzzTimes(f *testing.F) {
	f.Add(int64(0))
	f.Add(int64(1) << 62)
	f.Add(int64(-1) << 62)
	for day := range int64(40) { // each weekday and month, on both sides of 1970
		f.Add((day-20)*9*86400 + day*2161)
	}
	f.Fuzz(func(t *testing.T, seconds int64) {
		at := time.Unix(seconds, 0)
		if got, want := string(AppendHTTPTime(nil, at)), showable(at).Format(http.TimeFormat); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		if got, want := string(AppendISOTime(nil, at)), showable(at).Format(time.RFC3339); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}
