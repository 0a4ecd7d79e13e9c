package files

import (
	"cmp"
	"context"
	"errors"
	"io"
	iofs "io/fs"
	"time"

	"roledav/internal/refusal"
	"roledav/store"
)

// A long body is kept part by part, so that a killed server loses little of it.
const (
	partSize  = 32 << 20
	partTime  = 10 * time.Second
	longParts = 2000    // an upload so long that it would have more gets larger parts
	maxParts  = 100_000 // each request makes one
)

var (
	errWrongOffset = refusal.New(refusal.ErrConflict, "the upload is at another offset; ask for it, and go on from there")
	errPastLength  = refusal.New(refusal.ErrTooLarge, "the body goes beyond the length of the upload")
)

// Resume adds a body to an upload that is at an offset, and with the last byte publishes
// it. Size is the body's length, or -1. What arrives of a body that breaks off is kept.
func (fs *Service) Resume(ctx context.Context, id store.ID, offset int64, body io.Reader, size int64) (Resumable, error) {
	ctx = context.WithoutCancel(ctx) // the client's going away is when there is most to keep
	r, done, err := fs.findResumable(ctx, id)
	switch {
	case err != nil:
	case offset != r.Offset:
		err = errWrongOffset
	case size > r.Length-r.Offset:
		err = errPastLength
	case !done:
		for more := true; more && err == nil; {
			more, err = fs.addPart(ctx, &r, body)
		}
	}
	return r.Resumable, err
}

// addPart reads the next part of a body, and reports whether more may follow.
func (fs *Service) addPart(ctx context.Context, r *resumableRow, body io.Reader) (more bool, err error) {
	if r.Parts >= maxParts {
		return false, refusal.New(refusal.ErrLimit, "the limit is %d requests for one upload; start again with larger chunks", maxParts)
	}
	part, err := fs.store.Stage(r.Path)
	if err != nil {
		return false, err
	}
	defer part.Discard()
	buf := copyBuffers.Get().(*[64 << 10]byte)
	defer copyBuffers.Put(buf)

	var size int64
	var ended error
	left, least, began := r.Length-r.Offset, r.Length/longParts, fs.store.Now()
	// With the last byte it reads on, to see that the body ends there.
	for ended == nil && (size == left || size <= least || size < partSize && fs.store.Now().Sub(began) < partTime) {
		var n int
		n, ended = body.Read(buf[:])
		if size += int64(n); size > left {
			return false, errPastLength
		}
		if _, err := part.Write(buf[:n]); err != nil {
			return false, err
		}
	}
	switch {
	case size == left:
		return false, fs.publishResumable(ctx, r, part)
	case size > 0:
		err = part.Finish(time.Time{})
		if err == nil {
			err = fs.keepPart(ctx, r, part)
		}
	}
	if err == nil && ended != nil && ended != io.EOF { // only the plain EOF is a body's end
		err = refusal.New(refusal.ErrConflict, "the body broke off; what had arrived is kept, so ask for the offset and go on from there")
	}
	return ended == nil, err
}

// stillAt fails unless an upload is as it was: another request may have added to it, or ended it.
func (o *op) stillAt(r *resumableRow) error {
	now, done, err := o.resumable(r.ID)
	if err == nil && (done || now.Offset != r.Offset) {
		return errWrongOffset
	}
	return err
}

// advance runs an op that changes an upload, and takes over the result if it succeeds.
func (fs *Service) advance(ctx context.Context, c call, r *resumableRow, change func(o *op, next *resumableRow) error) error {
	var next resumableRow
	err := fs.run(ctx, c, func(o *op) error {
		if err := o.stillAt(r); err != nil {
			return err
		}
		next, o.publishing = *r, r.pendingKey()
		return change(o, &next)
	})
	if err == nil {
		*r = next
	}
	return err
}

func (fs *Service) keepPart(ctx context.Context, r *resumableRow, part *store.Staged) error {
	c := r.call()
	c.writes = true
	return fs.advance(ctx, c, r, func(o *op, next *resumableRow) error {
		next.Offset, next.Parts = r.Offset+part.Entry().Size, r.Parts+1
		return cmp.Or(o.saveResumable(next), o.tx.KeepPart(r.ID, r.Offset, part))
	})
}

// publishResumable never keeps the last part. After a refusal the upload is
// still short of its length, so no client takes it for complete, and one can try again.
func (fs *Service) publishResumable(ctx context.Context, r *resumableRow, last *store.Staged) (err error) {
	c, whole := r.call(), last
	if r.Offset > 0 {
		err := fs.advance(ctx, c, r, func(o *op, _ *resumableRow) error { // before the work of joining
			_, err := o.checkUpload(r.Name, r.Length)
			return err
		})
		if err != nil {
			return err
		}
		if whole, err = fs.store.JoinParts(r.ID, r.Offset, last, r.Path); errors.Is(err, iofs.ErrNotExist) {
			return fs.abandon(ctx, r)
		} else if err != nil {
			return err
		}
		defer whole.Discard()
	}
	if err := whole.Finish(r.Modified); err != nil {
		return err
	}
	c.writes, c.quiet = true, false
	return fs.advance(ctx, c, r, func(o *op, next *resumableRow) error {
		t, err := o.checkUpload(r.Name, r.Length)
		if err == nil {
			_, err = o.fill(t, content{staged: whole})
		}
		if err != nil {
			return err
		}
		key := o.uploader() + r.ID.String()
		next.Offset, next.Expires = r.Length, o.now().Add(publishedFor)
		return cmp.Or(dropResumable(o.tx, key, r), published.Put(o.tx, key, *next))
	})
}

// abandon ends an upload that has lost a part, as when records are restored from a backup.
func (fs *Service) abandon(ctx context.Context, r *resumableRow) error {
	c := r.call()
	c.writes = true
	err := fs.advance(ctx, c, r, func(o *op, _ *resumableRow) error { return dropResumable(o.tx, o.uploader()+r.ID.String(), r) })
	return cmp.Or(err, refusal.Hide("a part of the upload is missing on disk"))
}
