package dav

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"roledav/internal/checksum"
	"roledav/internal/download"
	"roledav/internal/files"
	"roledav/internal/refusal"
	"roledav/store"
)

func (r *request) get() error {
	if r.above {
		return r.getFolder()
	}
	var cond *files.Conditions
	if r.cond != nil {
		cond = &files.Conditions{Lists: r.cond.Lists} // Serve answers the others, with 304 where that is right
	}
	content, err := r.fs.Get(r.Context(), r.name, r.Method == http.MethodHead, cond)
	if errors.Is(err, files.ErrIsFolder) {
		return r.getFolder()
	} else if err != nil {
		return err
	}
	defer content.Close()
	download.Serve(r.w, r.Request, content)
	return nil
}

// getFolder lists names, one to a line. Office needs a 200 here.
func (r *request) getFolder() error {
	depth := 1
	if r.Method == http.MethodHead {
		depth = 0
	} else if gate, ok := r.w.(listingGate); ok && !gate.AdmitListing() {
		return nil
	}
	unchanged := r.cond != nil && slices.Contains(r.cond.NoneMatch, "*")
	if r.cond != nil {
		r.cond = &files.Conditions{Match: r.cond.Match, UnmodifiedSince: r.cond.UnmodifiedSince}
	}
	s, err := r.stat(depth, 0)
	if err != nil {
		return err
	} else if unchanged {
		r.w.WriteHeader(http.StatusNotModified)
		return nil
	}
	h := r.w.Header()
	h["Content-Type"], h["X-Content-Type-Options"], h["Cache-Control"] = []string{"text/plain; charset=utf-8"}, noSniff, revalidate
	var b []byte
	r.eachPart(&s, 0, func() error {
		for i := range s.Children {
			if b = append(b, oneLine(s.Name(i))...); s.Children[i].Folder {
				b = append(b, '/')
			}
			b = append(b, '\n')
		}
		_, err := r.w.Write(b)
		b = b[:0]
		return err
	})
	return nil
}

// A listingGate is the server's ResponseWriter, which cannot tell from a GET that it is a listing.
type listingGate interface {
	// AdmitListing waits for the user's turn, or answers the request.
	AdmitListing() bool
}

// eachPart calls write with each part of a listing in turn. After
// a failure it breaks off the answer, or half a listing would pass for a whole one.
func (r *request) eachPart(l *files.Listing, n files.Needs, write func() error) {
	var gone error
	err := r.fs.EachPart(r.Context(), l, n, func() error {
		gone = write()
		return gone
	})
	if err == nil {
		return
	}
	if gone == nil {
		r.logCutShort(err)
	}
	panic(http.ErrAbortHandler)
}

// logCutShort logs a fault of the server that ends a listing, since no status can tell of it any more.
func (r *request) logCutShort(err error) {
	if refusal.ServerFault(err) {
		r.fs.Log().Error("a listing was cut short", "path", r.name, "error", err)
	}
}

// stat also makes up the folders that exist only in the URL.
func (r *request) stat(depth int, n files.Needs) (files.Listing, error) {
	if !r.above {
		return r.fs.StatInParts(r.Context(), r.name, depth, n, r.cond)
	}
	if r.document {
		self := files.Resource{Entry: &store.Entry{Exists: true, Folder: true, Modified: r.fs.Now()}, Extras: &files.Extras{}}
		return files.Listing{Self: self}, nil
	}
	s, err := r.fs.Stat(r.Context(), "/", 0, n, nil)
	if depth != 0 {
		s.Children, s.Names = []files.Resource{s.Self}, []string{strings.TrimPrefix(r.prefix, "/")}
	}
	return s, err
}

func (r *request) put() error {
	h := r.Header
	switch coding := h.Get("Content-Encoding"); {
	case coding != "" && !strings.EqualFold(coding, "identity"):
		r.w.Header().Set("Accept-Encoding", "identity")
		return refusal.New(refusal.ErrMediaType, "a PUT takes no Content-Encoding")
	case strings.HasSuffix(r.name, "/"):
		return refusal.New(refusal.ErrMethod, "a file's name does not end in a slash")
	}
	body, size, err := r.body()
	if err != nil {
		return err
	}
	if sums, err := checksum.Parse(h); err != nil {
		return refusal.New(refusal.ErrBadRequest, "%s", err)
	} else if sums != nil {
		r.cond = cmp.Or(r.cond, &files.Conditions{})
		r.cond.Checksums = sums
	}
	var modified time.Time
	if mtime := h["X-Oc-Mtime"]; mtime != nil { // rclone, Cyberduck
		var ok bool
		if modified, ok = parseTime(mtime[0]); !ok {
			return refusal.New(refusal.ErrBadRequest, "X-OC-Mtime is not a time in seconds since 1970")
		}
	}
	e, created, err := r.fs.Put(r.Context(), r.name, body, size, modified, r.cond)
	if err != nil {
		return err
	}
	h = r.w.Header()
	h["Etag"], h["Last-Modified"] = []string{e.ETag()}, []string{string(download.AppendHTTPTime(nil, e.Modified))}
	if !modified.IsZero() {
		h["X-OC-Mtime"] = []string{"accepted"}
	}
	return r.answer(created, nil)
}

func (r *request) mkcol() error {
	if r.ContentLength > 0 || r.ContentLength < 0 && hasBytes(r.Body) {
		return refusal.New(refusal.ErrMediaType, "a MKCOL takes no body")
	}
	return r.answer(true, r.fs.Mkdir(r.Context(), r.name, r.cond))
}

func hasBytes(r io.Reader) bool {
	n, _ := io.ReadFull(r, make([]byte, 1))
	return n > 0
}

func (r *request) delete() error {
	depth, err := r.depth()
	if err != nil {
		return err
	}
	cond := cmp.Or(r.cond, &files.Conditions{})
	cond.Shallow = depth != files.DepthInfinity
	return r.answer(false, r.fs.Remove(r.Context(), r.name, cond))
}

func (r *request) transfer() error {
	depth, err := r.depth()
	if err != nil {
		return err
	}
	x := files.FromTo{From: r.name, Shallow: depth == 0, Cond: cmp.Or(r.cond, &files.Conditions{})}
	if x.To, err = r.nameOf(r.Header.Get("Destination")); err != nil {
		return err
	}
	switch strings.ToUpper(r.Header.Get("Overwrite")) {
	case "", "T": // Finder sends none
		x.Overwrite = true
	case "F":
	default:
		return refusal.New(refusal.ErrBadRequest, "Overwrite is T or F")
	}
	if x.Cond.Destination = x.To; r.Method == "MOVE" {
		x.Cond.Shallow = depth != files.DepthInfinity
		return r.answer(r.fs.Move(r.Context(), x))
	}
	if depth == 1 {
		return refusal.New(refusal.ErrBadRequest, "a copy's Depth is 0 or infinity")
	}
	return r.answer(r.fs.Copy(r.Context(), x))
}
