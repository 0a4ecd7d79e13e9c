// Package api serves the JSON API under /api/v1, and files by their links. It
// turns requests into calls of package files and answers into JSON, and its OpenAPI
// description is generated from the same types. It holds no permission check and
// knows nothing of logins: the user comes in the context.
package api

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"roledav/internal/admin"
	"roledav/internal/credential"
	"roledav/internal/files"
	"roledav/internal/tus"
)

const prefix = "/api/v1"

// Options are what the API works with.
type Options struct {
	Files       *files.Service
	Credentials *credential.Service
	Admin       *admin.Service
	BaseURL     func(*http.Request) string // such as "https://host", with no slash at the end
	Version     string
	Log         *slog.Logger // nil means slog.Default
}

type service struct {
	Options
	mux  *http.ServeMux
	huma huma.API
	tus  tus.Handler
}

// New returns the handler for everything under /api/v1.
func New(opts Options) http.Handler {
	opts.Log = cmp.Or(opts.Log, slog.Default())
	s := &service{Options: opts, mux: http.NewServeMux()}
	s.huma = humago.NewWithPrefix(s.mux, prefix, humaConfig(cmp.Or(opts.Version, "unknown")))
	s.accountRoutes()
	s.fileRoutes()
	s.searchRoutes()
	s.archiveRoutes()
	s.attachmentRoutes()
	s.historyRoutes()
	s.grantRoutes()
	s.shareRoutes()
	s.keyRoutes()
	s.adminRoutes()
	s.reportRoutes()
	s.ruleRoutes()
	s.uploadRoutes()
	s.openAPIRoutes()
	return s
}

type baseURLKey struct{}

func baseURL(ctx context.Context) string { return ctx.Value(baseURLKey{}).(string) }

func (s *service) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if id, isTus := uploadID(r); isTus {
		if err := s.tus.Serve(w, r, s.Files, uploadsPath, id); err != nil {
			problemFor(r.Context(), s.Log, "upload", err).write(w)
		}
		return
	}
	r = r.Clone(context.WithValue(r.Context(), baseURLKey{}, s.BaseURL(r)))
	if p := cmp.Or(s.checkRoute(w, r), tidyQuery(r), tidyContentType(r)); p != nil {
		p.write(w)
		return
	}
	s.mux.ServeHTTP(w, r)
}

// checkRoute turns the mux's own 404 and 405 into problems.
func (s *service) checkRoute(w http.ResponseWriter, r *http.Request) *problem {
	lacks := func(method string) bool {
		other := *r
		other.Method = method
		_, pattern := s.mux.Handler(&other)
		return pattern == ""
	}
	if !lacks(r.Method) {
		return nil
	}
	methods := []string{http.MethodDelete, http.MethodGet, http.MethodHead, http.MethodPatch, http.MethodPost, http.MethodPut}
	if allow := strings.Join(slices.DeleteFunc(methods, lacks), ", "); allow != "" {
		w.Header().Set("Allow", allow)
		return newProblem(http.StatusMethodNotAllowed, "this route takes "+allow)
	}
	return newProblem(http.StatusNotFound, "there is no such route; "+prefix+"/openapi.json lists them")
}

// tidyQuery keeps huma from reading a badly escaped value as empty, and a name with no value as "true".
func tidyQuery(r *http.Request) *problem {
	query, err := url.ParseQuery(strings.ReplaceAll(r.URL.RawQuery, ";", "%3B"))
	if err != nil {
		return badRequest("the query cannot be read: %v", err)
	}
	r.URL.RawQuery = query.Encode()
	return nil
}

// tidyContentType has every body read as JSON, whatever curl -d calls it. A browser
// must say so itself, which a form on another site cannot.
func tidyContentType(r *http.Request) *problem {
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	isJSON := mediaType == "application/json" || mediaType == "application/merge-patch+json"
	_, noCookie := r.Cookie(credential.Cookie)
	if fromBrowser := noCookie == nil || r.Header.Get("Origin") != ""; fromBrowser && r.ContentLength != 0 && !isJSON {
		return newProblem(http.StatusUnsupportedMediaType, "a browser must send its body as application/json")
	}
	r.Header.Set("Content-Type", "application/json")
	return nil
}

// A route is one operation of the API.
type route struct {
	id      string
	pattern string // the method and what follows the prefix
	status  int    // of success
	summary string
}

func (r route) operation() huma.Operation {
	method, path, _ := strings.Cut(r.pattern, " ")
	return huma.Operation{
		OperationID: r.id, Method: method, Path: path, DefaultStatus: r.status, Summary: r.summary,
		MaxBodyBytes: 1 << 20, BodyReadTimeout: time.Minute,
	}
}

func register[In, Out any](s *service, op huma.Operation, handle func(context.Context, *In) (*Out, error)) {
	huma.Register(s.huma, op, func(ctx context.Context, in *In) (*Out, error) {
		out, err := handle(ctx, in)
		if err != nil {
			return nil, problemFor(ctx, s.Log, op.OperationID, err)
		}
		return out, nil
	})
}

type output[T any] struct{ Body T }

// answer adds a route that answers with JSON.
func answer[In, Out any](s *service, r route, handle func(context.Context, *In) (Out, error)) {
	register(s, r.operation(), func(ctx context.Context, in *In) (*output[Out], error) {
		body, err := handle(ctx, in)
		return &output[Out]{body}, err
	})
}

// act adds a route that answers with no body.
func act[In any](s *service, r route, handle func(context.Context, *In) error) {
	register(s, r.operation(), func(ctx context.Context, in *In) (*struct{}, error) { return nil, handle(ctx, in) })
}

// stream adds a route that answers with bytes. The handler that open returns always runs, once.
func stream[In any](s *service, r route, mediaType string, open func(context.Context, *In) (http.HandlerFunc, error)) {
	op := r.operation()
	op.Responses = map[string]*huma.Response{fmt.Sprint(r.status): {
		Description: http.StatusText(r.status),
		Content:     map[string]*huma.MediaType{mediaType: {Schema: &huma.Schema{Type: huma.TypeString, Format: "binary"}}},
	}}
	register(s, op, func(ctx context.Context, in *In) (*huma.StreamResponse, error) {
		serve, err := open(ctx, in)
		return &huma.StreamResponse{Body: func(c huma.Context) {
			r, w := humago.Unwrap(c)
			serve(w, r)
		}}, err
	})
}
