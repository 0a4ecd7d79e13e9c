package server

import (
	"bytes"
	"encoding/json"
	"net/netip"
	"testing"
	"time"

	"roledav/internal/rawname"
)

func FuzzAuditLine(f *testing.F) {
	for _, path := range []string{"B/plain.txt", `a "quote" and a \`, "two\nlines", "ü\u2028", "not UTF-8 \xff", "<&>\x7f"} {
		f.Add(path)
	}
	f.Fuzz(func(t *testing.T, path string) {
		l := line{Time: time.Unix(1, 5).UTC(), Action: "read", Path: path, From: netip.MustParseAddr("::1")}
		text := l.appendJSON(nil)
		var got map[string]string
		if err := json.Unmarshal(text, &got); err != nil || bytes.IndexByte(text, '\n') != len(text)-1 {
			t.Fatalf("%q is not one line of JSON: %v", text, err)
		}
		if got["path"] != rawname.Escape(path) || got["from"] != "::1" || got["time"] != "1970-01-01T00:00:01.000000005Z" {
			t.Errorf("%q came back as %q", path, got)
		}
	})
}
