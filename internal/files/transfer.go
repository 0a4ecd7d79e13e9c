package files

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// A Transfer says which of a person's files pass to another, and how.
type Transfer struct {
	Path      string // empty for all
	KeepLinks bool   // links that ended with the old owner's account work again
	DryRun    bool
}

// Transferred counts the files that passed, and what the admin should know of them.
type Transferred struct {
	Files       int
	OpenLinks   int // public or protected afterwards
	EndedLinks  int // made private, so that they stay ended
	Unreachable int // by their new owner
}

// Transfer hands one user's files to another, those in the trash too. It is for admins.
// The old user may have left the directory: give their last known name or their
// stable id. After an error it can be run again.
func (fs *Service) Transfer(ctx context.Context, oldUser, newUser string, how Transfer) (done Transferred, err error) {
	t := &transfer{Transfer: how}
	err = fs.view(ctx, "transfer", how.Path, func(o *op) error {
		if err := o.needAdmin(); err != nil || how.Path == "" {
			return err
		}
		top, err := o.find(how.Path)
		if err == nil {
			t.top = top.Path
		}
		return err
	})
	if err == nil {
		t.heir, err = fs.byName(ctx, newUser)
	}
	if err != nil {
		return done, err
	}
	leaver, known, err := fs.findLeaver(ctx, oldUser)
	if err != nil {
		return done, err
	}
	ids, err := fs.ownedBy(leaver)
	switch {
	case err != nil:
		return done, err
	case leaver == t.heir.ID:
		return done, refusal.New(refusal.ErrBadRequest, "%q and %q are the same user", oldUser, newUser)
	case !known && len(ids) == 0:
		return done, refusal.New(refusal.ErrBadRequest, "no user has or had the name or id %q", oldUser)
	}
	t.rights, err = fs.rightsOf(ctx, t.heir)
	for ; len(ids) > 0 && err == nil; ids = ids[min(len(ids), adminBatch):] {
		var sum Transferred
		err = fs.run(ctx, call{action: "transfer", writes: !how.DryRun, quiet: true}, func(o *op) error {
			sum = done
			return o.eachOwned(ids[:min(len(ids), adminBatch)], leaver, func(e *store.Entry) error { return t.pass(o, e, &sum) })
		})
		if err == nil {
			done, err = sum, ctx.Err()
		}
	}
	if !how.DryRun {
		fs.summarize(ctx, Event{Action: "transfer", Path: t.top.String(), Detail: fmt.Sprintf("%s from %s (%s) to %s",
			english.Plural(done.Files, "file", ""), oldUser, leaver, t.heir.Name)})
	}
	return done, err
}

type transfer struct {
	Transfer
	top    store.Path
	heir   authz.User
	rights *authz.Subject
}

func (t *transfer) pass(o *op, e *store.Entry, sum *Transferred) error {
	if !place(e).Within(t.top) {
		return nil
	}
	audience, err := o.audience(e)
	ends := audience != "" && !t.KeepLinks && o.hasLeft(e.Owner)
	if sum.Files++; ends {
		sum.EndedLinks++
	} else if audience != "" {
		sum.OpenLinks++
	}
	it := o.item(e)
	if it.Owner = t.heir.ID; e.Deletion == nil && !t.rights.Sees(&it) {
		sum.Unreachable++
	}
	if err != nil || t.DryRun {
		return err
	}
	return cmp.Or(o.setOwner(e, t.heir, t.KeepLinks), o.tx.Save(e), o.endAttachments(e))
}

// findLeaver returns the id of the one person who has or last had a name. What is
// nobody's known name or id may still be the id in some records.
func (fs *Service) findLeaver(ctx context.Context, name string) (id string, known bool, err error) {
	var ids []string
	switch present, err := fs.byName(ctx, name); {
	case err == nil:
		ids = append(ids, present.ID)
	case !errors.Is(err, refusal.ErrBadRequest):
		return "", false, err
	}
	return fs.findRemembered(ctx, name, ids)
}

// findRemembered is the part of findLeaver that reads the records. Ids has whom the directory gave.
func (fs *Service) findRemembered(ctx context.Context, name string, ids []string) (id string, known bool, err error) {
	rows, err := scanAll(fs, people)
	for _, row := range rows {
		if row.Key == name {
			return name, true, err
		}
		if strings.EqualFold(row.Value.Name, strings.TrimSuffix(name, gone)) && !slices.Contains(ids, row.Key) {
			ids = append(ids, row.Key)
		}
	}
	switch {
	case err != nil || len(ids) == 0:
		return name, false, err
	case len(ids) == 1:
		return ids[0], true, nil
	}
	names := fs.Names(ctx)
	for i, id := range ids {
		ids[i] = fmt.Sprintf("%s for %s", id, names.of(id).Name)
	}
	return "", false, refusal.New(refusal.ErrConflict, "several accounts have had the name %q; give the id instead: %s", name, strings.Join(ids, ", "))
}

// ownedBy returns the ids of an owner's files, without what their programs left lying around.
func (fs *Service) ownedBy(owner string) (ids []store.ID, err error) {
	owns := func(e *store.Entry) bool {
		return owner != "" && !e.Folder && e.Owner == owner && kindOf(e).Ordinary()
	}
	err = fs.store.View(func(tx *store.Tx) error {
		deleted, err := tx.Trashed(func(e *store.Entry) bool { return e.Folder || owns(e) })
		ids = nil
		for i, top := 0, len(deleted); i < len(deleted) && err == nil; i++ {
			if e := deleted[i]; owns(&e) {
				ids = append(ids, e.ID)
			} else if e.Folder && i < top {
				var below []store.Entry
				below, err = tx.Tree(&e)
				deleted = append(deleted, below...)
			}
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	err = fs.store.Search(store.Path{}, func(e *store.Entry, _ []byte) bool {
		if owns(e) {
			ids = append(ids, e.ID)
		}
		return true
	})
	return ids, err
}
