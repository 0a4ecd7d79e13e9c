package tus

import (
	"context"
	"io"
	"net/http"
	"os"
	"sync"
	"time"

	"roledav/store"
)

// running holds the bodies that this server is reading. A client that has lost its
// connection comes back long before the server notices; its new request then stops
// the old one, so that what had arrived counts. Between servers the offset alone
// decides: of two requests that write from one offset, the second to keep a part gets 409.
type running struct{ bodies sync.Map } // by the upload's id

func (r *running) start(id store.ID, w http.ResponseWriter, request *http.Request) *body {
	b := &body{src: request.Body, control: http.NewResponseController(w), ended: make(chan struct{})}
	r.bodies.Store(id, b)
	return b
}

func (r *running) end(id store.ID, b *body) {
	r.bodies.CompareAndDelete(id, b)
	close(b.ended)
}

func (r *running) get(id store.ID) *body {
	found, _ := r.bodies.Load(id)
	b, _ := found.(*body)
	return b
}

// A body is a request's body that another request can stop.
type body struct {
	src     io.Reader
	control *http.ResponseController
	ended   chan struct{}

	mu               sync.Mutex
	reading, stopped bool
}

func (b *body) setReading(reading bool) (stopped bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.reading = reading && !b.stopped
	return b.stopped
}

func (b *body) Read(p []byte) (int, error) {
	if b.setReading(true) {
		return 0, os.ErrDeadlineExceeded
	}
	defer b.setReading(false)
	return b.src.Read(p)
}

func (b *body) interrupt() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.stopped = true; b.reading { // at any other time, the connection may be another request's
		_ = b.control.SetReadDeadline(time.Now()) // without one, the read ends by itself
	}
}

// stop returns once the body's request has kept what it had. It first lets that request
// read what is still in the socket, and then repeats itself, as a read may renew its own deadline.
func (b *body) stop(ctx context.Context) {
	for {
		select {
		case <-b.ended:
			return
		case <-ctx.Done():
			return
		case <-time.After(100 * time.Millisecond):
			b.interrupt()
		}
	}
}
