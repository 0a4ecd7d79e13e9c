package tus

import (
	"encoding/base64"
	"errors"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"roledav/internal/refusal"
)

// An upload that is accepted has the length and the path that its client wrote, and a time that its row can store.
func FuzzCreation(f *testing.F) {
	f.Add("9", "/B/Übersicht.txt", "1700000000.5", "flag,,note YQ==")
	f.Add("1152921504606846975", "a", "-34359738368", "path Yg")
	f.Add("+1", "a/", "x", " ")
	f.Fuzz(func(t *testing.T, length, path, mtime, more string) {
		encode := func(s string) string { return base64.StdEncoding.EncodeToString([]byte(s)) }
		lines := []string{more, "path " + encode(path) + ", mtime " + encode(mtime)}
		asked, err := readCreation(http.Header{"Upload-Length": {length}, "Upload-Metadata": lines})
		if err != nil {
			if !errors.Is(err, refusal.ErrBadRequest) || len(err.Error()) > 600 {
				t.Fatalf("it is refused with %q", err)
			}
			return
		}
		if asked.Name != path || !utf8.ValidString(path) || len(asked.Metadata) > maxMetadata {
			t.Fatalf("%q is read as %q", lines, asked.Name)
		}
		if asked.Length < 0 || strings.TrimLeft(strconv.FormatInt(asked.Length, 10), "0") != strings.TrimLeft(length, "0") {
			t.Fatalf("the length %q is read as %d", length, asked.Length)
		}
		if _, err := asked.Modified.MarshalJSON(); err != nil {
			t.Fatalf("the time %q cannot be stored: %v", mtime, err)
		}
	})
}
