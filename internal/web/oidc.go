package web

import (
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"roledav/internal/identity"
	"roledav/internal/sso"
)

const (
	maxPending = 3    // logins that one browser may have under way, each with a cookie that every request carries
	maxNext    = 2000 // bytes of the page to return to, escaped; a cookie ends at 4,096
)

// startOIDC answers a link and not a form, since the page's policy lets no form lead to another site.
func (s *site) startOIDC(w http.ResponseWriter, r *http.Request) {
	next := localPath(r.URL.Query().Get("next"))
	if len(url.QueryEscape(next)) > maxNext {
		next = "/"
	}
	login, address, err := s.OIDC.Start(r, next)
	if err != nil {
		s.refuseOIDC(w, next, err)
		return
	}
	prefix := s.loginCookie(r, "").Name
	pending := slices.DeleteFunc(r.Cookies(), func(c *http.Cookie) bool { return !strings.HasPrefix(c.Name, prefix) })
	for _, oldest := range pending[:max(0, len(pending)+1-maxPending)] {
		s.forgetLogin(w, r, strings.TrimPrefix(oldest.Name, prefix))
	}
	cookie := s.loginCookie(r, login.State())
	cookie.Value, cookie.MaxAge = string(login), int(sso.Lifetime.Seconds())
	http.SetCookie(w, cookie)
	w.Header().Set("Cache-Control", "no-store")
	http.Redirect(w, r, address, http.StatusSeeOther)
}

func (s *site) finishOIDC(w http.ResponseWriter, r *http.Request) {
	var login sso.Login
	state := r.URL.Query().Get("state")
	if cookie, err := r.Cookie(s.loginCookie(r, state).Name); err == nil {
		login = sso.Login(cookie.Value)
		s.forgetLogin(w, r, state)
	}
	next := localPath(login.Next())
	user, err := s.OIDC.Finish(r, login)
	if err != nil {
		s.refuseOIDC(w, next, err)
		return
	}
	w.Header().Set("Cache-Control", "no-store")
	s.startSession(w, r, user, login.State(), page{Next: next})
}

// refuseOIDC shows the form again, with words of its own: those in the provider's answer may be anybody's.
func (s *site) refuseOIDC(w http.ResponseWriter, next string, err error) {
	status, problem := http.StatusUnauthorized, "Single sign-on did not work. Try again, or ask your administrator."
	switch {
	case errors.Is(err, sso.ErrUnavailable):
		status, problem = http.StatusServiceUnavailable, "Single sign-on cannot be reached. Try again in a moment."
	case errors.Is(err, identity.ErrUnavailable):
		status, problem = http.StatusServiceUnavailable, directoryDown
	case errors.Is(err, sso.ErrStale):
		problem = "This login took too long, was used already, or began in another browser. Try again."
	case errors.Is(err, identity.ErrBadLogin):
		problem = "Single sign-on worked, but you have no active account here. Ask your administrator."
	}
	s.showLogin(w, status, page{Next: next, Problem: problem})
}

// loginCookie is named after its login, so that two tabs do not undo each other's.
// With __Host-, no neighbouring site can plant a login of its own in the browser.
func (s *site) loginCookie(r *http.Request, state string) *http.Cookie {
	cookie := s.cookie(r)
	if cookie.Name = "roledav_login_" + state; cookie.Secure {
		cookie.Name = "__Host-" + cookie.Name
	}
	return cookie
}

func (s *site) forgetLogin(w http.ResponseWriter, r *http.Request, state string) {
	cookie := s.loginCookie(r, state)
	cookie.MaxAge = -1
	http.SetCookie(w, cookie)
}
