package visit

import (
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"roledav/authz"
	"roledav/internal/files"
	"roledav/store"
)

// The address of a name in a link leads back to that link and that name.
func FuzzAddress(f *testing.F) {
	f.Add("TOKEN/a/", "b c/100%?#\xff", true)
	f.Fuzz(func(t *testing.T, asked, name string, folder bool) {
		r := &http.Request{URL: &url.URL{Path: Prefix + asked}}
		token, _ := split(r)
		href := address(r, name, folder)
		u, err := url.Parse(href)
		if err != nil || u.Host != "" || strings.ContainsAny(href, `"'<>&`) {
			t.Fatalf("%q has the address %q (%v)", name, href, err)
		}
		if gotToken, gotName := split(&http.Request{URL: u}); gotToken != token || gotName != strings.Trim(name, "/") {
			t.Fatalf("%q leads to %q in %q", href, gotName, gotToken)
		}
	})
}

// No cookie proves a link's password but the one that was given for that link, that password and a time still to come.
func FuzzProof(f *testing.F) {
	now, dir := time.Unix(1_900_000_000, 0), f.TempDir()
	s, err := store.Open(store.Options{StateDir: filepath.Join(dir, "state"), Main: store.Storage{Path: filepath.Join(dir, "files")}, NoSync: true, Now: func() time.Time { return now }})
	if err != nil {
		f.Fatal(err)
	}
	f.Cleanup(func() { _ = s.Close() })
	rules, err := authz.Compile(authz.Config{})
	if err != nil {
		f.Fatal(err)
	}
	h := &Handler{}
	if h.Files, err = files.New(files.Options{Store: s, Rules: rules}); err != nil {
		f.Fatal(err)
	}
	link := files.Visit{ID: "link", PasswordHash: "hash"}
	given := proof(link, now.Unix()+60)
	for _, seed := range []string{
		given, "+" + given, "9" + given, proof(link, now.Unix()),
		proof(files.Visit{ID: "other", PasswordHash: "hash"}, now.Unix()+60), proof(files.Visit{ID: "link", PasswordHash: "other"}, now.Unix()+60),
	} {
		f.Add(cookieName + "=" + seed)
	}
	f.Fuzz(func(t *testing.T, cookies string) {
		proves := func(header string) bool {
			return h.hasProof(&http.Request{Header: http.Header{"Cookie": {header}}}, link)
		}
		if proves(cookies) && !strings.Contains(cookies, given) || cookies != cookieName+"="+given && proves(cookies) && !strings.ContainsAny(cookies, "; \t\r\n\"") {
			t.Fatalf("%q passes", cookies)
		}
		if len(cookies) < 1000 && !proves(cookies+"; "+cookieName+"="+given) {
			t.Fatalf("%q hides the proof that follows it", cookies)
		}
	})
}
