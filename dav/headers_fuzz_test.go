package dav

import (
	"io"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// A PUT's body is read to its end only if it is all that Content-Range and Finder's header announce.
func FuzzAnnouncedLength(f *testing.F) {
	f.Add("bytes 0-4/5", "5", uint16(5))
	f.Add("Bytes */0", "", uint16(0))
	f.Add("bytes 0--1/0", "9", uint16(0))
	f.Add("bytes 1-4/5", "", uint16(4))
	form := regexp.MustCompile(`^bytes (?:0-(-?\d+)|\*)/(\d+)$`)
	f.Fuzz(func(t *testing.T, contentRange, expected string, size uint16) {
		h := http.Header{"X-Expected-Entity-Length": {expected}}
		if contentRange != "" {
			h.Set("Content-Range", contentRange)
		}
		r := &request{Request: &http.Request{Header: h, ContentLength: -1, Body: io.NopCloser(strings.NewReader(strings.Repeat("x", int(size))))}}
		body, least, err := r.body()
		if err == nil {
			_, err = io.Copy(io.Discard, body)
		}
		if err != nil {
			return
		}
		number := func(text string) int { n, _ := strconv.Atoi(text); return n }
		m := form.FindStringSubmatch(strings.ToLower(contentRange))
		whole := m != nil && number(m[2]) == int(size) && (m[1] == "" && size == 0 || number(m[1]) == int(size)-1)
		if contentRange != "" && !whole || least > int64(size) || number(expected) > int(size) {
			t.Fatalf("%d bytes pass for %q and %q", size, contentRange, expected)
		}
	})
}

// A list of sound tags is read as it was written, and no other text makes a condition vanish.
func FuzzETags(f *testing.F) {
	f.Add(`a,b"W/ "*`)
	f.Add(` W/"x" ,, y`)
	f.Fuzz(func(t *testing.T, text string) {
		if got := parseETags([]string{text}); trimSpace(text) != "" && got == nil || len(got) > len(text) {
			t.Fatalf("%q is read as %q", text, got)
		}
		var tags []string
		for i, opaque := range strings.Split(text, `"`) {
			tags = append(tags, []string{"", "W/"}[i%2]+`"`+opaque+`"`)
		}
		if got := parseETags([]string{strings.Join(tags, " ,\t")}); !slices.Equal(got, tags) {
			t.Fatalf("%q is read as %q", tags, got)
		}
	})
}
