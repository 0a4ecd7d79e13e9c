package download

import (
	"io"
	"net/http"
	"strings"

	"roledav/internal/files"
)

// FromStart reports whether the answer to a request will hold the content's first byte, and so
// counts as a download: not a HEAD, not a 304, and not the later ranges of one that has begun.
func FromStart(r *http.Request, c *files.Content) bool {
	if r.Method != http.MethodGet || !IsConditional(r) {
		return r.Method == http.MethodGet
	}
	head := withByteRange(r).Clone(r.Context())
	head.Method = http.MethodHead
	answer := &dryAnswer{header: http.Header{"Content-Type": {c.Type}, "Etag": {c.ETag}}}
	http.ServeContent(answer, head, "", c.Modified, io.NewSectionReader(c.File(), 0, c.Size))
	first := strings.HasPrefix(answer.header.Get("Content-Range"), "bytes 0-") || strings.HasPrefix(head.Header.Get("Range"), "bytes=0-")
	return answer.status == http.StatusOK || answer.status == http.StatusPartialContent && first
}

// IsConditional reports whether a request has a range or a condition.
func IsConditional(r *http.Request) bool {
	for name := range r.Header {
		if name == "Range" || strings.HasPrefix(name, "If-") {
			return true
		}
	}
	return false
}

// A dryAnswer is the head of an answer that is sent to nobody.
type dryAnswer struct {
	status int
	header http.Header
}

func (a *dryAnswer) Header() http.Header         { return a.header }
func (a *dryAnswer) WriteHeader(status int)      { a.status = status }
func (a *dryAnswer) Write(p []byte) (int, error) { return len(p), nil }
