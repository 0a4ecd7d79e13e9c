package files

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"roledav/internal/refusal"
	"roledav/store"
)

// An Upload is a content on its way to a name. It is checked before the first
// byte, again as it grows, and for the last time in the step that publishes it.
type Upload struct {
	fs       *Service
	ctx      context.Context
	call     call
	staged   *store.Staged
	size     int64
	checked  int64     // the size up to which it is known to fit
	modified time.Time // zero for now

	heartbeat *heartbeat // nil unless it replaces a document
	over      bool       // it has been published, or its failure has been dealt with

	Props []DeadProp // that the file will have, unless nil
}

// StartUpload refuses what can be refused before the body. Size is the least that will come.
func (fs *Service) StartUpload(ctx context.Context, name string, size int64, cond *Conditions) (*Upload, error) {
	u := &Upload{fs: fs, ctx: ctx, call: call{action: "write", name: name, cond: cond, began: fs.store.Now()}, checked: size}
	t, err := u.check(size)
	if err == nil {
		u.call.continues = t.reservation.At
		u.staged, err = fs.store.Stage(t.path)
	}
	if err != nil {
		u.fail(err)
	} else if e := t.replaces; e != nil && isTracked(e) {
		u.heartbeat = fs.startHeartbeat(UserFrom(ctx).ID, e.ID, t.path.Name())
	}
	return u, err
}

// Size returns how many bytes have been written.
func (u *Upload) Size() int64 { return u.size }

// Discard removes what has not been published. Always call it.
func (u *Upload) Discard() {
	u.staged.Discard()
	u.fail(nil)
}

// fail sees to it that an upload which was not published leaves the document as it was.
func (u *Upload) fail(cause error) {
	if u.over {
		return
	}
	if u.over = true; u.heartbeat.stop() && errors.Is(cause, refusal.ErrPrecondition) {
		u.fs.dropFailure(u.ctx, u.heartbeat.file)
	}
	u.fs.afterFailure(u.ctx, u.call, true, cause)
}

func (u *Upload) check(size int64) (t *target, err error) {
	c := u.call
	c.quiet = true
	err = u.fs.run(u.ctx, c, func(o *op) (err error) {
		t, err = o.checkUpload(c.name, size)
		return err
	})
	return t, err
}

func (o *op) checkUpload(name string, size int64) (*target, error) {
	if o.visit != nil {
		return o.checkDrop(name, size)
	}
	t, err := o.target(name)
	if err == nil {
		o.concerns(t.occupant)
		err = o.checkFile(t, size, nil)
	}
	if err == nil {
		err = o.checkConditions(t)
	}
	return t, err
}

// Write stops an upload of unknown length soon after it has outgrown a limit.
func (u *Upload) Write(b []byte) (int, error) {
	if u.size += int64(len(b)); u.size > u.checked+max(256<<10, u.checked/16) {
		if _, err := u.check(u.size); err != nil {
			u.fail(err)
			return 0, err
		}
		u.checked = u.size
	}
	if cond := u.call.cond; cond != nil && cond.Checksums != nil {
		_, _ = cond.Checksums.Write(b) // it never fails
	}
	return u.staged.Write(b)
}

// Fill writes all that r has. It tells a body that broke off from a disk that failed.
func (u *Upload) Fill(r io.Reader) error {
	buf := copyBuffers.Get().(*[64 << 10]byte)
	defer copyBuffers.Put(buf)
	for {
		n, err := r.Read(buf[:])
		if n > 0 {
			if _, err := u.Write(buf[:n]); err != nil {
				return err
			}
		}
		if err == io.EOF {
			return nil
		} else if err != nil {
			return refusal.BrokenBody(err)
		}
	}
}

// Publish makes the upload the content of its name.
func (u *Upload) Publish() (e *store.Entry, created bool, err error) {
	u.heartbeat.stop()
	if err := u.finish(); err != nil {
		return nil, false, err
	}
	c := u.call
	c.writes = true
	err = u.fs.run(u.ctx, c, func(o *op) error {
		t, err := o.checkUpload(c.name, u.size)
		if err != nil {
			return err
		}
		created = t.replaces != t.occupant
		if e, err = o.fill(t, content{staged: u.staged}); err == nil && u.Props != nil {
			err = o.setProps(e, u.Props)
		}
		return err
	})
	if err != nil {
		u.fail(err)
	}
	u.over = true
	return e, created, err
}

// Put stores a whole body under a name. Size is its length, or the least that will come.
func (fs *Service) Put(ctx context.Context, name string, body io.Reader, size int64, modified time.Time, cond *Conditions) (*store.Entry, bool, error) {
	u, err := fs.StartUpload(ctx, name, max(size, 0), cond)
	if err != nil {
		return nil, false, err
	}
	defer u.Discard()
	if err := u.Fill(body); err != nil {
		return nil, false, err
	}
	u.modified = modified
	return u.Publish()
}

var copyBuffers = sync.Pool{New: func() any { return new([64 << 10]byte) }}
