package api

import (
	"log/slog"
	"net/http"
	"strings"

	"roledav/internal/download"
	"roledav/internal/files"
)

// Links returns the handler for /f/ID and /a/TOKEN/name. The context may hold no
// user. Where one is needed it answers 401, and leaves the challenge to the server.
func Links(door *files.Service) http.Handler { return links{door} }

type links struct{ files *files.Service }

func (l links) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Referrer-Policy", "no-referrer") // the address is the secret
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD, OPTIONS")
		if r.Method != http.MethodOptions { // Office asks that before it follows a link
			http.Error(w, "a link can only be read", http.StatusMethodNotAllowed)
		}
		return
	}
	content, err := l.open(r)
	if err != nil {
		p := problemFor(r.Context(), slog.Default(), "link", err)
		w.Header().Set("Cache-Control", "no-store")
		http.Error(w, p.Detail, p.Status)
		return
	}
	defer content.Close()
	download.ServeNamed(w, r, content, r.URL.Query().Has("download"))
}

// open ignores the name at the end, so that a link outlives a rename.
func (l links) open(r *http.Request) (*files.Content, error) {
	kind, rest, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
	id, _, _ := strings.Cut(rest, "/")
	switch kind {
	case "f":
		return l.files.OpenLink(r.Context(), id)
	case "a":
		return l.openAttachment(r, id)
	}
	return nil, newProblem(http.StatusNotFound, "not found")
}

// openAttachment counts a download if the answer will hold the file's first byte.
func (l links) openAttachment(r *http.Request, token string) (*files.Content, error) {
	counts := r.Method == http.MethodGet
	if counts && download.IsConditional(r) {
		content, err := l.files.OpenAttachment(r.Context(), token, false)
		if err != nil {
			return nil, err
		}
		counts = download.FromStart(r, content)
		_ = content.Close() // it was only read
	}
	return l.files.OpenAttachment(r.Context(), token, counts)
}
