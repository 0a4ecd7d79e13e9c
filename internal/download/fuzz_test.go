package download

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
)

// An escaped path needs no further escaping in XML or a header, and is read back as it was.
func FuzzEscapedPath(f *testing.F) {
	f.Add("/B/a b+c%20&<é>\";\r\n\xff")
	f.Fuzz(func(t *testing.T, path string) {
		escaped := string(AppendEscapedPath(nil, path))
		unsafe := strings.ContainsFunc(escaped, func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`"'&<>;,?#+\`, r) })
		if back, err := url.PathUnescape(escaped); err != nil || back != path || unsafe {
			t.Fatalf("%q is written as %q", path, escaped)
		}
	})
}

// A Range in bytes reaches net/http whole, one in another unit does not, and the request itself stays as it was.
func FuzzRangeUnit(f *testing.F) {
	f.Add("Bytes", "0-1,5-")
	f.Add("pages", "1=2")
	f.Fuzz(func(t *testing.T, unit, ranges string) {
		unit, _, _ = strings.Cut(unit, "=")
		r, want := &http.Request{Header: http.Header{"Range": {unit + "=" + ranges}}}, ""
		if strings.EqualFold(unit, "bytes") {
			want = "bytes=" + ranges
		}
		if got := withByteRange(r).Header.Get("Range"); got != want || r.Header.Get("Range") != unit+"="+ranges {
			t.Fatalf("%s=%s becomes %q", unit, ranges, got)
		}
	})
}
