package files

import (
	"roledav/authz"
	"roledav/internal/saving"
	"roledav/store"
)

// A document is set aside when a save moves it to a scratch name, or to a backup's name that
// the user could not rename it to. That is no rename yet: it needs only the right to write.

// setsAside reports whether moving a file to a target sets it aside.
// That takes the right to read it too, since the saver keeps its old content.
func (o *op) setsAside(e *store.Entry, t *target) (bool, error) {
	shared := kindOf(e) == authz.Scratch && (e.Owner != o.user.ID || e.Flags != 0)
	switch {
	case kindOf(e) != authz.Document && !shared, e.Owner == "", e.Box != "", isAside(e),
		!t.folder.Folder, workFolder(t.path) != e.Path.Parent(), t.path.Parent() != e.Path.Parent() && !isBox(t.folder),
		!o.mayRewrite(e, e.Path), !o.sees(e):
		return false, nil
	case o.shown(t) && o.isDocument(t.occupant):
		return o.displaces(e, t, t.occupant)
	case o.classify(t).Kind == authz.Scratch:
		return true, nil
	case t.reserved != nil:
		return o.displaces(e, t, t.reserved)
	case !saving.Untyped(t.path.Name()) || o.classify(t).Kind != authz.Document:
		return false, nil
	}
	rename, err := o.decideMove(e, t)
	// Where a rename would make the user the owner, a step of a save must not be one.
	takesOver := e.Owner != o.user.ID && o.who.TakesOver(composed(e.Path.String()), composed(t.path.String()))
	return rename.WrongExtension() && !saving.Mistyped(t.path.Name()) ||
		(!rename.Allowed() || takesOver) && saving.Serves(t.path.Name(), e.Path.Name()), err
}

// displaces reports whether a document is set aside at its backup's name although an ordinary file has that
// name, or has just left it. A share that was moved in has such files, and under extensions they can only be deleted.
func (o *op) displaces(e *store.Entry, t *target, old *store.Entry) (bool, error) {
	if old.Folder || isAside(old) || !saving.BacksUp(e.Path.Name(), t.path.Name()) || !o.classify(t).Kind.Ordinary() ||
		o.mayRewrite(old, t.path) || old == t.occupant && !o.may(authz.FileDelete, old) {
		return false, nil
	}
	rename, err := o.decideMove(e, t)
	return rename.WrongExtension(), err
}

// isDocument reports whether an entry is more than a backup or the user's own scratch file.
func (o *op) isDocument(e *store.Entry) bool {
	return e.Folder || kindOf(e) == authz.Document || kindOf(e) != authz.Backup && e.Owner != o.user.ID || isAside(e)
}

// setAside moves a document to a target, and keeps its own name for the user.
func (o *op) setAside(e *store.Entry, t *target) error {
	if err := o.checkFolder(t, authz.FileAdd); err != nil {
		return err
	}
	rename, err := o.decideMove(e, t)
	if err != nil {
		return err
	}
	if err := o.allow(o.decideRewrite(e, e.Path)); err != nil {
		return err
	}
	r, err := o.newReservation(e, saving.NewExtension)
	if err != nil {
		return err
	}
	if r.Aside, r.Renames = true, rename.Allowed(); o.classify(t).Kind == authz.Scratch {
		r.Way = saving.SetAside
	}
	t.evicts = o.shown(t) && o.may(authz.FileDelete, t.occupant)
	if err := o.clear(e, t, onTree); err != nil {
		return err
	}
	e.Edit().Aside = e.Path
	if _, err := o.tx.Move(e, t.path); err != nil {
		return err
	}
	return o.reserve(e.Path, r)
}

// release ends the reservation of a document that is set aside. The caller saves or moves the entry.
func (fs *Service) release(tx *store.Tx, e *store.Entry) error {
	if !isAside(e) {
		return nil
	}
	key, err := fs.reservationKey(tx, place(e))
	if err != nil {
		return err
	}
	e.Edit().Aside = store.Path{}
	return reservations.Delete(tx, key)
}

// putBack returns a document that is set aside to its own name.
func (fs *Service) putBack(tx *store.Tx, e *store.Entry) error {
	to, err := freeName(tx, place(e))
	if err == nil {
		err = fs.release(tx, e)
	}
	if err == nil {
		_, err = tx.Move(e, to)
	}
	return err
}

// expireReservations ends the saves that nothing followed for an hour. A document that is set
// aside was renamed after all, if its user had that right; otherwise it goes back.
func (fs *Service) expireReservations() error {
	rows, err := scanAll(fs, reservations)
	var others []store.Row[reservation]
	for i := 0; i < len(rows) && err == nil; i++ {
		switch row := rows[i]; {
		case fs.store.Now().Sub(row.Value.At) < saving.Longest:
		case !row.Value.Aside:
			others = append(others, row)
		default:
			err = unlessAway(fs.store.Update(func(tx *store.Tx) error { return fs.expireReservation(tx, row) }))
		}
	}
	if err != nil {
		return err
	}
	return inBatches(fs, others, fs.expireReservation)
}

func (fs *Service) expireReservation(tx *store.Tx, row store.Row[reservation]) error {
	r, found, err := reservations.Get(tx, row.Key)
	if !found || !r.At.Equal(row.Value.At) {
		return err
	}
	if f, _, err := failures.Of(r.File).Get(tx, r.User); err != nil || f.Unfinished && f.Recent(fs.store.Now()) {
		return err // the new content is on its way
	}
	if err := reservations.Delete(tx, row.Key); err != nil || !r.Aside {
		return err
	}
	e, err := tx.Locate(r.File)
	switch {
	case err != nil || !e.Exists || !isAside(e):
		return err
	case e.Deletion == nil && (!r.Renames || e.Box != ""):
		return fs.putBack(tx, e)
	}
	e.Edit().Aside = store.Path{}
	return tx.Save(e)
}
