package dav

import (
	"cmp"
	"io"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"roledav/internal/download"
	"roledav/internal/files"
	"roledav/internal/refusal"
)

// A Handler serves a [FileSystem] over WebDAV. Put the user in each request's
// context with [WithUser]; only OPTIONS needs none.
type Handler struct {
	FileSystem *FileSystem
	Prefix     string   // where the drive is, such as "/dav", with no slash at the end
	PublicURL  *url.URL // its host counts as this server's in Destination and If; may be nil
}

// A request is one call of a method.
type request struct {
	*http.Request
	w         http.ResponseWriter
	fs        *files.Service
	prefix    string
	publicURL *url.URL

	name     string
	cond     *files.Conditions
	document bool // it came to an edit address
	above    bool // it is about a folder that exists only in the URL, above the drive or the document
}

// Values that every answer shares.
var (
	noSniff    = []string{"nosniff"}
	revalidate = []string{"private, no-cache"}
)

const (
	allMethods      = "OPTIONS, GET, HEAD, PUT, DELETE, MKCOL, COPY, MOVE, PROPFIND, PROPPATCH, LOCK, UNLOCK"
	documentMethods = "OPTIONS, GET, HEAD, PUT, PROPFIND, PROPPATCH, LOCK, UNLOCK"
)

// ServeHTTP serves the drive. It also answers for "/" as a folder that holds the
// drive, because Windows and GNOME ask there whatever is mounted.
func (h *Handler) ServeHTTP(w http.ResponseWriter, hr *http.Request) {
	r := &request{Request: hr, w: w, fs: h.FileSystem.service(), prefix: h.Prefix, publicURL: h.PublicURL}
	var err error
	if r.above = r.prefix != "" && r.URL.Path == "/"; !r.above && r.Method != http.MethodOptions {
		r.name, err = r.nameIn(r.URL, refusal.ErrNotFound)
	}
	r.serve(err)
}

// ServeDocument serves an edit address: the one file to which the user's
// [roledav/authz.Key] is narrowed, at a URL that ends in its name. Nothing lies beside it.
func (h *Handler) ServeDocument(w http.ResponseWriter, hr *http.Request) {
	r := &request{Request: hr, w: w, fs: h.FileSystem.service(), publicURL: h.PublicURL, document: true}
	r.above = strings.HasSuffix(r.URL.Path, "/") // Office asks about the folder
	if r.Method == http.MethodOptions {
		r.serve(nil)
		return
	}
	var own string
	var err error
	// A program's lock file or scratch file must not land on the document.
	if r.name, own, err = r.fs.Document(r.Context()); err == nil && !r.above && norm.NFC.String(path.Base(r.URL.Path)) != own {
		err = refusal.ErrNotFound
	}
	r.serve(err)
}

func (r *request) serve(err error) {
	if err == nil && r.Method != http.MethodOptions {
		r.cond, err = parseConditions(r.Header, r.nameOf)
	}
	if err == nil {
		err = r.dispatch()
	}
	if err != nil {
		r.fail(err)
	}
}

func (r *request) dispatch() error {
	switch r.Method {
	case http.MethodOptions:
		h := r.w.Header()
		h["DAV"], h["MS-Author-Via"] = []string{"1, 2"}, []string{"DAV"}
		h["Allow"], h["Content-Length"] = []string{r.methods()}, []string{"0"}
		return nil
	case http.MethodGet, http.MethodHead:
		return r.get()
	case "PROPFIND":
		return r.propfind()
	}
	if r.above {
		return refusal.New(refusal.ErrMethod, "nothing can be changed here")
	}
	switch r.Method {
	case http.MethodPut:
		return r.put()
	case "PROPPATCH":
		return r.proppatch()
	case "LOCK":
		return r.lock()
	case "UNLOCK":
		return r.unlock()
	}
	switch {
	case r.document:
	case r.Method == http.MethodDelete:
		return r.delete()
	case r.Method == "MKCOL":
		return r.mkcol()
	case r.Method == "COPY", r.Method == "MOVE":
		return r.transfer()
	}
	return refusal.New(refusal.ErrMethod, "that method is not served here")
}

