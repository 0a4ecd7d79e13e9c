package api

import (
	"context"
	"net/http"

	"roledav/internal/download"
)

func (s *service) archiveRoutes() {
	stream(s, route{"getArchive", "GET /archive", http.StatusOK, "Download a folder or a selection as a zip"}, "application/zip", s.archive)
	answer(s, route{"unzip", "POST /unzip", http.StatusCreated, "Unpack a zip into a folder"}, s.unzip)
}

type archiveQuery struct {
	Paths []string `query:"path,explode" required:"true" doc:"A folder or a file. Repeat it for a selection."`
}

func (s *service) archive(ctx context.Context, in *archiveQuery) (http.HandlerFunc, error) {
	archive, err := s.Files.Archive(ctx, in.Paths)
	return func(w http.ResponseWriter, r *http.Request) { download.ServeArchive(w, r, archive, s.Log) }, err
}

type unzipRequest struct {
	Path     string `json:"path" minLength:"1" doc:"The zip."`
	To       string `json:"to,omitempty" doc:"The folder to unpack into; the zip's own if left out."`
	Encoding string `json:"encoding,omitempty" maxLength:"40" doc:"The code page of the names that the zip does not mark as Unicode, such as ibm866, shift_jis or gbk. If left out: UTF-8, or else cp437 or cp850."`
}

type unzipped struct {
	Files   int `json:"files" doc:"How many files were written."`
	Folders int `json:"folders" doc:"How many folders were made."`
}

func (s *service) unzip(ctx context.Context, in *struct{ Body unzipRequest }) (unzipped, error) {
	made, err := s.Files.Unzip(ctx, in.Body.Path, in.Body.To, in.Body.Encoding)
	return unzipped{made.Files, made.Folders}, err
}
