// Package download owns how a file's content is answered over HTTP: the headers that keep it
// harmless, ranges and conditions. It checks no permission: the door has opened the file.
package download

import (
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"

	"roledav/internal/files"
)

// ServeNamed answers a GET or HEAD with the content under its name, as a download or
// to be shown. It handles ranges and conditions. Nothing served runs with the site's origin.
func ServeNamed(w http.ResponseWriter, r *http.Request, c *files.Content, attachment bool) {
	how := "inline"
	if attachment {
		how = "attachment"
	}
	plain := strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' || strings.ContainsRune(`"\%;`, r) {
			return '_'
		}
		return r
	}, c.Name)
	exact := AppendEscapedPath(nil, strings.ToValidUTF8(c.Name, "\uFFFD"))
	w.Header().Set("Content-Disposition", how+`; filename="`+plain+`"; filename*=UTF-8''`+string(exact))
	w.Header().Set("Referrer-Policy", "no-referrer") // the address may be a secret
	Serve(w, r, c)
}

// Values that every answer shares.
var (
	noSniff    = []string{"nosniff"}
	revalidate = []string{"private, no-cache"}
	byteRanges = []string{"bytes"}
	sandbox    = []string{"sandbox; default-src 'none'; img-src data:; media-src 'self'; style-src 'unsafe-inline'"}
)

// Serve is like [ServeNamed], for an address that ends in the name.
func Serve(w http.ResponseWriter, r *http.Request, c *files.Content) {
	h, values := w.Header(), []string{c.Type, c.ETag, string(AppendHTTPTime(make([]byte, 0, 32), c.Modified)), strconv.FormatInt(c.Size, 10)}
	h["Content-Type"], h["Etag"] = values[0:1:1], values[1:2:2]
	h["X-Content-Type-Options"], h["Cache-Control"] = noSniff, revalidate
	if c.Type != "application/pdf" { // browsers show no PDF in a sandbox, and their viewers have an origin of their own
		h["Content-Security-Policy"] = sandbox
	}
	if c.ETag == "" {
		delete(h, "Etag")
	}
	if IsConditional(r) {
		http.ServeContent(w, withByteRange(r), "", c.Modified, c.File())
		return
	}
	h["Last-Modified"], h["Content-Length"], h["Accept-Ranges"] = values[2:3:3], values[3:4:4], byteRanges
	if r.Method == http.MethodHead {
		return
	}
	// A failure leaves the answer short of its Content-Length, which is all that can tell the client.
	buf := copyBuffers.Get().(*[64 << 10]byte)
	defer copyBuffers.Put(buf)
	if c.Size <= int64(len(buf)) { // cheaper than sendfile, which sends the header by itself
		n, _ := io.ReadFull(c.File(), buf[:c.Size])
		_, _ = w.Write(buf[:n])
		return
	}
	_, _ = io.CopyBuffer(w, io.LimitReader(c.File(), c.Size), buf[:])
}

var copyBuffers = sync.Pool{New: func() any { return new([64 << 10]byte) }}

// withByteRange drops a Range in another unit than bytes, as RFC 9110 asks. Go's own answer is 416.
func withByteRange(r *http.Request) *http.Request {
	unit, ranges, hasUnit := strings.Cut(r.Header.Get("Range"), "=")
	if !hasUnit || unit == "bytes" {
		return r
	}
	r = r.Clone(r.Context())
	if r.Header.Del("Range"); strings.EqualFold(unit, "bytes") {
		r.Header.Set("Range", "bytes="+ranges)
	}
	return r
}
