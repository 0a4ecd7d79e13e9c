package files

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"roledav/authz"
	"roledav/internal/saving"
	"roledav/store"
)

// Remove moves a file or folder to the trash.
func (fs *Service) Remove(ctx context.Context, name string, cond *Conditions) (err error) {
	var file store.ID
	for again := true; again && err == nil; {
		err = fs.run(ctx, call{action: "delete", name: name, writes: true, cond: cond}, func(o *op) (err error) {
			again, err = o.remove(name)
			file = o.fileID
			return err
		})
	}
	if errors.Is(err, errCleanUp) {
		fs.dropFailure(ctx, file) // a second request is meant
	}
	return err
}

// remove deletes an entry, or takes a first step towards that and asks to run again.
func (o *op) remove(name string) (again bool, err error) {
	e, err := o.claim(name)
	if err != nil {
		return false, err
	}
	goesBack := false
	if isAside(e) {
		goesBack, err = o.goesBack(e)
	}
	if err == nil && !goesBack {
		err = o.checkDelete(e)
	}
	if err == nil {
		err = o.proceed(e, onTree)
	}
	if err == nil {
		err = o.checkDeliberate(e)
	}
	switch {
	case err != nil:
		return false, err
	case goesBack:
		return false, o.fs.putBack(o.tx, e)
	case isBox(e):
		return o.removeBox(e)
	}
	if probe, err := o.isProbe(e); err != nil || probe {
		return false, cmp.Or(err, o.takeAway(e, false))
	}
	if err := o.reserveDeleted(e); err != nil {
		return false, err
	}
	return false, o.discard(e)
}

// goesBack reports whether deleting a document that is set aside returns it to its
// name instead: its saver may not delete it, or it sits in a box.
func (o *op) goesBack(e *store.Entry) (bool, error) {
	r, err := o.reservationOf(e)
	return r.User == o.user.ID && o.mayRewrite(e, place(e)) && (e.Box != "" || !o.may(authz.FileDelete, e)), err
}

func (o *op) checkDelete(e *store.Entry) error {
	d, err := o.decideDelete(e)
	if err != nil {
		return err
	}
	return o.verdict(d, e)
}

// decideDelete lets an empty folder go with the lesser permission.
func (o *op) decideDelete(e *store.Entry) (authz.Decision, error) {
	d, err := o.decide(either(e, authz.FileDelete, authz.FolderDeleteTree), e)
	if err != nil || d.Allowed() || !e.Folder {
		return d, err
	}
	ifEmpty, err := o.decide(authz.FolderDelete, e)
	if err != nil || !ifEmpty.Allowed() {
		return d, err
	}
	if inside, err := o.inside(e); err != nil || len(inside) > 0 {
		return d, err
	}
	return ifEmpty, nil
}

// isProbe reports whether a file is one that the user has just made empty, and that nobody will miss.
func (o *op) isProbe(e *store.Entry) (bool, error) {
	if e.Folder || e.Size > 0 || !kindOf(e).Ordinary() || isAside(e) {
		return false, nil
	}
	if fresh, err := o.fresh(e); !fresh {
		return false, err
	}
	versions, err := o.tx.Versions(e)
	return err == nil && saving.Probe(e.Size, len(versions), o.now().Sub(e.Created())), err
}

// worthKeeping reports whether a deleted entry belongs in the trash. What programs
// leave around a document does not, nor a scratch copy of what is a version anyway.
func worthKeeping(e *store.Entry) bool {
	kind := kindOf(e)
	return e.Folder || kind == authz.Document || kind == authz.Scratch && e.Details().Of.IsZero()
}

// discard takes an entry away, with its locks, once the checks have passed.
func (o *op) discard(e *store.Entry) error { return o.takeAway(e, worthKeeping(e)) }

func (o *op) takeAway(e *store.Entry, toTrash bool) error {
	if err := o.dropLocks(e.Path); err != nil {
		return err
	}
	if isBackup(e) {
		return o.discardBackup(e, o.user.ID)
	}
	if err := o.uncount(e); err != nil {
		return err
	}
	if !toTrash {
		return o.tx.Destroy(e)
	}
	if isAside(e) {
		from := place(e) // its folder may have moved since
		e.Edit().Aside = from
	}
	deleted, err := o.tx.Trash(e, o.user.ID)
	if err != nil {
		return err
	}
	return o.note(deleted, "delete", "")
}

// removeBox deletes a box with its maker's scratch files. A document that is set aside in it first goes back to
// its name, in a step of its own. Any other, and a colleague's scratch file, needs the right to delete it and goes to the trash.
// Whatever else was moved in from outside goes there too.
func (o *op) removeBox(box *store.Entry) (again bool, err error) {
	below, err := o.tx.Tree(box)
	if err != nil {
		return false, err
	}
	if i := slices.IndexFunc(below, func(e store.Entry) bool { return isAside(&e) }); i >= 0 {
		o.event.Action = "put back"
		return true, o.fs.putBack(o.tx, &below[i])
	}
	keep := false
	for i := 0; i < len(below) && err == nil; i++ {
		if e := &below[i]; !e.Folder && (kindOf(e) == authz.Document || kindOf(e) == authz.Scratch && e.Owner != box.Owner) {
			keep, err = true, o.allow(o.who.Decide(&authz.Request{Permission: authz.FileDelete, Item: o.item(e)}))
		} else {
			moved := !e.Folder && !isClutter(e) && (e.Owner != box.Owner || e.Created().Before(box.Created()))
			keep, err = keep || moved, o.uncount(e)
		}
	}
	if err != nil {
		return false, err
	}
	return false, o.takeAway(box, keep)
}
