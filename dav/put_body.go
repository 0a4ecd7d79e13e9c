package dav

import (
	"errors"
	"io"
	"strconv"
	"strings"

	"roledav/internal/refusal"
)

// body returns the body of a PUT, and the least that it will bring. It holds the
// body to the lengths that headers other than Content-Length announce.
func (r *request) body() (body io.Reader, size int64, err error) {
	body, size = r.Body, r.ContentLength
	if ranges := r.Header["Content-Range"]; ranges != nil {
		n, whole := wholeRange(strings.Join(ranges, ","))
		if !whole || size >= 0 && size != n {
			return nil, 0, refusal.New(refusal.ErrBadRequest, "a PUT replaces the whole file, so it takes no Content-Range but that of its whole body")
		}
		size, body = n, &announcedBody{Reader: body, header: "Content-Range", missing: n, exact: true}
	}
	if announced := r.Header.Get("X-Expected-Entity-Length"); announced != "" { // Finder
		n, err := strconv.ParseUint(announced, 10, 63)
		if err != nil {
			return nil, 0, refusal.New(refusal.ErrBadRequest, "X-Expected-Entity-Length is not a number of bytes")
		}
		size, body = max(size, int64(n)), &announcedBody{Reader: body, header: "X-Expected-Entity-Length", missing: int64(n)}
	}
	return body, size, nil
}

// wholeRange returns the size in a Content-Range, and whether the range is all of it.
func wholeRange(header string) (size int64, whole bool) {
	span, total, _ := strings.Cut(strings.ToLower(header), "/")
	n, err := strconv.ParseUint(total, 10, 63)
	size = int64(n)
	return size, err == nil && (span == "bytes 0-"+strconv.FormatInt(size-1, 10) || size == 0 && span == "bytes *")
}

// An announcedBody fails if it ends early. Some proxies pass Finder's chunked uploads on empty.
type announcedBody struct {
	io.Reader
	header  string
	missing int64
	exact   bool // it may not be longer either
}

func (b *announcedBody) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	switch b.missing -= int64(n); {
	case b.missing > 0 && errors.Is(err, io.EOF):
		err = refusal.New(refusal.ErrBadRequest, "the body is shorter than %s, so nothing was changed", b.header)
	case b.missing < 0 && b.exact:
		err = refusal.New(refusal.ErrBadRequest, "the body is longer than %s, so nothing was changed", b.header)
	}
	return n, err
}
