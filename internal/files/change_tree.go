package files

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"roledav/internal/refusal"
	"roledav/store"
)

// Changed counts the files of a folder that were changed, and those that the user sees but may not change.
type Changed struct{ Files, Skipped int }

const changeBatch = 64

// ChangeTree changes every file at or below a name on which the user has the right.
// It works in batches, each whole or not at all, so after an error it can be run again.
func (fs *Service) ChangeTree(ctx context.Context, name string, asked Change) (count Changed, err error) {
	c := &change{Change: asked}
	c.findOwner(ctx, fs)
	var pending []store.Entry
	err = fs.view(ctx, "change", name, func(o *op) error {
		e, err := o.visible(name)
		if err != nil {
			return err
		}
		if pending = []store.Entry{*e}; e.Path == (store.Path{}) {
			return refusal.New(refusal.ErrBadRequest, "name a folder below the top of the drive")
		}
		return nil
	})
	for ; len(pending) > 0 && err == nil; pending = pending[1:] {
		entries := pending[:1]
		if pending[0].Folder {
			if entries, err = fs.visibleIn(ctx, pending[0].Path); err != nil {
				break
			}
		}
		var documents []store.Path
		for i := range entries {
			if e := &entries[i]; e.Folder && e.Box == "" {
				pending = append(pending, *e)
			} else if !isLeftover(e) {
				documents = append(documents, e.Path)
			}
		}
		for batch := range slices.Chunk(documents, changeBatch) {
			if err = cmp.Or(ctx.Err(), fs.changeEach(ctx, batch, c, &count)); err != nil {
				break
			}
		}
	}
	return count, err
}

// visibleIn returns what the user sees in a folder by now.
func (fs *Service) visibleIn(ctx context.Context, p store.Path) (entries []store.Entry, err error) {
	err = fs.view(ctx, "change", p.String(), func(o *op) error {
		folder, err := o.current(p, true)
		if entries = nil; folder != nil {
			entries, err = o.children(folder)
		}
		if errors.Is(err, refusal.ErrDenied) {
			return nil
		}
		return err
	})
	return entries, err
}

func (fs *Service) changeEach(ctx context.Context, batch []store.Path, c *change, count *Changed) error {
	var done []Event
	var skipped int
	err := fs.run(ctx, call{action: "change", name: batch[0].Parent().String(), writes: true, quiet: true}, func(o *op) error {
		done, skipped = nil, 0
		for _, p := range batch {
			e, err := o.tx.Reserve(p)
			if err != nil {
				return err
			}
			if !e.Exists || e.Folder || !o.sees(e) {
				continue
			}
			// Flags would open nothing of a file that has no owner.
			if err = o.checkChange(e, c); errors.Is(err, refusal.ErrDenied) || e.Owner == "" && c.Owner == nil {
				skipped++
				continue
			}
			if err == nil {
				err = o.applyChange(e, c)
			}
			if err != nil {
				return err
			}
			done = append(done, Event{Action: "change", Path: p.String(), File: e.ID.String(), Detail: o.event.Detail, Reason: o.decision.Reason()})
		}
		return nil
	})
	if err != nil {
		return err
	}
	count.Files, count.Skipped = count.Files+len(done), count.Skipped+skipped
	for _, event := range done {
		fs.summarize(ctx, event)
	}
	return nil
}
