package sso

import (
	"net/http"
	"testing"
	"time"
)

// A login passes through its cookie whatever it holds, and any other text has another state.
func FuzzLogin(f *testing.F) {
	f.Add("https://files.example.org/login/oidc/callback", `/a b;"é"&began=1`, "began=1900000000&next=%zz")
	f.Add("", "", "began=9223372036854775807")
	now := time.Unix(1_900_000_000, 0)
	f.Fuzz(func(t *testing.T, callback, next, other string) {
		login := newLogin(callback, next, now)
		cookies, err := http.ParseCookie((&http.Cookie{Name: "login", Value: string(login)}).String())
		if err != nil {
			t.Fatal(err)
		}
		back := Login(cookies[0].Value)
		if back.State() != login.State() || back.Next() != next || back.field("callback") != callback || !back.underWay(now) || back.underWay(now.Add(Lifetime)) {
			t.Fatalf("%q comes back as %q", login, back)
		}
		if changed := login + Login(other); other != "" && changed.State() == login.State() {
			t.Fatalf("%q has the state of %q", changed, login)
		}
		if l := Login(other); l.underWay(now) && l.underWay(now.Add(2*Lifetime)) {
			t.Fatalf("%q does not end", l)
		}
	})
}
