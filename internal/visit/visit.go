// Package visit serves /s/TOKEN to the visitors of a link: its password, its files, and as
// much WebDAV as a read-only mount needs. It decides nothing about files, and shows only what
// the door describes to a visitor, which has no owner, no lock and no path above the link.
package visit

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"time"

	"roledav/internal/checksum"
	"roledav/internal/download"
	"roledav/internal/files"
	"roledav/internal/refusal"
	"roledav/internal/tus"
)

// Prefix is what comes before the token.
const Prefix = "/s/"

// A Handler serves links. Call [Handler.Admit] first.
type Handler struct {
	Files *files.Service

	// CheckPassword compares a password with a link's hash, and slows guessing. Its errors are those of package identity.
	CheckPassword func(r *http.Request, v files.Visit, password string) error

	// Secure reports whether the visitor came by HTTPS.
	Secure func(*http.Request) bool

	// Show draws a page.
	Show func(w http.ResponseWriter, status int, p *Page)

	uploads tus.Handler
}

// uploadsName is where an upload link takes resumable uploads. No file can have that name.
const uploadsName = ".roledav/uploads"

// uploadID reports whether a request is one of tus, and for which upload if any.
func uploadID(r *http.Request) (id string, isTus bool) {
	_, name := split(r)
	id, isTus = strings.CutPrefix(name+"/", uploadsName+"/")
	return strings.TrimSuffix(id, "/"), isTus
}

// split returns the token, and the name that follows it with no slash at either end.
func split(r *http.Request) (token, name string) {
	token, name, _ = strings.Cut(strings.TrimPrefix(r.URL.Path, Prefix), "/")
	return token, strings.Trim(name, "/")
}

// address returns the escaped address of a name in the request's link.
func address(r *http.Request, name string, folder bool) string {
	token, _ := split(r)
	href := string(download.AppendEscapedPath(nil, Prefix+token+"/"+name))
	if folder && name != "" {
		href += "/"
	}
	return href
}

// Lists reports whether a request that has been admitted may list a folder. No other does.
func Lists(r *http.Request) bool {
	if r.Method == "PROPFIND" {
		return r.Header.Get("Depth") != "0"
	}
	_, name := split(r)
	v := files.VisitFrom(r.Context())
	return r.Method == http.MethodGet && v.Folder && v.Mode == files.ReadLink && (name == "" || strings.HasSuffix(r.URL.Path, "/"))
}

func wantsPage(r *http.Request) bool {
	return (r.Method == http.MethodGet || r.Method == http.MethodPost) && strings.Contains(r.Header.Get("Accept"), "text/html")
}

// Admit finds the request's link and checks its password. It returns the request
// as the link's visitor makes it, or answers it and returns nil.
func (h *Handler) Admit(w http.ResponseWriter, r *http.Request) *http.Request {
	header := w.Header()
	header.Set("Referrer-Policy", "no-referrer") // the address is the secret
	header.Set("X-Robots-Tag", "noindex, nofollow")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-store")
	switch _, isTus := uploadID(r); {
	case isTus && r.Method == http.MethodOptions:
		tus.Options(w)
		return nil
	case isTus:
		tus.Announce(w)
	case r.Method == http.MethodOptions: // the same for every token
		header["DAV"], header["MS-Author-Via"] = []string{"1"}, []string{"DAV"}
		header.Set("Allow", "OPTIONS, GET, HEAD, PROPFIND, PUT")
		return nil
	}
	token, _ := split(r)
	v, err := h.Files.FindLink(r.Context(), token)
	switch {
	case err != nil:
		h.fail(w, r, nil, err)
	case h.unlocked(w, r, v):
		return r.WithContext(files.WithVisit(r.Context(), v))
	}
	return nil
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	v := files.VisitFrom(r.Context())
	_, name := split(r)
	var err error
	switch id, isTus := uploadID(r); {
	case isTus:
		err = h.uploads.Serve(w, r, h.Files, address(r, uploadsName, false), id)
	case strings.Contains(strings.ToUpper(r.URL.RawPath), "%2F"):
		err = refusal.New(refusal.ErrBadRequest, "a name cannot hold a slash")
	case r.Method == http.MethodGet, r.Method == http.MethodHead:
		err = h.get(w, r, v, name)
	case r.Method == "PROPFIND":
		err = h.propfind(w, r, v, name)
	case r.Method == http.MethodPut:
		err = h.put(w, r, name)
	default:
		err = refusal.New(refusal.ErrDenied, "a link does not allow that")
	}
	if err != nil {
		h.fail(w, r, v, err)
	}
}

