package files

import (
	"cmp"
	"context"

	"roledav/internal/refusal"
	"roledav/store"
)

// StatInParts is like [Service.Stat], but of a large folder it returns only the first
// children. [Service.EachPart] gives the others, so a slow client keeps little in memory.
func (fs *Service) StatInParts(ctx context.Context, name string, depth int, n Needs, cond *Conditions) (Listing, error) {
	return fs.stat(ctx, name, depth, describer{needs: n, inParts: true}, cond)
}

// EachPart calls write with each part of a listing in l, as the user sees it by then. It reads one
// part ahead. It fails if the folder has gone, so that a part of a listing never passes for the whole.
func (fs *Service) EachPart(ctx context.Context, l *Listing, n Needs, write func() error) error {
	type result struct {
		part     Listing
		err      error
		panicked any
	}
	for l.rest != (store.Cursor{}) {
		ahead := make(chan result, 1)
		go func(before Listing) {
			var r result
			defer func() {
				r.panicked = recover()
				ahead <- r
			}()
			r.part, r.err = fs.nextPart(ctx, before, n)
		}(*l)
		err := write()
		next := <-ahead
		if next.panicked != nil {
			panic(next.panicked) // here it costs only this request
		}
		if err = cmp.Or(err, next.err); err != nil {
			return err
		}
		*l = next.part
	}
	return write()
}

func (fs *Service) nextPart(ctx context.Context, before Listing, n Needs) (l Listing, err error) {
	err = fs.view(ctx, "list", before.name, func(o *op) error {
		l = before
		e, err := o.visible(l.name)
		if err != nil {
			return err
		}
		if e.Path != l.Self.Path || !e.Folder || e.ID != l.Self.ID && !l.Self.ID.IsZero() {
			return refusal.New(refusal.ErrConflict, "the folder was replaced while it was being listed")
		}
		l.Self.Entry = e
		d := describer{op: o, needs: n, budget: propsBudget, inParts: true}
		if n&NeedsLocks != 0 {
			if d.inherited, err = o.locksAt(e.Path); err != nil {
				return err
			}
		}
		return d.addChildren(&l)
	})
	return l, err
}

// shown returns the children that a listing describes next.
func (d *describer) shown(l *Listing) (listing, error) {
	if !d.inParts {
		return d.list(l.Self.Entry, nil)
	}
	return d.listPart(l.Self.Entry, &l.rest, nil)
}

// listPart is like list for the part of a folder at a cursor, which it moves on. A refusal leaves nothing more.
func (o *op) listPart(folder *store.Entry, at *store.Cursor, wanted func(name string) bool) (shown listing, err error) {
	from := *at
	if *at = (store.Cursor{}); folder.Path == (store.Path{}) {
		return o.list(folder, wanted)
	}
	shown.entries, err = o.childrenBy(folder, wanted, func(_ *store.Entry, keep func(*store.Entry) bool) (part []store.Entry, err error) {
		part, *at, err = o.tx.ListPart(folder, from, keep)
		return part, err
	})
	return shown, err
}