func (r *request) methods() string {
	if r.document {
		return documentMethods
	}
	return allMethods
}

// answer ends a method that has no body to send.
func (r *request) answer(created bool, err error) error {
	switch {
	case err != nil:
	case created:
		r.w.WriteHeader(http.StatusCreated)
	default:
		r.w.WriteHeader(http.StatusNoContent)
	}
	return err
}

func (r *request) fail(err error) {
	status, text := refusal.Status(err)
	h := r.w.Header()
	switch status {
	case http.StatusMethodNotAllowed:
		others := slices.DeleteFunc(strings.Split(r.methods(), ", "), func(method string) bool { return method == r.Method })
		h.Set("Allow", strings.Join(others, ", "))
	case http.StatusServiceUnavailable:
		h.Set("Retry-After", refusal.RetryAfter)
	case http.StatusInternalServerError:
		r.fs.Log().Error("a request failed", "method", r.Method, "path", r.name, "error", err)
	}
	h.Set("Content-Type", "text/plain; charset=utf-8")
	h["X-Content-Type-Options"] = noSniff
	r.w.WriteHeader(status)
	_, _ = io.WriteString(r.w, oneLine(text)+"\n") // the client has gone
}

func oneLine(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, s)
}

// nameIn returns the name that a URL's path stands for.
func (r *request) nameIn(u *url.URL, outside error) (string, error) {
	if strings.Contains(u.RawPath, "%2F") || strings.Contains(u.RawPath, "%2f") {
		return "", refusal.New(refusal.ErrBadRequest, "a name cannot hold a slash")
	}
	name, ok := strings.CutPrefix(u.Path, r.prefix)
	if !ok || name != "" && name[0] != '/' {
		return "", outside
	}
	return cmp.Or(name, "/"), nil
}

// nameOf reads a URL from Destination or If.
func (r *request) nameOf(raw string) (string, error) {
	u, err := url.Parse(raw)
	switch {
	case err != nil || strings.ContainsAny(raw, "?#") || !strings.HasPrefix(u.Path, "/"):
		return "", refusal.New(refusal.ErrBadRequest, "the destination must be a URL or an absolute path, with ?, # and %% escaped")
	case u.Host != "" && !sameHost(u, &url.URL{Host: r.Host}) && (r.publicURL == nil || !sameHost(u, r.publicURL)):
		return "", refusal.New(refusal.ErrOtherServer, "the destination is on another server; behind a proxy, set public_url")
	case r.document && u.Path == r.URL.Path:
		return r.name, nil
	case r.document:
		return "", refusal.ErrNotFound
	}
	return r.nameIn(u, refusal.New(refusal.ErrDenied, "the destination lies outside the drive"))
}

// sameHost lets a missing port pass for any, since proxies drop it.
func sameHost(a, b *url.URL) bool {
	return strings.EqualFold(a.Hostname(), b.Hostname()) && (a.Port() == b.Port() || a.Port() == "" || b.Port() == "")
}

// href is the request's own address, escaped.
func (r *request) href(folder bool) string { return hrefOf(r.URL.Path, folder) }

func hrefOf(name string, folder bool) string {
	b := download.AppendEscapedPath(make([]byte, 0, 128), path.Clean(name))
	if folder && len(b) > 1 {
		b = append(b, '/')
	}
	return string(b)
}

func (r *request) depth() (int, error) { return parseDepth(r.Header.Get("Depth")) }

func parseDepth(depth string) (int, error) {
	switch {
	case depth == "0":
		return 0, nil
	case depth == "1":
		return 1, nil
	case depth == "" || strings.EqualFold(depth, "infinity"):
		return files.DepthInfinity, nil
	}
	return 0, refusal.New(refusal.ErrBadRequest, "Depth is 0, 1 or infinity")
}
