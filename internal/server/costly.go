package server

import (
	"bytes"
	"io"
	"net/http"
	"strings"

	"roledav/internal/admission"
	"roledav/internal/compression"
	"roledav/internal/visit"
)

// costOf says whether a request's work grows with what is stored, and in which way.
func costOf(x *exchange, r *http.Request) (class admission.Class, costly bool) {
	switch x.route {
	case routeDAV:
		switch depth := r.Header.Get("Depth"); {
		case r.Method != "PROPFIND":
			return admission.Copy, r.Method == "COPY"
		case strings.HasPrefix(depth, "1"):
			return admission.Listing, true
		default:
			return admission.Query, depth != "0"
		}
	case routeVisit:
		if r.Method != "PROPFIND" && r.URL.Query().Has("zip") {
			return admission.Archive, true
		}
		return admission.Query, visit.Lists(r)
	case routeAPI:
		switch strings.TrimPrefix(r.URL.Path, "/api/v1") {
		case "/archive", "/reports/access", "/reports/person", "/reports/shared", "/reports/usage":
			return admission.Archive, true
		case "/unzip":
			return admission.Copy, true
		case "/files", "/search", "/recent", "/trash", "/shares", "/links", "/people", "/unregistered":
			if r.Method == http.MethodPatch {
				return admission.Copy, r.URL.Query().Has("recursive")
			}
			return admission.Query, r.Method == http.MethodGet || r.Method == http.MethodHead
		}
	}
	return 0, false
}

// serveWith runs a handler in the user's turn if the request is costly, and compresses its answer if that is allowed.
func (s *Server) serveWith(h http.Handler, x *exchange, r *http.Request) {
	s.gate.Served()
	x.userID = asker(r)
	defer func() {
		if x.ticket != nil {
			x.ticket.Leave()
			x.ticket = nil
		}
		if x.status == http.StatusTooManyRequests {
			s.metrics.refusals[refusedBusy].Inc()
		}
	}()
	if class, costly := costOf(x, r); costly {
		if x.body.pending() { // a turn must not wait for the client
			early, _ := io.ReadAll(io.LimitReader(r.Body, maxCostlyBody)) // the body repeats its error to the handler
			r.Body = io.NopCloser(io.MultiReader(bytes.NewReader(early), r.Body))
		}
		if !x.await(class) {
			return
		}
	}
	if !compression.Accepted(r.Header) || !compressible(x, r) {
		h.ServeHTTP(x, r)
		return
	}
	z := &compression.Writer{ResponseWriter: x}
	h.ServeHTTP(z, r)
	z.Close()
}

// maxCostlyBody is more than any costly request may send.
const maxCostlyBody = 1<<20 + 1

// AdmitListing is for package dav, when a GET turns out to be of a folder.
func (x *exchange) AdmitListing() bool {
	x.body.release()
	return x.userID == "" || x.await(admission.Listing)
}

// await waits until the user may go on with a costly request, or answers it.
func (x *exchange) await(class admission.Class) bool {
	var err error
	x.ticket, err = x.gate.Enter(x, x.userID, class)
	if x.streams = class != admission.Query; err == nil && class != admission.Copy {
		err = x.ticket.Start(x)
	}
	if err != nil {
		x.Header().Set("Retry-After", "5")
		x.refuse(http.StatusTooManyRequests, admission.ErrBusy.Error())
	}
	return err == nil
}

// pause ends the request's turn before it waits for the client.
func (x *exchange) pause() {
	if x.ticket != nil {
		x.ticket.Pause()
	}
}

// resume waits for another turn, if more of the answer is still to be made.
func (x *exchange) resume() {
	if x.ticket != nil && x.streams && x.status < http.StatusBadRequest && x.Header()["Content-Length"] == nil {
		x.ticket.Resume(x)
	}
}
