package files

import (
	"context"
	"os"
	"time"

	"roledav/authz"
	"roledav/internal/media"
	"roledav/store"
)

// Content is an open file. It stays the same whatever later happens to its name. Close it.
type Content struct {
	Name       string
	Type, ETag string
	Size       int64
	Modified   time.Time

	file *os.File
}

func newContent(file *os.File, name, etag string, size int64, modified time.Time) *Content {
	return &Content{Name: name, Type: media.Type(name), ETag: etag, Size: size, Modified: modified, file: file}
}

// content opens a file that the user may read, and counts that in its activity.
func (o *op) content(e *store.Entry) (*Content, error) {
	file, err := o.tx.Open(e)
	if err != nil {
		return nil, err
	}
	if !e.ID.IsZero() && kindOf(e) == authz.Document && e.Owner != o.user.ID && o.event.Action != "describe" {
		o.fs.reads.add(reader{e.ID, o.user.ID, o.linkID()}, o.now())
	}
	return newContent(file, e.Path.Name(), e.ETag(), e.Size, e.Modified), nil
}

// linkedContent is content for a link of any kind. A document that a save has set aside keeps its own name and type.
func (o *op) linkedContent(e *store.Entry) (*Content, error) {
	c, err := o.content(e)
	if err == nil && isAside(e) {
		c.Name = place(e).Name()
		c.Type = media.Type(c.Name)
	}
	return c, err
}

// Open opens a file for reading.
func (fs *Service) Open(ctx context.Context, name string) (*Content, error) {
	return fs.open(ctx, call{action: "read", name: name})
}

// Get is like [Service.Open] under conditions. With peek, only the file's description is wanted, so it counts as no read.
func (fs *Service) Get(ctx context.Context, name string, peek bool, cond *Conditions) (*Content, error) {
	if peek {
		return fs.open(ctx, call{action: "describe", name: name, quiet: true, cond: cond})
	}
	return fs.open(ctx, call{action: "read", name: name, cond: cond})
}

func (fs *Service) open(ctx context.Context, c call) (*Content, error) {
	return fs.opening(ctx, c, func(o *op) (*Content, error) {
		e, err := o.lookUp(c.name, o.tx.Fetch)
		switch {
		case err != nil:
			return nil, err
		case e.Folder && o.sees(e):
			return nil, ErrIsFolder
		}
		if err := o.need(readPermission(e), e); err != nil {
			return nil, err
		}
		if err := o.checkPreconditions(e); err != nil {
			return nil, err
		}
		if o.visit != nil {
			return o.linkedContent(e)
		}
		return o.content(e)
	})
}

// opening runs an op that opens a content, and closes what a failed or repeated run has opened.
func (fs *Service) opening(ctx context.Context, c call, open func(*op) (*Content, error)) (opened *Content, err error) {
	err = fs.run(ctx, c, func(o *op) (err error) {
		opened.discard()
		opened, err = open(o)
		return err
	})
	if err != nil {
		opened.discard()
		return nil, err
	}
	return opened, nil
}

func (c *Content) discard() {
	if c != nil {
		c.Close()
	}
}

func (c *Content) Read(b []byte) (int, error) { return c.file.Read(b) }

// File returns the open file, which is for reading only.
func (c *Content) File() *os.File { return c.file }

// Close closes the file.
func (c *Content) Close() error { return c.file.Close() }
