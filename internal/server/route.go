package server

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"runtime/debug"
	"strings"
	"time"

	"roledav/internal/api"
	"roledav/internal/files"
	"roledav/internal/slashpath"
)

const davPath = "/dav"

// A route is a family of addresses.
type route uint8

const (
	routePage route = iota
	routeDAV
	routeAPI
	routeLink
	routeDocument
	routeVisit
	routeProbe
	routeMetrics
)

// routeOf looks at the path as it came. A ServeMux would clean it and redirect,
// and Windows shows a redirected folder as empty.
func routeOf(r *http.Request) route {
	switch path := r.URL.Path; {
	case slashpath.Within(path, davPath):
		return routeDAV
	case slashpath.Within(path, "/api"):
		return routeAPI
	case slashpath.Within(path, "/f"), slashpath.Within(path, "/a"):
		return routeLink
	case slashpath.Within(path, "/s"):
		return routeVisit
	case slashpath.Within(path, "/e"):
		return routeDocument
	case path == "/healthz", path == "/readyz":
		return routeProbe
	case path == "/metrics":
		return routeMetrics
	case path == "/" && r.Method != http.MethodGet: // Windows asks, whatever is mounted
		return routeDAV
	}
	return routePage
}

// wantsPage reports whether a browser is navigating.
func wantsPage(r *http.Request) bool {
	return r.Method == http.MethodGet && strings.Contains(r.Header.Get("Accept"), "text/html")
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	began := time.Now()
	x := &exchange{
		Context: r.Context(), set: s.settings.Load(), w: w, ctl: *http.NewResponseController(w), idle: s.opts.IdleTimeout,
		gate: s.gate, direct: r.TLS == nil, http2: r.ProtoMajor > 1,
	}
	r = r.WithContext(x)
	if r.ContentLength != 0 && r.Body != nil {
		x.limitBody(r)
		defer x.body.release()
	}
	s.metrics.inFlight.Add(1)
	defer s.metrics.served(r.Method, x, began)
	s.dispatch(x, r)
	x.finish(r.ContentLength)
}

func (s *Server) dispatch(x *exchange, r *http.Request) {
	defer s.contain(x, r)
	exposed := x.locate(r)
	if r.URL.Path == "" || r.URL.Path == "*" {
		r.URL = &url.URL{Path: "/"}
	}
	if x.route = routeOf(r); x.route == routeAPI {
		api.Announce(x, r)
	}
	switch {
	case x.route == routeProbe:
		s.probe(x, r)
	case exposed:
		s.metrics.refusals[refusedPlain].Inc()
		x.refuse(http.StatusForbidden, "this server takes no passwords over plain HTTP; use its https:// address")
	case x.allowOrigin(r):
	case x.route == routeVisit:
		s.serveVisit(x, r)
	case r.Method == http.MethodOptions:
		s.serveOptions(x, r)
	case x.route == routeDocument:
		s.serveDocument(x, r)
	case s.admit(x, r):
		s.serve(x, r)
	}
}

// serveOptions asks for no login: LibreOffice gives up if it does, and Office sends none.
func (s *Server) serveOptions(x *exchange, r *http.Request) {
	switch x.route {
	case routeDAV:
		x.set.dav.ServeHTTP(x, r)
	case routeDocument:
		x.set.dav.ServeDocument(x, r)
	case routeAPI:
		api.ServeOptions(x, r)
	case routeLink:
		s.links.ServeHTTP(x, r)
	default:
		x.WriteHeader(http.StatusNoContent)
	}
}

func (s *Server) serve(x *exchange, r *http.Request) {
	switch x.route {
	case routeDAV:
		if name := strings.TrimPrefix(r.URL.Path, davPath); wantsPage(r) && s.isFolder(r, name) {
			x.redirect(r, "/", "path", "/"+strings.Trim(name, "/"))
			return
		}
		s.serveWith(x.set.dav, x, r)
	case routeAPI:
		s.serveWith(s.api, x, r)
	case routeLink:
		s.serveLink(x, r)
	case routeMetrics:
		if d := s.files.Rules().Subject(files.UserFrom(r.Context()), nil).Administers(); !d.Allowed() {
			s.Audit(r.Context(), files.Event{User: files.UserFrom(r.Context()), Action: "metrics", Refused: true, Reason: d.Reason()})
			x.refuse(http.StatusForbidden, d.Reason())
			return
		}
		s.metrics.handler.ServeHTTP(x, r)
	default:
		x.set.web.ServeHTTP(x, r)
	}
}

func (s *Server) isFolder(r *http.Request, name string) bool {
	info, err := s.files.Describe(r.Context(), name)
	return err == nil && info.Folder
}

// refuse answers in the form that the route's clients read.
func (x *exchange) refuse(status int, text string) {
	if x.route == routeAPI {
		api.Problem(x, status, text)
	} else {
		http.Error(x, text, status)
	}
}

// redirect sends a browser to a page with one parameter.
func (x *exchange) redirect(r *http.Request, page, key, value string) {
	to := url.URL{Path: page, RawQuery: key + "=" + strings.ReplaceAll(url.QueryEscape(value), "%2F", "/")}
	x.Header().Set("Cache-Control", "no-store")
	http.Redirect(x, r, to.String(), http.StatusFound)
}

// contain keeps a panic to its own request.
func (s *Server) contain(x *exchange, r *http.Request) {
	cause := recover()
	if cause == nil {
		return
	}
	if err, _ := cause.(error); !errors.Is(err, http.ErrAbortHandler) {
		path := r.URL.Path
		if x.route != routeDAV && x.route != routeAPI {
			path = "" // it may hold a token
		}
		s.metrics.panics.Inc()
		s.log.Error("a request panicked", "method", r.Method, "path", path, "panic", fmt.Sprint(cause), "stack", string(debug.Stack()))
		if x.status == 0 {
			clear(x.Header())
			x.refuse(http.StatusInternalServerError, "the server failed; its log says why")
			return
		}
	}
	panic(http.ErrAbortHandler) // half an answer must not pass for a whole one
}
