package server

import (
	"io"
	"net/http"
	"time"

	"roledav/internal/socket"
)

// A body is a request's body under the idle limit.
type body struct {
	x        *exchange
	src      io.ReadCloser // nil if the request has none
	received int64
	err      error
}

// limitBody puts a request's body under the limits. Call [body.release] when the request ends.
func (x *exchange) limitBody(r *http.Request) {
	x.body = body{x: x, src: r.Body}
	r.Body = &x.body
	if !x.http2 {
		x.body.expect() // net/http itself reads what a handler leaves
	} else {
		x.body.src = socket.Pace(x.Context, x.body.src, r.ContentLength)
	}
}

// release drops what is left of a body of HTTP/2. It would stay in memory, and in the way of other requests.
func (b *body) release() {
	if b.pending() && b.x.http2 {
		b.err = http.ErrBodyReadAfterClose
		b.src.Close()
	}
}

func (b *body) pending() bool { return b.src != nil && b.err == nil }

func (b *body) expect() { _ = b.x.ctl.SetReadDeadline(time.Now().Add(b.x.idle)) }

func (b *body) Read(p []byte) (n int, _ error) {
	// After the end, net/http watches for a hang-up and would take a deadline for one.
	if b.err != nil {
		return 0, b.err
	}
	b.expect()
	n, b.err = b.src.Read(p)
	if b.received += int64(n); b.x.http2 {
		_ = b.x.ctl.SetReadDeadline(time.Time{})
	}
	return n, b.err
}

// Close leaves the closing to net/http, so that finish can still read.
func (b *body) Close() error { return nil }
