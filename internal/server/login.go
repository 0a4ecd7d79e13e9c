package server

import (
	"encoding/base64"
	"errors"
	"net/http"
	"strconv"
	"strings"

	"roledav/authz"
	"roledav/internal/credential"
	"roledav/internal/files"
	"roledav/internal/identity"
	"roledav/internal/refusal"
	"roledav/store"
)

// A challenge is the set of logins that a 401 offers.
type challenge struct{ basic, negotiate bool }

func (c challenge) addTo(h http.Header) {
	if c.negotiate {
		h.Add("WWW-Authenticate", "Negotiate")
	}
	if c.basic {
		h.Add("WWW-Authenticate", `Basic realm="roledav", charset="UTF-8"`)
	}
}

func (x *exchange) offer(r *http.Request) challenge {
	if x.route == routePage || x.crossOrigin || r.Header.Get("X-Requested-With") == "roledav" {
		return challenge{} // a page has a form of its own, and the browser must not prompt
	}
	return challenge{basic: true, negotiate: x.set.cfg.Identity.Keytab != ""}
}

var errNoLogin = errors.New("log in first")

// admit puts the user into the request's context, or answers the request.
func (s *Server) admit(x *exchange, r *http.Request) bool {
	x.challenge = x.offer(r)
	scheme, value, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	value = strings.TrimSpace(value)
	// A browser adds a cached password or a ticket as readily as a cookie.
	if !x.crossOrigin && (!strings.EqualFold(scheme, "Bearer") || value == "") {
		if err := x.set.origins.Check(r); err != nil {
			s.metrics.refusals[refusedOrigin].Inc()
			x.refuse(http.StatusForbidden, "a page of another site may not send this request")
			return false
		}
	}
	user, err := s.identify(x, r, scheme, value)
	switch {
	case err == nil:
		*r = *r.WithContext(files.WithUser(x, user))
		return true
	case errors.Is(err, errNoLogin) && x.route == routeLink:
		return true // it may be public
	case x.route == routePage && !outageStops(r.URL.Path, err):
		return true // the login form must show whatever is wrong with the login
	}
	s.refuseLogin(x, err)
	return false
}

// outageStops reports whether a login could not be checked for a page that would take that for a refusal.
func outageStops(page string, err error) bool {
	return (page == "/" || page == "/ui/sso") && (errors.Is(err, identity.ErrUnavailable) || errors.Is(err, store.ErrUnavailable))
}

func (s *Server) identify(x *exchange, r *http.Request, scheme, value string) (authz.User, error) {
	switch {
	case value == "": // Office probes with a bare "Bearer"
	case strings.EqualFold(scheme, "Basic"):
		name, password, ok := r.BasicAuth()
		if !ok {
			return authz.User{}, identity.ErrBadLogin
		}
		if credential.IsKey(password) {
			return s.byKey(x, name, password)
		}
		x.via = "password"
		return x.set.identity.Login(x, name, password, x.from)
	case strings.EqualFold(scheme, "Bearer"):
		return s.byKey(x, "", value)
	case strings.EqualFold(scheme, "Negotiate"), strings.EqualFold(scheme, "NTLM"):
		// Offered Negotiate again, a client would fail the same way and never ask for a password.
		x.via, x.challenge.negotiate = "kerberos", false
		token, err := base64.StdEncoding.DecodeString(value)
		if err != nil {
			return authz.User{}, identity.ErrBadLogin
		}
		return x.set.identity.Negotiate(x, token, x.from)
	}
	cookie, err := r.Cookie(credential.Cookie)
	if err != nil {
		return authz.User{}, errNoLogin
	}
	user, err := s.credentials.BySession(x, cookie.Value)
	if errors.Is(err, credential.ErrUnknown) {
		return authz.User{}, errNoLogin
	}
	x.via = "session"
	return user, err
}

func (s *Server) byKey(x *exchange, name, secret string) (authz.User, error) {
	x.via = "key"
	user, err := s.credentials.ByKey(x, name, secret)
	if errors.Is(err, credential.ErrUnknown) {
		// The name is left out: it is only what the client claims, and may be a secret in the wrong field.
		s.auditLogin(identity.Attempt{Method: x.via, From: x.from, Err: err})
	}
	return user, err
}

// formLogin checks what was typed into the login page. A key is not taken there,
// because a session would not be narrowed by it, and must not reach the directory either.
func (s *Server) formLogin(r *http.Request, name, password string) (authz.User, error) {
	if credential.IsKey(password) {
		return authz.User{}, identity.ErrBadLogin
	}
	x := exchangeOf(r.Context())
	x.via = "password"
	user, err := x.set.identity.Login(x, name, password, x.from)
	if _, ok := errors.AsType[*identity.Throttled](err); ok {
		s.metrics.refusals[refusedGuessing].Inc()
	}
	return user, err
}

// serveDocument serves /e/TOKEN/name, where the token is the only login.
func (s *Server) serveDocument(x *exchange, r *http.Request) {
	token, _, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/e/"), "/")
	x.via = "edit-address"
	switch user, err := s.credentials.ByEditToken(x, token); {
	case errors.Is(err, credential.ErrUnknown):
		// Not 401: no password would help, and Office would ask for one.
		s.metrics.refusals[refusedLogin].Inc()
		x.refuse(http.StatusNotFound, "this edit address has expired or never existed; open the document again from the web page")
	case err != nil:
		s.refuseLogin(x, err)
	default:
		x.set.dav.ServeDocument(x, r.WithContext(files.WithUser(x, user)))
	}
}

func (s *Server) refuseLogin(x *exchange, err error) {
	throttled, _ := errors.AsType[*identity.Throttled](err)
	switch {
	case errors.Is(err, errNoLogin), errors.Is(err, identity.ErrNTLM):
		x.refuse(http.StatusUnauthorized, err.Error())
	case errors.Is(err, identity.ErrBadLogin) && x.via == "password" && x.set.cfg.Identity.RequireSSO:
		x.refuse(http.StatusUnauthorized, "this server requires single sign-on: log in to its web page, make a key there, and use that as the password")
	case errors.Is(err, identity.ErrBadLogin), errors.Is(err, credential.ErrUnknown):
		x.refuse(http.StatusUnauthorized, identity.ErrBadLogin.Error())
	case throttled != nil:
		s.metrics.refusals[refusedGuessing].Inc()
		x.Header().Set("Retry-After", strconv.Itoa(int(throttled.RetryAfter.Seconds())))
		x.refuse(http.StatusTooManyRequests, throttled.Error())
	case errors.Is(err, identity.ErrUnavailable), x.Err() != nil:
		x.refuse(http.StatusServiceUnavailable, "the directory cannot be reached; try again shortly")
	default:
		s.log.Error("a login could not be checked", "via", x.via, "error", err)
		x.refuse(refusal.Status(err))
	}
}
