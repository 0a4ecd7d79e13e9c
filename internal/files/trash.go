package files

import (
	"cmp"
	"context"
	"slices"
	"time"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// Deleted is a file or folder in the trash.
type Deleted struct {
	ID, Path, Name string // Path is where it last was
	Folder         bool
	Size           int64
	Owner, By      Person // By is zero for what the server itself cleared away
	At             time.Time
	Can            []authz.Permission // of trash.restore and trash.empty
}

// Trash lists what the user could delete where it last was, whoever did, newest first.
// Of a folder that they could not delete, it lists the files that they could.
func (fs *Service) Trash(ctx context.Context, page Page) ([]Deleted, string, error) {
	var list []Deleted
	var next string
	err := fs.run(ctx, call{action: "trash", quiet: true, inTrash: true}, func(o *op) error {
		all, err := o.trash()
		all, next = newestFirst(all, page, func(e store.Entry) (time.Time, string) { return e.Deletion.At, e.ID.String() })
		list = make([]Deleted, len(all))
		for i := 0; i < len(all) && err == nil; i++ {
			list[i], err = o.describeDeleted(&all[i])
		}
		return err
	})
	if err != nil {
		return nil, "", err
	}
	names := fs.Names(ctx)
	for i := range list {
		list[i].Owner, list[i].By = names.Person(list[i].Owner.Name), names.Person(list[i].By.Name)
	}
	return list, next, nil
}

func (o *op) trash() (shown []store.Entry, err error) {
	domains := o.who.Domains()
	top, err := o.tx.Trashed(func(e *store.Entry) bool {
		if !e.Folder {
			return o.couldDeleteFile(e)
		}
		from := composed(e.Deletion.From.String())
		return slices.ContainsFunc(domains, func(domain string) bool { return authz.Overlaps(domain, from) })
	})
	for i := 0; i < len(top) && err == nil; i++ {
		e := &top[i]
		if whole, failed := o.couldDelete(e); whole || failed != nil {
			shown, err = append(shown, *e), failed
		} else {
			var below []store.Entry
			below, err = o.tx.Tree(e)
			shown = append(shown, slices.DeleteFunc(below, func(e store.Entry) bool { return e.ID.IsZero() || !o.couldDeleteFile(&e) })...)
		}
	}
	return shown, err
}

// couldDelete reports whether the trash shows an entry to the user. A box is never
// shown, since it must not come back; the files in it are.
func (o *op) couldDelete(e *store.Entry) (bool, error) {
	if !e.Folder || isBox(e) || !o.sees(e) {
		return o.couldDeleteFile(e), nil
	}
	d, err := o.decideDelete(e)
	return d.Allowed(), err
}

func (o *op) couldDeleteFile(e *store.Entry) bool {
	return !isClutter(e) && o.may(authz.FileDelete, e) && o.sees(e)
}

// ordinary returns a deleted entry as it would come back. The exemption for saving
// ended with the save, so what it let in is judged like any other file.
func ordinary(e *store.Entry) *store.Entry {
	plain := *e
	if kindOf(e) == authz.Tolerated {
		plain.Kind = uint8(authz.Scratch)
	}
	return &plain
}

// describeDeleted leaves people's ids in place of their names.
func (o *op) describeDeleted(e *store.Entry) (d Deleted, err error) {
	d = Deleted{
		ID: e.ID.String(), Path: o.address(place(e)), Name: place(e).Name(), Folder: e.Folder, Size: e.Size,
		Owner: Person{Name: e.Owner}, By: Person{Name: e.Deletion.By}, At: e.Deletion.At, Can: []authz.Permission{},
	}
	q, err := o.request(authz.TrashRestore, ordinary(e))
	if err != nil {
		return d, err
	}
	if o.who.Restores(q, "").Allowed() {
		d.Can = append(d.Can, authz.TrashRestore)
	}
	purge, err := o.decide(authz.TrashEmpty, ordinary(e))
	if purge.Allowed() && o.checkUnprotected(e.Deletion.At) == nil {
		d.Can = append(d.Can, authz.TrashEmpty)
	}
	if e.Folder && err == nil {
		d.Size, err = o.tx.Usage(e.Path, "")
	}
	return d, err
}

// claimDeleted returns the entry in the trash that has an id. The caller decides next.
func (o *op) claimDeleted(text string) (*store.Entry, error) {
	id, err := store.ParseID(text)
	if err != nil {
		return nil, refusal.ErrNotFound
	}
	e, err := o.tx.Locate(id)
	if err != nil {
		return nil, err
	}
	if !e.Exists || e.Deletion == nil || isClutter(e) || isBox(e) {
		return nil, refusal.ErrNotFound
	}
	o.concerns(e)
	return o.tx.Reserve(e.Path)
}

const notInTheirTrash = "the trash shows only what one could delete where it last was"

// Restore takes a file or folder out of the trash, with its records. It goes where
// it was, or with to, under that name as if it were moved there. Nothing is overwritten.
func (fs *Service) Restore(ctx context.Context, id, to string) (Info, error) {
	return fs.describing(ctx, call{action: "restore", writes: true, inTrash: true}, func(o *op) (*store.Entry, error) {
		deleted, err := o.claimDeleted(id)
		if err != nil {
			return nil, err
		}
		e := ordinary(deleted)
		q, err := o.request(authz.TrashRestore, e)
		if err != nil {
			return nil, err
		}
		shown := o.sees(e)
		if shown && !o.who.Decide(q).Allowed() {
			shown, err = o.couldDelete(deleted)
		}
		if !shown {
			return nil, cmp.Or(err, refusal.Hide(notInTheirTrash))
		}
		t, err := o.checkReturn(e, q, to)
		if err != nil {
			return nil, err
		}
		return o.bringBack(e, t)
	})
}

// checkReturn judges the place that an entry would come back to, and clears it.
func (o *op) checkReturn(e *store.Entry, q *authz.Request, to string) (*target, error) {
	from := o.spelled(place(e))
	t, err := o.target(cmp.Or(to, from.String()))
	if err != nil {
		return nil, err
	}
	o.event.To = t.path.String()
	if err := o.allow(o.who.Restores(q, composed(t.path.Name()))); err != nil {
		return nil, err
	}
	arriving := append(slices.Clip(q.Inside), q.Item)
	switch {
	case to != "" && t.path != from:
		if err := o.checkFolder(t, either(e, authz.FileAdd, authz.FolderAdd)); err != nil {
			return nil, err
		}
		if q, err = o.moveRequest(e, t); err != nil {
			return nil, err
		}
	case t.path != from || !t.folder.Folder || t.folder.Box != e.Box: // a root may have taken the name since
		return nil, refusal.New(refusal.ErrConflict, "the folder that it was in is gone; restore that first, or choose another place")
	}
	d, err := o.decideWithUsage(q, t.path, shifting(arriving, nil, t.path)...)
	if err != nil {
		return nil, err
	}
	if err := o.allow(d); err != nil {
		return nil, err
	}
	if err := o.checkLength(e, t); err != nil {
		return nil, err
	}
	if o.shown(t) {
		return nil, refusal.New(refusal.ErrConflict, "something else has that name now; rename that, or choose another name")
	}
	return t, o.checkVacant(t)
}

func (o *op) bringBack(e *store.Entry, t *target) (*store.Entry, error) {
	back, err := o.moveRecord(e, place(e), t)
	if err != nil {
		return nil, err
	}
	back.Box = t.folder.Box
	return back, o.note(back, "restore", "")
}

// Purge removes a file or folder from the trash for good, with its versions.
func (fs *Service) Purge(ctx context.Context, id string) error {
	return fs.run(ctx, call{action: "purge", writes: true, inTrash: true}, func(o *op) error {
		e, err := o.claimDeleted(id)
		if err != nil {
			return err
		}
		if shown, err := o.couldDelete(e); !shown {
			return cmp.Or(err, refusal.Hide(notInTheirTrash))
		}
		d, err := o.decide(authz.TrashEmpty, ordinary(e))
		if err != nil {
			return err
		}
		if err := cmp.Or(o.allow(d), o.checkUnprotected(e.Deletion.At)); err != nil {
			return err
		}
		return o.tx.Destroy(e)
	})
}
