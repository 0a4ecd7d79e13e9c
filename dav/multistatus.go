package dav

import (
	"encoding/xml"
	"net/http"
	"strconv"
	"sync"

	"roledav/internal/files"
	"roledav/internal/media"
)

// A multistatus is a 207 answer under way. One that fits its buffer goes out whole, with its length.
type multistatus struct {
	request *request
	people  files.Names
	name    string // of the resource being written
	b       []byte
	started bool
	err     error

	types              media.Types
	readOnly, writable template
	drafting           *template // the one that is being worked out
}

const flushAt = 120 << 10

var multistatuses = sync.Pool{New: func() any { return &multistatus{b: make([]byte, 0, flushAt+8<<10)} }}

func (r *request) startMultistatus() *multistatus {
	m := multistatuses.Get().(*multistatus)
	m.request, m.people = r, *r.fs.Names(r.Context())
	m.b = append(m.b, xml.Header+"<D:multistatus "+declarations+">"...)
	return m
}

func (m *multistatus) release() {
	*m = multistatus{b: m.b[:0], readOnly: m.readOnly.emptied(), writable: m.writable.emptied()}
	if cap(m.b)+cap(m.readOnly.text)+cap(m.writable.text) < 2*flushAt {
		multistatuses.Put(m)
	}
}

func (m *multistatus) flush() {
	w := m.request.w
	if !m.started {
		w.Header()["Content-Type"], m.started = xmlType, true
		w.WriteHeader(http.StatusMultiStatus)
	}
	_, m.err = w.Write(m.b)
	m.b = m.b[:0]
}

func (m *multistatus) finish() {
	if m.err != nil {
		panic(http.ErrAbortHandler) // half a listing must not pass for a whole one
	}
	if m.b = append(m.b, "</D:multistatus>\n"...); m.started {
		m.flush()
	} else {
		m.request.writeXML(http.StatusMultiStatus, m.b)
	}
}

var xmlType = []string{"application/xml; charset=utf-8"}

func (r *request) writeXML(status int, body []byte) {
	h := r.w.Header()
	h["Content-Type"], h["Content-Length"] = xmlType, []string{strconv.Itoa(len(body))}
	r.w.WriteHeader(status)
	_, _ = r.w.Write(body) // the client has gone
}
