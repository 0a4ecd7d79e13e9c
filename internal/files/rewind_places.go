package files

import (
	"cmp"
	"strings"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/internal/rewind"
	"roledav/store"
)

var (
	errRewindGone     = refusal.New(refusal.ErrConflict, "it has left the trash, or was removed on the disk")
	errRewindNoFolder = refusal.New(refusal.ErrConflict, "the folder that it was in is deleted, or now lies inside it")
)

// putInPlace moves a file or folder back, out of the trash too, or makes a destroyed file again.
func (r *rewinder) putInPlace(t *rewind.Task) error {
	switch {
	case !t.Moves:
		return nil
	case !t.Now.Exists && t.Record == nil:
		t.Placed = false
		return errRewindGone
	case !t.Placed:
		return errRewindNoFolder
	}
	var content *store.Staged
	if !t.Now.Exists {
		var err error
		if content, _, err = r.stage(t, nil); err != nil {
			t.Placed = false
			return err
		}
		if t.Content = nil; content != nil {
			defer content.Discard()
		}
	}
	var to store.Path
	var moved bool
	for again := true; again; {
		err := r.on(t.ID, func(o *op, e *store.Entry) (err error) {
			if again, moved = false, false; e.Exists != t.Now.Exists {
				return errRewindBusy
			}
			if to, again, err = r.clearPlace(o, t, e); err != nil || again || to == e.Path {
				return err
			}
			if moved = true; r.how.DryRun {
				return nil
			}
			if content != nil {
				_, err = o.tx.Create(to, content, recordOf(t.Goal))
				return err
			}
			return o.moveBack(e, to)
		})
		if err != nil {
			return err
		}
	}
	if !moved {
		return nil
	}
	action, detail := RewindMove, "from /"+t.Now.Path.String()
	if !t.Now.Exists || t.Now.Deleted {
		action, detail = RewindUndelete, ""
	}
	if to.Name() != t.To.Name() {
		detail = strings.TrimPrefix(detail+"; something else has the name "+t.To.Name(), "; ")
		t.To, _ = t.To.Parent().Join(to.Name()) // it is only shown
	}
	r.report(action, t.To, detail)
	return nil
}

// clearPlace returns the free path for a task. If the rewind has other plans for what
// has the name, it takes that out of the way, and must be called again.
func (r *rewinder) clearPlace(o *op, t *rewind.Task, e *store.Entry) (to store.Path, again bool, err error) {
	folder := &store.Entry{Exists: true, Folder: true}
	if !t.Place.Parent.IsZero() {
		if folder, err = o.tx.Locate(t.Place.Parent); err != nil {
			return to, false, err
		}
	}
	// In a dry run the folder has not been put in place first.
	if !folder.Folder || !r.how.DryRun && (folder.Deletion != nil || e.Exists && folder.Path.Within(e.Path)) {
		return to, false, errRewindNoFolder
	}
	for _, name := range []string{t.Place.Path.Name(), spareName(t.Place.Path.Name(), t.ID)} {
		if folder.Deletion != nil {
			return t.To, false, nil
		}
		if to, err = folder.Path.Join(name); err != nil {
			return to, false, err
		}
		occupant, err := o.tx.Reserve(o.spelled(to))
		if err != nil || !occupant.Exists && !occupant.Blocked || occupant.ID == t.ID {
			return to, false, err
		}
		other := r.plan.ByID[occupant.ID]
		switch leaves := other != nil && (other.Trash && !changed(other, occupant) || other.Moves && other.Placed && other.To != t.To); {
		case !leaves && !isClutter(occupant):
			continue
		case r.how.DryRun:
			return to, false, nil
		case !leaves || other.Trash && !occupant.Folder:
			return to, true, o.takeAway(occupant, true)
		}
		aside, err := folder.Path.Join(spareName(name, occupant.ID))
		if err != nil {
			return to, false, err
		}
		return to, true, o.moveBack(occupant, aside)
	}
	return to, false, refusal.New(refusal.ErrConflict, "something else has its name")
}

// spareName is a name for a file whose own is taken. It is the same each time, so that a repeated rewind finds it there.
func spareName(name string, id store.ID) string { return withSuffix(name, id.String()[24:]) }

// moveBack moves an entry to a free path. No lock stands in its way, or whoever did the damage could keep it.
func (o *op) moveBack(e *store.Entry, to store.Path) error {
	if e.Deletion == nil {
		if err := cmp.Or(o.need(either(e, authz.FileMove, authz.FolderMove), e), o.dropLocks(e.Path)); err != nil {
			return err
		}
	}
	from := place(e)
	o.doubtShares(e)
	if err := cmp.Or(o.takeAlong(e, to), o.fs.release(o.tx, e)); err != nil {
		return err
	}
	moved, err := o.tx.Move(e, to)
	if err != nil {
		return err
	}
	if from.Parent() != to.Parent() || from == to {
		return o.note(moved, "rewind", "") // the owner need not see where from
	}
	return o.note(moved, "rewind", "from "+from.Name())
}

// trash clears away what was made since. A folder goes whole, unless it holds something that stays.
func (r *rewinder) trash(t *rewind.Task) error {
	if !t.Trash || !t.Placed {
		return nil
	}
	stays := false
	err := r.on(t.ID, func(o *op, e *store.Entry) (err error) {
		if stays = false; !e.Exists || e.Deletion != nil && !r.how.DryRun {
			return nil // with its folder, or to make way
		}
		if e.Folder {
			stays, err = r.holdsWhatStays(o, e)
		} else if changed(t, e) {
			err = errRewindBusy
		}
		if err == nil && !stays {
			err = o.need(either(e, authz.FileDelete, authz.FolderDeleteTree), e)
		}
		if err != nil || stays || r.how.DryRun {
			return err
		}
		return o.takeAway(e, true)
	})
	switch {
	case err != nil:
		return err
	case stays:
		r.report(RewindKept, t.To, "this new folder holds something that stays")
	default:
		r.report(RewindTrash, t.To, "")
	}
	return nil
}

func (r *rewinder) holdsWhatStays(o *op, folder *store.Entry) (bool, error) {
	below, err := o.tx.Tree(folder)
	leaving, whole := map[store.Path]bool{}, map[store.Path]bool{folder.Path: r.plan.ByID[folder.ID].Whole}
	for i := range below {
		e := &below[i]
		t, inWhole := r.plan.ByID[e.ID], whole[e.Path.Parent()]
		whole[e.Path] = inWhole || t != nil && t.Whole
		switch {
		case r.how.DryRun && (leaving[e.Path.Parent()] || t != nil && t.Moves && t.Placed):
			leaving[e.Path] = true
		case isClutter(e) || isBox(e):
		case r.others[e.ID] && (t == nil || !t.Trash), r.busy[e.ID], t != nil && t.Trash && changed(t, e):
			return true, err
		case t != nil && t.Trash, inWhole && (t == nil || t.Place == nil || t.Placed && t.To.Within(r.plan.ByID[folder.ID].To)):
		default:
			return true, err
		}
	}
	return false, err
}

// changed reports whether a file has a content that the rewind has neither seen nor given it.
func changed(t *rewind.Task, e *store.Entry) bool { return !e.Folder && e.ETag() != t.Now.ETag }
