package server

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"os"
	"strconv"
	"sync"
	"syscall"
	"time"

	"roledav/internal/admission"
	"roledav/internal/refusal"
	"roledav/internal/socket"
)

// An exchange is one request with its answer. It is at once the ResponseWriter,
// the context and the body that handlers get, so that it costs one allocation.
//
// It renews the connection's deadlines before each read and write: only standing
// still is limited, never the length of a transfer.
type exchange struct {
	context.Context
	set  *settings
	w    http.ResponseWriter
	ctl  http.ResponseController
	idle time.Duration
	body body

	from   netip.Addr // the client, behind any trusted proxies
	https  bool       // as the client sees it
	direct bool       // the answer goes to the socket as it is, so the kernel can send a file
	http2  bool

	route     route
	userID    string // once the request may count against their limits
	via       string // how the user logged in
	challenge challenge

	crossOrigin bool // from a page of one of cors_origins, and so with no cookie or ticket
	gate        *admission.Gate
	ticket      *admission.Ticket // of a costly request
	streams     bool              // it goes on working between its writes

	status  int
	sent    int64
	refusal []byte // the text of a refusal that came before the end of the body; see finish
	early   bool
}

type exchangeKey struct{}

func (x *exchange) Value(key any) any {
	if key == (exchangeKey{}) {
		return x
	}
	return x.Context.Value(key)
}

// exchangeOf returns the exchange that a context belongs to, or nil for a command's.
func exchangeOf(ctx context.Context) *exchange {
	x, _ := ctx.Value(exchangeKey{}).(*exchange)
	return x
}

func (x *exchange) Header() http.Header { return x.w.Header() }

// Unwrap is for [http.ResponseController].
func (x *exchange) Unwrap() http.ResponseWriter { return x.w }

func (x *exchange) WriteHeader(status int) {
	if x.status != 0 {
		return
	}
	if status < http.StatusOK {
		x.w.WriteHeader(status)
		return
	}
	x.status = status
	x.body.release()
	switch h := x.w.Header(); {
	case status == http.StatusUnauthorized:
		x.challenge.addTo(h)
	case status == http.StatusServiceUnavailable && h.Get("Retry-After") == "":
		h.Set("Retry-After", refusal.RetryAfter)
	}
	if x.early = status >= http.StatusBadRequest && x.body.pending(); !x.early {
		x.w.WriteHeader(status)
	}
}

// writeStep is the most that one deadline has to cover.
const writeStep = socket.Batch

func (x *exchange) Write(p []byte) (n int, err error) {
	x.WriteHeader(http.StatusOK)
	if x.early {
		x.refusal = append(x.refusal, p...)
		return len(p), nil
	}
	x.pause()
	for n < len(p) && err == nil {
		var m int
		x.expectWrite()
		m, err = x.writeAtOnce(p[n:min(n+writeStep, len(p))])
		n += m
	}
	if x.wrote(int64(n)); err == nil {
		x.resume()
	}
	return n, err
}

// fitsBuffer is what net/http can send together with its header.
const fitsBuffer = 3 << 10

func (x *exchange) writeAtOnce(p []byte) (int, error) {
	if len(p) <= fitsBuffer {
		return x.w.Write(p)
	}
	conn := socket.CorkerOf(x.Context)
	if conn == nil {
		return x.w.Write(p)
	}
	conn.Cork()
	n, err := x.w.Write(p)
	return n, cmp.Or(err, x.ctl.Flush(), conn.Uncork())
}

// Flush implements [http.Flusher].
func (x *exchange) Flush() {
	if x.WriteHeader(http.StatusOK); !x.early {
		x.expectWrite()
		_ = x.ctl.Flush() // the next write reports it
		x.wrote(0)
	}
}

// Setting a deadline fails only where there is no connection to limit.
func (x *exchange) expectWrite() { _ = x.ctl.SetWriteDeadline(time.Now().Add(x.idle)) }

func (x *exchange) wrote(n int64) {
	x.sent += n
	if x.http2 { // its deadline ends the stream even while nothing is being written
		_ = x.ctl.SetWriteDeadline(time.Time{})
	}
}

var copyBuffers = sync.Pool{New: func() any { return new([writeStep]byte) }}

// ReadFrom keeps sendfile alive. One call of it may take any time, so its deadline
// is allowed to pass, and it goes on if some bytes went out meanwhile.
func (x *exchange) ReadFrom(src io.Reader) (total int64, err error) {
	x.WriteHeader(http.StatusOK)
	sender, _ := x.w.(io.ReaderFrom)
	file := filePart(src)
	if sender == nil || file == nil || !x.direct || x.early || x.w.Header().Get("Content-Length") == "" {
		buffer := copyBuffers.Get().(*[writeStep]byte)
		defer copyBuffers.Put(buffer)
		return io.CopyBuffer(struct{ io.Writer }{x}, struct{ io.Reader }{src}, buffer[:])
	}
	for {
		x.expectWrite()
		before := file.N
		n, err := sender.ReadFrom(file)
		total += n
		x.wrote(n)
		// If more was read than sent, going on would leave a hole.
		if n == 0 || before-file.N != n || !errors.Is(err, os.ErrDeadlineExceeded) {
			return total, err
		}
	}
}

// filePart returns src if it is a part of a file, as [http.ServeContent] passes it.
func filePart(src io.Reader) *io.LimitedReader {
	if part, ok := src.(*io.LimitedReader); ok {
		if _, ok := part.R.(syscall.Conn); ok {
			return part
		}
	}
	return nil
}

// The limits on reading what a refused client is still sending.
const (
	lingerIdle  = 5 * time.Second
	lingerTotal = 30 * time.Second
	smallRest   = 256 << 10 // worth reading to keep the connection
)

// finish sends a refusal that came early, and reads on for a while. Closing a
// socket with unread bytes resets it, and a client that looks for the answer only
// after sending everything would report a broken connection and never the reason.
func (x *exchange) finish(announced int64) {
	x.WriteHeader(http.StatusOK)
	x.expectWrite() // for what net/http sends after the handler
	if !x.early {
		return
	}
	_ = x.ctl.EnableFullDuplex() // or net/http would wait for the body before it answers
	x.w.Header().Set("Content-Length", strconv.Itoa(len(x.refusal)))
	if announced < 0 || announced-x.body.received > smallRest {
		x.w.Header().Set("Connection", "close")
	}
	x.w.WriteHeader(x.status)
	n, _ := x.w.Write(x.refusal) // Flush reports it
	if x.sent += int64(n); x.ctl.Flush() != nil {
		return
	}
	buffer := copyBuffers.Get().(*[writeStep]byte)
	defer copyBuffers.Put(buffer)
	x.idle = min(x.idle, lingerIdle)
	for end := time.Now().Add(lingerTotal); x.body.pending() && time.Now().Before(end); {
		_, _ = x.body.Read(buffer[:]) // an error ends what is pending
	}
	if !errors.Is(x.body.err, io.EOF) {
		// The rest of the body must never be read as the next request.
		panic(http.ErrAbortHandler)
	}
}
