package sso

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"net/url"
	"strconv"
	"time"
)

// Lifetime is how long a person may take at the provider.
const Lifetime = 30 * time.Minute

// A Login is one login under way, as text that a cookie can carry. Only the
// browser that began it has it. The state, the nonce and the PKCE verifier are
// digests of the whole text, so none of them reveals another, and a Login that
// was changed fits none of them.
type Login string

func newLogin(callback, next string, now time.Time) Login {
	return Login(url.Values{
		"secret": {rand.Text()}, "began": {strconv.FormatInt(now.Unix(), 10)}, "callback": {callback}, "next": {next},
	}.Encode())
}

func (l Login) field(name string) string {
	fields, _ := url.ParseQuery(string(l)) // what is damaged is missing
	return fields.Get(name)
}

// Next returns the page that the person wanted. It comes from the browser, so check it before use.
func (l Login) Next() string { return l.field("next") }

// State returns the name under which the provider's answer refers to the login.
func (l Login) State() string { return l.derive("state") }

func (l Login) nonce() string    { return l.derive("nonce") }
func (l Login) verifier() string { return l.derive("verifier") }

func (l Login) derive(purpose string) string {
	sum := sha256.Sum256([]byte(purpose + " " + string(l)))
	return base64.RawURLEncoding.EncodeToString(sum[:])
}

func (l Login) underWay(now time.Time) bool {
	began, err := strconv.ParseInt(l.field("began"), 10, 64)
	return err == nil && now.Sub(time.Unix(began, 0)).Abs() < Lifetime
}
