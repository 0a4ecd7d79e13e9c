package download

import (
	"log/slog"
	"mime"
	"net/http"

	"roledav/internal/files"
)

// ServeArchive answers a GET or HEAD with a zip. After a failure it breaks off the
// answer, so that the client does not take a part for the whole.
func ServeArchive(w http.ResponseWriter, r *http.Request, archive *files.Archive, log *slog.Logger) {
	w.Header().Set("Content-Type", "application/zip")
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": archive.Name}))
	if r.Method == http.MethodHead {
		return
	}
	if _, err := archive.WriteTo(w); err != nil {
		if r.Context().Err() == nil {
			log.WarnContext(r.Context(), "a zip was cut short", "error", err)
		}
		panic(http.ErrAbortHandler)
	}
}
