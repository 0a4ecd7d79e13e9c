package web

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

// The page to return to after a login is on this site, also once net/http has tidied it and a browser has read it.
func FuzzNext(f *testing.F) {
	for _, seed := range []string{"/#/B/a b", "//other.test", `/\other.test`, "/\t/other.test", "/.//other.test", "/a/../\\other.test", "https://other.test"} {
		f.Add(seed)
	}
	asBrowsersRead := strings.NewReplacer("\t", "", "\r", "", "\n", "", `\`, "/") // the WHATWG's URL standard
	f.Fuzz(func(t *testing.T, next string) {
		w := httptest.NewRecorder()
		http.Redirect(w, httptest.NewRequest(http.MethodPost, "/login", nil), localPath(next), http.StatusSeeOther)
		for _, address := range []string{localPath(next), w.Header().Get("Location")} {
			if read := asBrowsersRead.Replace(address); !strings.HasPrefix(read, "/") || strings.HasPrefix(read, "//") {
				t.Fatalf("%q leads to %q", next, address)
			}
		}
	})
}
