package casefold

import (
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Two names share a key exactly if Go calls their composed forms equal but for case, and a path's key is that of its names.
func FuzzKey(f *testing.F) {
	f.Add("Straße É", "STRAẞE e\u0301")
	f.Add("\u212a\xff", "k\xfe")
	f.Fuzz(func(t *testing.T, a, b string) {
		if utf8.ValidString(a) && utf8.ValidString(b) && Equal(a, b) != strings.EqualFold(norm.NFC.String(a), norm.NFC.String(b)) {
			t.Fatalf("%+q and %+q have the keys %+q and %+q", a, b, Key(a), Key(b))
		}
		if got := Key(a + "/" + b); got != Key(a)+"/"+Key(b) {
			t.Fatalf("%+q and %+q give the path %+q", a, b, got)
		}
	})
}
