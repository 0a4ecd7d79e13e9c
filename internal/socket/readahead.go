package socket

import (
	"context"
	"io"
	"sync"
	"time"
)

// HTTP/2 needs a large window to be fast over distance, and net/http fills all of it
// into memory when an upload's disk is slower than the network. So the socket is not
// read while the bodies on it are far behind, and TCP slows the client as in HTTP/1.1.
type readAhead struct {
	mu       sync.Mutex
	bodies   int // that have not been read to their end
	reading  int // those of them that are in Read
	unread   int // what came from the socket, less what they have taken
	progress chan struct{}
}

const (
	// maxReadAhead is about the most that one connection's bodies keep in memory.
	maxReadAhead = 1 << 20

	// Framing, headers and discarded bodies count as unread too. That shows when
	// every body has waited in vain for this long.
	starved = 5 * time.Millisecond
)

func (c *http2Conn) Read(p []byte) (int, error) {
	r := &c.in
	r.awaitRoom()
	n, err := c.Conn.Read(p)
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.bodies > 0 {
		r.unread += n
	}
	return n, err
}

func (r *readAhead) awaitRoom() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.unread > maxReadAhead {
		before, allReading := r.unread, r.reading == r.bodies
		r.mu.Unlock()
		select {
		case <-r.progress:
			allReading = false
		case <-time.After(starved):
		}
		if r.mu.Lock(); allReading && r.reading == r.bodies && r.unread == before {
			r.unread -= maxReadAhead / 4
		}
	}
}

// note changes the counts, and lets the socket be read if there is room now.
func (r *readAhead) note(bodies, reading, taken int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.bodies, r.reading, r.unread = r.bodies+bodies, r.reading+reading, max(r.unread-taken, 0)
	if r.bodies == 0 {
		r.unread = 0
	}
	if r.unread <= maxReadAhead && (taken > 0 || bodies < 0) {
		select {
		case r.progress <- struct{}{}:
		default:
		}
	}
}

// Pace returns a request body of HTTP/2 whose reading paces that of the socket. Length is
// negative if it is unknown. Always close the result, and before any long wait: until then,
// what it leaves unread can stop the whole connection.
func Pace(ctx context.Context, body io.ReadCloser, length int64) io.ReadCloser {
	c, ok := ctx.Value(connKey{}).(*http2Conn)
	if !ok {
		return body
	}
	c.in.note(+1, 0, 0)
	b := &pacedBody{ReadCloser: body, ahead: &c.in, missing: length}
	if length < 0 || length > maxReadAhead { // net/http would acknowledge every frame with a system call
		b.corked = c
		c.Cork()
	}
	return b
}

type pacedBody struct {
	io.ReadCloser
	ahead   *readAhead // nil after its end
	missing int64
	corked  Corker // or nil
}

func (b *pacedBody) Read(p []byte) (int, error) {
	if b.ahead == nil {
		return b.ReadCloser.Read(p)
	}
	b.ahead.note(0, +1, 0)
	n, err := b.ReadCloser.Read(p)
	b.ahead.note(0, -1, n)
	if b.missing -= int64(n); err != nil || b.missing == 0 {
		b.end()
	}
	return n, err
}

func (b *pacedBody) end() {
	if b.ahead != nil {
		b.ahead.note(-1, 0, 0)
		if b.ahead = nil; b.corked != nil {
			_ = b.corked.Uncork() // the answer's write reports it
		}
	}
}

// Close drops what has arrived and was not read.
func (b *pacedBody) Close() error {
	defer b.end()
	return b.ReadCloser.Close()
}
