// Package compression owns how an answer is compressed on its way to a client: whether the
// client asked, and the gzip stream. Which answers may be compressed is the caller's decision.
package compression

import (
	"bufio"
	"net/http"
	"strconv"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"
)

// Accepted reports whether a request's Accept-Encoding allows gzip.
func Accepted(h http.Header) bool {
	anything := false
	for _, line := range h["Accept-Encoding"] {
		for item := range strings.SplitSeq(line, ",") {
			coding, weight, _ := strings.Cut(strings.ToLower(item), ";")
			switch strings.TrimSpace(coding) {
			case "gzip", "x-gzip":
				return positive(weight)
			case "*":
				anything = positive(weight)
			}
		}
	}
	return anything
}

func positive(weight string) bool {
	_, number, given := strings.Cut(weight, "=")
	q, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	return !given || err == nil && q > 0
}

// minSize is about what fits one packet anyway.
const minSize = 1400

// A Writer compresses a successful answer, unless its first write is small.
// Close it, unless the answer is to be broken off.
type Writer struct {
	http.ResponseWriter
	status  int
	started bool
	stream  *stream // nil for an answer that goes out as it is
}

type stream struct {
	gzip *gzip.Writer
	out  *bufio.Writer // gzip writes a few hundred bytes at a time
}

var streams = sync.Pool{New: func() any {
	z, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // only a bad level fails
	return &stream{z, bufio.NewWriterSize(nil, 8<<10)}
}}

// Unwrap is for [http.ResponseController].
func (w *Writer) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// WriteHeader waits for the first bytes.
func (w *Writer) WriteHeader(status int) {
	if status < http.StatusOK {
		w.ResponseWriter.WriteHeader(status)
	} else if w.status == 0 {
		w.status = status
	}
}

func (w *Writer) Write(p []byte) (int, error) {
	if !w.started {
		w.start(len(p))
	}
	if w.stream == nil {
		return w.ResponseWriter.Write(p)
	}
	return w.stream.gzip.Write(p)
}

func (w *Writer) start(size int) {
	w.started = true
	w.WriteHeader(http.StatusOK)
	h := w.Header()
	if size >= minSize && (w.status == http.StatusOK || w.status == http.StatusMultiStatus) {
		h.Del("Content-Length")
		h.Set("Content-Encoding", "gzip")
		h.Add("Vary", "Accept-Encoding")
		w.stream, _ = streams.Get().(*stream)
		w.stream.out.Reset(w.ResponseWriter)
		w.stream.gzip.Reset(w.stream.out)
	}
	w.ResponseWriter.WriteHeader(w.status)
}

// Close ends the answer.
func (w *Writer) Close() {
	if !w.started {
		w.start(0)
	}
	if s := w.stream; s != nil {
		_ = s.gzip.Close() // both fail only if the client has gone
		_ = s.out.Flush()
		s.out.Reset(nil)
		w.stream = nil
		streams.Put(s)
	}
}
