package rawname

import (
	"strings"
	"testing"
	"unicode/utf8"
)

func TestEscape(t *testing.T) {
	for path, want := range map[string]string{
		"a/100% Ü":                 "a/100% Ü",
		"100%/\xdcbersicht 5%.doc": "100%/%DCbersicht 5%25.doc",
		"ü\xff/\uFFFD":             "ü%FF/\uFFFD",
	} {
		if got := Escape(path); got != want {
			t.Errorf("Escape(%q) is %q, want %q", path, got, want)
		}
	}
	for _, text := range []string{"plain", "a%20b", "%C3%9C", "%dc", "%DC%2F", "%DC%00", "%DC%", "%2E%2E"} {
		if name, ok := Unescape(text); ok {
			t.Errorf("%q is taken for %q", text, name)
		}
	}
}

func FuzzRoundTrip(f *testing.F) {
	f.Add("\xdc%DC%25\xe2\x82")
	f.Fuzz(func(t *testing.T, name string) {
		if utf8.ValidString(name) || strings.Contains(name, "/") {
			return
		}
		text := Escape(name)
		if back, ok := Unescape(text); !ok || back != name || !utf8.ValidString(text) {
			t.Fatalf("%q becomes %q, and then %q", name, text, back)
		}
	})
}
