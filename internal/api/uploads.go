package api

import (
	"context"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"roledav/internal/files"
	"roledav/internal/tus"
)

const uploadsPath = prefix + "/uploads"

// uploadID reports whether a request is one of tus, and for which upload if any.
func uploadID(r *http.Request) (id string, isTus bool) {
	rest, isTus := strings.CutPrefix(r.URL.Path+"/", uploadsPath+"/")
	id = strings.Trim(rest, "/")
	return id, isTus && (id != "" || r.Method != http.MethodGet && r.Method != http.MethodHead)
}

// Announce sets the headers that an answer needs even if the login is refused.
func Announce(w http.ResponseWriter, r *http.Request) {
	if _, isTus := uploadID(r); isTus {
		tus.Announce(w)
	}
}

// ServeOptions answers OPTIONS, which needs no login.
func ServeOptions(w http.ResponseWriter, r *http.Request) {
	if _, isTus := uploadID(r); isTus {
		tus.Options(w)
	} else {
		w.WriteHeader(http.StatusNoContent)
	}
}

func (s *service) uploadRoutes() {
	answer(s, route{"listUploads", "GET /uploads", http.StatusOK, "List my unfinished uploads"}, s.uploads)
	s.describeTus(route{"createUpload", "POST /uploads", http.StatusCreated, "Make a resumable upload (tus 1.0)"}, "Upload-Length", "Upload-Metadata")
	s.describeTus(route{"getUploadOffset", "HEAD /uploads/{id}", http.StatusOK, "Ask how far an upload has come (tus 1.0)"})
	s.describeTus(route{"resumeUpload", "PATCH /uploads/{id}", http.StatusNoContent, "Add to an upload (tus 1.0)"}, "Upload-Offset")
	s.describeTus(route{"endUpload", "DELETE /uploads/{id}", http.StatusNoContent, "Cancel an upload (tus 1.0)"})
}

// describeTus adds to the OpenAPI description a route that package tus serves.
func (s *service) describeTus(r route, headers ...string) {
	op, text := r.operation(), &huma.Schema{Type: huma.TypeString}
	for _, name := range append(headers, "Tus-Resumable") {
		op.Parameters = append(op.Parameters, &huma.Param{Name: name, In: "header", Required: true, Schema: text})
	}
	if strings.HasSuffix(op.Path, "{id}") {
		op.Parameters = append(op.Parameters, &huma.Param{Name: "id", In: "path", Required: true, Schema: text})
	}
	spec := s.huma.OpenAPI()
	op.Responses = map[string]*huma.Response{
		strconv.Itoa(r.status): {Description: http.StatusText(r.status)},
		"default":              spec.Paths["/uploads"].Get.Responses["default"],
	}
	spec.AddOperation(&op)
}

// An Upload is a resumable upload that is not finished.
type Upload struct {
	ID       string    `json:"id"`
	Path     string    `json:"path" doc:"As it was given in Upload-Metadata."`
	Size     int64     `json:"size"`
	Offset   int64     `json:"offset" doc:"How many bytes have arrived."`
	Modified time.Time `json:"modified,omitzero" doc:"The time that the file will have."`
	Expires  time.Time `json:"expires"`
}

func uploadOf(r files.Resumable) Upload {
	return Upload{r.ID.String(), r.Name, r.Length, r.Offset, r.Modified, utc(r.Expires)}
}

func (s *service) uploads(ctx context.Context, in *Paging) (List[Upload], error) {
	all, err := s.Files.Resumables(ctx)
	return cut(each(all, uploadOf), *in, func(u Upload) string { return u.ID }), err
}
