// Package web serves the file manager: the login form, one page and the scripts
// and styles that it loads. The page does its work through the API and WebDAV,
// like any other client, so this package must not know the rule or the store.
package web

import (
	"bytes"
	"crypto/rand"
	"embed"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"unicode"
	"unicode/utf8"

	"roledav/authz"
	"roledav/internal/credential"
	"roledav/internal/files"
	"roledav/internal/sso"
	"roledav/internal/visit"
)

// Options are what the pages need from the server.
type Options struct {
	Files       *files.Service
	Credentials *credential.Service

	// Login checks a password. Its errors are those of package identity.
	Login func(r *http.Request, name, password string) (authz.User, error)

	// BaseURL returns the site's address as the user sees it, with no slash at the end.
	BaseURL func(*http.Request) string

	// Negotiate offers a login by Kerberos. The server checks the ticket.
	Negotiate bool

	OIDC *OIDC // nil without a provider
}

// OIDC is the login at an OpenID Connect provider. Its errors are those of packages sso and identity.
type OIDC struct {
	Start    func(r *http.Request, next string) (login sso.Login, address string, err error)
	Finish   func(r *http.Request, login sso.Login) (authz.User, error)
	Required bool // only local accounts have a password
}

// policy lets a page load nothing from elsewhere. Scripts need a nonce, since
// 'self' would cover uploaded ones. Trusted Types with no policy makes every
// assignment of HTML from a script throw, so a file name cannot become markup.
const policy = "default-src 'none'; script-src 'nonce-%s'; style-src 'self'; img-src 'self'; media-src 'self'; " +
	"connect-src 'self'; frame-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'; " +
	"require-trusted-types-for 'script'; trusted-types 'none'"

//go:embed templates
var templateFiles embed.FS

var templates = template.Must(template.ParseFS(templateFiles, "templates/*.html"))

type site struct {
	Options
	assets  *assets
	origins http.CrossOriginProtection
}

// DeadLink is the page for every link that leads nowhere, whatever the reason.
const DeadLink = "/ui/dead-link"

// New returns the handler for "/", "/login", "/logout" and all under "/ui/".
// A request's context holds the user, if there is one.
func New(o Options) http.Handler {
	s := &site{Options: o, assets: loadAssets()}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", s.fileManager)
	mux.HandleFunc("GET /login", s.loginForm)
	mux.HandleFunc("POST /login", s.sameOrigin(s.passwordLogin))
	mux.HandleFunc("POST /logout", s.sameOrigin(s.logout))
	if o.Negotiate {
		mux.HandleFunc("POST /ui/sso", s.sameOrigin(s.singleSignOn))
	}
	if o.OIDC != nil {
		mux.HandleFunc("GET /login/oidc", s.startOIDC)
		mux.HandleFunc("GET "+sso.CallbackPath, s.finishOIDC)
	}
	mux.Handle("GET /ui/{build}/{name...}", s.assets)
	mux.HandleFunc("GET "+DeadLink, func(w http.ResponseWriter, _ *http.Request) {
		s.problem(w, http.StatusNotFound, "This link has ended, never existed, or is not for you. Ask whoever gave it to you.")
	})
	mux.HandleFunc("GET /", func(w http.ResponseWriter, _ *http.Request) {
		s.problem(w, http.StatusNotFound, "There is no page at this address.")
	})
	return mux
}

// A page is what the templates draw on.
type page struct {
	Static  string   // the folder of scripts and styles
	Modules []string // every script, so that they load side by side
	Nonce   string
	Title   string
	Problem string // what went wrong
	Notice  string

	Next, Name string // for the login form
	Negotiate  bool
	OIDC       *OIDC

	Account  files.Account // for the file manager
	KeysOnly bool          // the user has no password that a drive could use
	BaseURL  string
	Shares   bool // the server has shares, links or grants

	Visit *visit.Page
}

func (s *site) fileManager(w http.ResponseWriter, r *http.Request) {
	if files.UserFrom(r.Context()).ID == "" {
		to := "/login"
		if r.URL.RawQuery != "" {
			to += "?next=" + url.QueryEscape(r.URL.RequestURI())
		}
		http.Redirect(w, r, to, http.StatusSeeOther)
		return
	}
	account, err := s.Files.Me(r.Context())
	if err != nil {
		// The form, and not a dead end: another account may do better.
		s.showRefusal(w, err, page{Next: "/"})
		return
	}
	rules := s.Files.Rules().Config()
	s.render(w, http.StatusOK, "files.html", page{
		Shares: rules.Sharing != authz.Sharing{} || rules.Homes != nil,
		Title:  "Files", Account: account, BaseURL: s.BaseURL(r), Modules: s.assets.modules,
		KeysOnly: s.Credentials.NeedsSSO(files.UserFrom(r.Context())),
	})
}

func (s *site) problem(w http.ResponseWriter, status int, text string) {
	s.render(w, status, "problem.html", page{Title: http.StatusText(status), Problem: text})
}

func (s *site) render(w http.ResponseWriter, status int, name string, p page) {
	p.Nonce = rand.Text()
	p.Static = "/ui/" + s.assets.build
	var body bytes.Buffer
	if err := templates.ExecuteTemplate(&body, name, p); err != nil {
		http.Error(w, "the page could not be drawn: "+err.Error(), http.StatusInternalServerError)
		return
	}
	h := w.Header()
	h.Set("Content-Type", "text/html; charset=utf-8")
	h.Set("Content-Security-Policy", fmt.Sprintf(policy, p.Nonce))
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = w.Write(body.Bytes()) // fails only if the visitor has left
}

// sentence turns the text of an error into a sentence.
func sentence(text string) string {
	if text == "" {
		return ""
	}
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:] + "."
}
