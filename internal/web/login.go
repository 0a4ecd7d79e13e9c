package web

import (
	"errors"
	"net/http"
	"strconv"
	"strings"
	"time"

	"roledav/authz"
	"roledav/internal/credential"
	"roledav/internal/files"
	"roledav/internal/identity"
	"roledav/internal/refusal"
	"roledav/internal/sso"
)

const (
	maxFormSize   = 64 << 10
	directoryDown = "The directory cannot be reached. Try again in a moment."
)

// sameOrigin refuses a form that another site sent. A login carries no cookie
// yet, but a forged one would have the victim upload to a stranger's account.
func (s *site) sameOrigin(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		// Behind a proxy, Host may differ from the origin that the browser names.
		if s.origins.Check(r) != nil && r.Header.Get("Origin") != s.BaseURL(r) {
			s.problem(w, http.StatusForbidden, "This form was sent from another site, so it was ignored.")
			return
		}
		r.Body = http.MaxBytesReader(w, r.Body, maxFormSize)
		next(w, r)
	}
}

func (s *site) loginForm(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	p := page{Next: localPath(query.Get("next"))}
	switch query.Get("after") {
	case "logout":
		p.Notice = "You are logged out."
	case "expiry":
		p.Notice = "Your session has ended. Log in to go on."
	}
	s.showLogin(w, http.StatusOK, p)
}

func (s *site) showLogin(w http.ResponseWriter, status int, p page) {
	p.Title, p.Negotiate, p.OIDC = "Log in", s.Negotiate, s.OIDC
	s.render(w, status, "login.html", p)
}

// showRefusal shows the form with the words for an error.
func (s *site) showRefusal(w http.ResponseWriter, err error, p page) {
	status, text := refusal.Status(err)
	p.Problem = sentence(text)
	s.showLogin(w, status, p)
}

func (s *site) passwordLogin(w http.ResponseWriter, r *http.Request) {
	p := page{Next: localPath(r.FormValue("next")), Name: r.PostFormValue("name")}
	user, err := s.Login(r, p.Name, r.PostFormValue("password"))
	var throttled *identity.Throttled
	switch {
	case err == nil:
		s.startSession(w, r, user, "", p)
	case errors.As(err, &throttled):
		p.Problem = sentence(throttled.Error())
		w.Header().Set("Retry-After", strconv.Itoa(int(throttled.RetryAfter.Seconds())))
		s.showLogin(w, http.StatusTooManyRequests, p)
	case errors.Is(err, identity.ErrUnavailable):
		p.Problem = directoryDown
		s.showLogin(w, http.StatusServiceUnavailable, p)
	case errors.Is(err, identity.ErrBadLogin):
		p.Problem = "Wrong name or password."
		if s.OIDC != nil && s.OIDC.Required {
			p.Problem += " Only local accounts have a password here; everybody else uses single sign-on."
		}
		s.showLogin(w, http.StatusUnauthorized, p)
	default:
		s.showRefusal(w, err, p)
	}
}

// singleSignOn is the only page that asks for a ticket. A browser that has none
// may answer with a prompt of its own, so nobody is asked who did not choose it,
// and the refusal is the login form again.
func (s *site) singleSignOn(w http.ResponseWriter, r *http.Request) {
	p := page{Next: localPath(r.FormValue("next"))}
	// With no ticket after the word, the user is the cookie's, and a session must not renew itself.
	scheme, ticket, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	offered := strings.EqualFold(scheme, "Negotiate") && strings.TrimSpace(ticket) != ""
	if user := files.UserFrom(r.Context()); offered && user.ID != "" && user.Key == nil {
		s.startSession(w, r, user, "", p)
		return
	}
	if !offered {
		w.Header().Set("WWW-Authenticate", "Negotiate")
	}
	p.Problem = "Single sign-on did not work on this computer. Log in with your password."
	s.showLogin(w, http.StatusUnauthorized, p)
}

// startSession logs a user in. After OpenID Connect, state names that login; otherwise it is empty.
func (s *site) startSession(w http.ResponseWriter, r *http.Request, user authz.User, state string, p page) {
	ctx := files.WithUser(r.Context(), user)
	var token string
	var expires time.Time
	_, err := s.Files.Me(ctx) // refuses someone with no role
	if err == nil {
		err = s.endSession(r)
	}
	if err == nil && state == "" {
		token, expires, err = s.Credentials.StartSession(ctx, user)
	} else if err == nil {
		token, expires, err = s.Credentials.StartSSOSession(user, state, 2*sso.Lifetime)
	}
	if errors.Is(err, credential.ErrUnknown) {
		s.refuseOIDC(w, p.Next, sso.ErrStale)
		return
	}
	if err != nil {
		s.showRefusal(w, err, p)
		return
	}
	cookie := s.cookie(r)
	cookie.Value, cookie.Expires = token, expires
	http.SetCookie(w, cookie)
	// Not http.Redirect: it cleans the path, and so could undo localPath's check.
	w.Header().Set("Location", p.Next)
	w.WriteHeader(http.StatusSeeOther)
}

func (s *site) logout(w http.ResponseWriter, r *http.Request) {
	if err := s.endSession(r); err != nil {
		status, text := refusal.Status(err)
		s.problem(w, status, "You are still logged in. "+sentence(text))
		return
	}
	cookie := s.cookie(r)
	cookie.MaxAge = -1
	http.SetCookie(w, cookie)
	http.Redirect(w, r, "/login?after=logout", http.StatusSeeOther)
}

// endSession ends the session that the request names, if there is one.
func (s *site) endSession(r *http.Request) error {
	for _, c := range r.CookiesNamed(credential.Cookie) {
		if err := s.Credentials.EndSession(r.Context(), c.Value); err != nil {
			return err
		}
	}
	return nil
}

func (s *site) cookie(r *http.Request) *http.Cookie {
	return &http.Cookie{
		Name: credential.Cookie, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode,
		Secure: r.TLS != nil || strings.HasPrefix(s.BaseURL(r), "https:"),
	}
}

// localPath returns next if it stays on this site, and "/" if not. Browsers
// read a backslash as a slash, and drop tabs and line breaks.
func localPath(next string) string {
	if !strings.HasPrefix(next, "/") || strings.HasPrefix(next, "//") || strings.ContainsAny(next, "\\\t\r\n") {
		return "/"
	}
	return next
}