// fail answers with an error. The visit is nil until its password has been given.
func (h *Handler) fail(w http.ResponseWriter, r *http.Request, v *files.Visit, err error) {
	status, text := refusal.Status(err)
	if status == http.StatusInternalServerError && r.Context().Err() == nil {
		h.Files.Log().Error("a request to a link failed", "method", r.Method, "error", err)
	}
	if !wantsPage(r) {
		http.Error(w, text, status)
		return
	}
	page := &Page{Kind: ProblemPage, Title: "That did not work", Problem: text}
	switch {
	case status == http.StatusNotFound && v == nil:
		page.Title, page.Problem = "This link does not work", "it has ended, or its address is incomplete. Ask whoever gave it to you for a new one"
	case status == http.StatusNotFound:
		page.Title, page.Problem, page.Top = "That is not here", "it may have been renamed or removed", address(r, "", false)
	case status >= http.StatusInternalServerError:
		page.Problem = "the server cannot answer just now. Try again in a few minutes"
	}
	h.Show(w, status, page)
}

func (h *Handler) get(w http.ResponseWriter, r *http.Request, v *files.Visit, name string) error {
	query := r.URL.Query()
	switch {
	case v.Mode == files.UploadLink && name != "":
		return refusal.ErrNotFound
	case v.Mode == files.UploadLink && wantsPage(r):
		h.Show(w, http.StatusOK, newPage(r, v, UploadPage))
		return nil
	case v.Mode == files.UploadLink:
		return plain(w, "This link takes uploads. PUT a file at this address, followed by a slash and its name.\n")
	case query.Has("zip"):
		return h.zip(w, r, name)
	case wantsPage(r) && !query.Has("download") && (query.Has("view") || name == "" && !v.Folder):
		return h.show(w, r, v, name)
	}
	content, err := h.Files.Get(r.Context(), name, r.Method == http.MethodHead, nil)
	if errors.Is(err, files.ErrIsFolder) {
		return h.show(w, r, v, name)
	} else if err != nil {
		return err
	}
	defer content.Close()
	if download.FromStart(r, content) {
		h.Files.CountDownload(r.Context())
	}
	download.ServeNamed(w, r, content, query.Has("download"))
	return nil
}

func plain(w http.ResponseWriter, text string) error {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, _ = io.WriteString(w, text) // the visitor has gone
	return nil
}

func (h *Handler) zip(w http.ResponseWriter, r *http.Request, name string) error {
	archive, err := h.Files.Archive(r.Context(), []string{name})
	if err != nil {
		return err
	}
	if r.Method == http.MethodGet {
		h.Files.CountDownload(r.Context())
	}
	download.ServeArchive(w, r, archive, h.Files.Log())
	return nil
}

// put answers the same whatever name the file got, so it gives no tag and no location.
func (h *Handler) put(w http.ResponseWriter, r *http.Request, name string) error {
	if coding := r.Header.Get("Content-Encoding"); r.Header["Content-Range"] != nil || coding != "" && !strings.EqualFold(coding, "identity") {
		return refusal.New(refusal.ErrBadRequest, "send the whole file as it is, with no Content-Range and no Content-Encoding")
	}
	sums, err := checksum.Parse(r.Header)
	if err != nil {
		return refusal.New(refusal.ErrBadRequest, "%s", err)
	}
	if _, _, err := h.Files.Put(r.Context(), name, r.Body, r.ContentLength, time.Time{}, &files.Conditions{Checksums: sums}); err != nil {
		return err
	}
	w.WriteHeader(http.StatusCreated)
	return nil
}
