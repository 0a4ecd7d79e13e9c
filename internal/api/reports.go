package api

import (
	"context"
	"mime"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"roledav/internal/admin"
	"roledav/internal/report"
)

func (s *service) reportRoutes() {
	reportRoute(s, "access", "Who can do what at and below a path", func(in *accessQuery) (admin.Query, ReportForm) {
		return admin.Query{Path: in.Path, Depth: in.Depth, Summary: in.Summary}, in.ReportForm
	})
	reportRoute(s, "person", "What one person has and could reach", func(in *personQuery) (admin.Query, ReportForm) {
		return admin.Query{User: in.User}, in.ReportForm
	})
	reportRoute(s, "shared", "All that can be reached without a login, or by people whose roots do not hold it", func(in *sharedQuery) (admin.Query, ReportForm) {
		return admin.Query{Path: in.Path}, in.ReportForm
	})
	reportRoute(s, "usage", "The space taken by root, owner and folder", func(in *usageQuery) (admin.Query, ReportForm) {
		return admin.Query{Path: in.Path, Depth: in.Depth}, in.ReportForm
	})
}

// A ReportForm says how a report is written.
type ReportForm struct {
	Format string `query:"format" enum:"json,csv,table" default:"json"`
	Limit  int    `query:"limit" minimum:"0" doc:"The most rows to give; all, if left out. JSON then says whether it is truncated."`
}

type accessQuery struct {
	Path    string `query:"path" required:"true" minLength:"1"`
	Depth   int    `query:"depth" minimum:"-1" default:"-1" doc:"How many levels below the path; all, if left out."`
	Summary bool   `query:"summary" doc:"Count the files for each person, in place of listing them."`
	ReportForm
}

type personQuery struct {
	User string `query:"user" doc:"A present or former user name, or a stable id. It is required."`
	ReportForm
}

type sharedQuery struct {
	Path string `query:"path" doc:"The whole tree, if left out."`
	ReportForm
}

type usageQuery struct {
	Path  string `query:"path" doc:"The whole tree, if left out."`
	Depth int    `query:"depth" minimum:"-1" default:"-1" doc:"How many levels of folders; two, if left out."`
	ReportForm
}

func reportRoute[In any](s *service, kind, summary string, query func(*In) (admin.Query, ReportForm)) {
	op := route{"report" + strings.ToUpper(kind[:1]) + kind[1:], "GET /reports/" + kind, http.StatusOK, summary + " (admins)"}.operation()
	text := &huma.MediaType{Schema: &huma.Schema{Type: huma.TypeString}}
	op.Responses = map[string]*huma.Response{"200": {Description: "The rows, as they are found.", Content: map[string]*huma.MediaType{
		"application/json": {Schema: &huma.Schema{Type: huma.TypeObject, Properties: map[string]*huma.Schema{
			"items": {Type: huma.TypeArray, Items: &huma.Schema{Type: huma.TypeObject}}, "truncated": {Type: huma.TypeBoolean},
		}}},
		"text/csv": text, "text/plain": text,
	}}}
	register(s, op, func(ctx context.Context, in *In) (*huma.StreamResponse, error) {
		q, form := query(in)
		q.Kind, q.Format, q.Limit = kind, report.Format(form.Format), form.Limit
		return &huma.StreamResponse{Body: func(c huma.Context) {
			_, w := humago.Unwrap(c)
			out := &reportWriter{w: w, q: &q}
			switch err := s.Admin.Report(ctx, q, out); {
			case err == nil:
			case !out.begun:
				problemFor(ctx, s.Log, op.OperationID, err).write(w)
			default:
				if ctx.Err() == nil {
					s.Log.WarnContext(ctx, "a report was cut short", "error", err)
				}
				panic(http.ErrAbortHandler) // so that the client does not take a part for the whole
			}
		}}, nil
	})
}

// A reportWriter sends the headers with the first bytes, so that until then a refusal can be sent instead.
type reportWriter struct {
	w     http.ResponseWriter
	q     *admin.Query
	begun bool
}

func (r *reportWriter) Write(b []byte) (int, error) {
	if !r.begun {
		r.begun = true
		if r.w.Header().Set("Content-Type", r.q.Format.MediaType()); r.q.Format == report.CSV {
			r.w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": r.q.Kind + ".csv"}))
		}
	}
	return r.w.Write(b)
}
