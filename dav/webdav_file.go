package dav

import (
	"context"
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"os"
	"path"
	"strings"

	"golang.org/x/net/webdav"

	"roledav/authz"
	"roledav/internal/files"
	"roledav/internal/refusal"
	"roledav/store"
)

// A readHandle opens its file at the first read, because x/net opens every entry that it lists.
type readHandle struct {
	fs       *files.Service
	ctx      context.Context
	name     string
	resource files.Resource
	content  *files.Content
	unread   []os.FileInfo // nil until the folder has been listed
}

func (h *readHandle) file() (*os.File, error) {
	if h.content == nil {
		content, err := h.fs.Open(h.ctx, h.name)
		if err == nil && content.ETag != h.resource.ETag() {
			content.Close()
			err = refusal.New(refusal.ErrConflict, "the file has changed since it was opened")
		}
		if err != nil {
			return nil, pathError("read", h.name, err)
		}
		h.content = content
	}
	return h.content.File(), nil
}

func (h *readHandle) Read(b []byte) (int, error) {
	f, err := h.file()
	if err != nil {
		return 0, err
	}
	return f.Read(b)
}

func (h *readHandle) Seek(offset int64, whence int) (int64, error) {
	f, err := h.file()
	if err != nil {
		return 0, err
	}
	return f.Seek(offset, whence)
}

func (h *readHandle) Write([]byte) (int, error) { return 0, pathError("write", h.name, errWholeFiles) }

func (h *readHandle) Stat() (os.FileInfo, error) {
	return fileInfo{h.resource.Entry, path.Base("/" + h.name)}, nil
}

func (h *readHandle) Close() error {
	if h.content == nil {
		return nil
	}
	return h.content.Close()
}

func (h *readHandle) Readdir(count int) ([]os.FileInfo, error) {
	if h.unread == nil {
		s, err := h.fs.Stat(h.ctx, h.name, 1, 0, nil)
		if err != nil {
			return nil, pathError("list", h.name, err)
		}
		h.unread = make([]os.FileInfo, len(s.Children))
		for i, child := range s.Children {
			h.unread[i] = fileInfo{child.Entry, s.Name(i)}
		}
	}
	n := len(h.unread)
	if count > 0 {
		if n = min(n, count); n == 0 {
			return nil, io.EOF
		}
	}
	infos := h.unread[:n:n]
	h.unread = h.unread[n:]
	return infos, nil
}

// DeadProps includes those of urn:roledav, for which x/net has no other place.
func (h *readHandle) DeadProps() (map[xml.Name]webdav.Property, error) {
	props := map[xml.Name]webdav.Property{}
	for _, p := range h.resource.DeadProps() {
		e, err := parseXML([]byte(p.XML), "")
		if err != nil || e == nil {
			return nil, fmt.Errorf("%w (a property cannot be read)", store.ErrDamaged)
		}
		var inner []byte
		for _, c := range e.children {
			if c.name.Local == "" {
				inner = c.append(inner)
			} else {
				inner = append(inner, c.String()...)
			}
		}
		props[p.Name()] = webdav.Property{XMLName: p.Name(), InnerXML: inner}
	}
	if e := h.resource.Entry; isRegistered(&h.resource) {
		for local, value := range map[string]string{
			"id": e.ID.String(), "owner": h.fs.Names(h.ctx).Person(e.Owner).Name, "flags": authz.Flags(e.Flags).String(), "link": e.Details().Link,
		} {
			name := xml.Name{Space: ownSpace, Local: local}
			props[name] = webdav.Property{XMLName: name, InnerXML: appendEscaped(nil, value)}
		}
	}
	return props, nil
}

func (h *readHandle) Patch(patches []webdav.Proppatch) ([]webdav.Propstat, error) {
	edits, err := editsOf(patches)
	if err != nil {
		return nil, err
	}
	_, rest, err := patch(h.ctx, h.fs, h.name, edits, nil)
	why := ""
	if err != nil {
		if rest, why = refusal.Status(err); rest == http.StatusInternalServerError {
			return nil, err
		}
	}
	return propstats(edits, rest, why), nil
}

func editsOf(patches []webdav.Proppatch) (edits []edit, err error) {
	for _, step := range patches {
		for _, p := range step.Props {
			tag := strings.TrimSuffix(string(appendEmpty(nil, p.XMLName)), "/>")
			name, _, _ := strings.Cut(tag[1:], " ")
			root, err := parseXML(fmt.Appendf(nil, `<D:prop `+declarations+`>%s>%s</%s></D:prop>`, tag, p.InnerXML, name), "")
			if err != nil {
				return nil, err
			}
			e := root.children[0]
			edits = append(edits, edit{DeadProp: files.DeadProp{Space: e.name.Space, Local: e.name.Local, XML: e.String()}, remove: step.Remove, text: e.innerText()})
		}
	}
	return edits, nil
}

func propstats(edits []edit, rest int, why string) (all []webdav.Propstat) {
	for _, ed := range edits {
		stat := webdav.Propstat{Props: []webdav.Property{{XMLName: ed.Name()}}, Status: rest, ResponseDescription: why}
		if ed.status != 0 {
			stat.Status, stat.ResponseDescription = ed.status, ed.why
		}
		all = append(all, stat)
	}
	return all
}

// A writeHandle is an upload. x/net calls Close even after a broken body, so it remembers failures.
type writeHandle struct {
	ctx    context.Context
	name   string
	upload *files.Upload
	entry  *store.Entry // x/net asks for it before Close, and for its ETag after
	err    error
}

func (h *writeHandle) fail(op string, err error) error {
	if err != nil && h.err == nil {
		h.err = pathError(op, h.name, err)
	}
	return h.err
}

func (h *writeHandle) Write(b []byte) (n int, err error) {
	if h.err == nil {
		n, err = h.upload.Write(b)
		h.entry.Size = h.upload.Size()
	}
	return n, h.fail("write", err)
}

// ReadFrom is how [io.Copy] lets the handle see that a body broke off.
func (h *writeHandle) ReadFrom(r io.Reader) (n int64, err error) {
	if h.err == nil {
		err = h.upload.Fill(r)
		n, h.entry.Size = h.upload.Size()-h.entry.Size, h.upload.Size()
	}
	return n, h.fail("write", err)
}

func (h *writeHandle) Close() error {
	defer h.upload.Discard()
	if h.fail("close", h.ctx.Err()) != nil {
		return h.err
	}
	e, _, err := h.upload.Publish()
	if err != nil {
		return h.fail("close", err)
	}
	*h.entry, h.err = *e, os.ErrClosed
	return nil
}

func (h *writeHandle) Stat() (os.FileInfo, error) {
	return fileInfo{h.entry, path.Base(h.name)}, nil
}

func (h *writeHandle) Read([]byte) (int, error)           { return 0, errWholeFiles }
func (h *writeHandle) Seek(int64, int) (int64, error)     { return 0, errWholeFiles }
func (h *writeHandle) Readdir(int) ([]os.FileInfo, error) { return nil, errWholeFiles }

func (h *writeHandle) DeadProps() (map[xml.Name]webdav.Property, error) { return nil, nil }

// Patch takes the properties that x/net's COPY carries over. A copy has its own id, owner, flags and link.
func (h *writeHandle) Patch(patches []webdav.Proppatch) ([]webdav.Propstat, error) {
	edits, err := editsOf(patches)
	if err == nil {
		h.upload.Props, err = files.ApplyEdits(h.upload.Props, patchOf(edits).Edits)
	}
	return propstats(edits, http.StatusOK, ""), h.fail("write", err)
}
