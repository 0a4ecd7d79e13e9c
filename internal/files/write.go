package files

import (
	"roledav/authz"
	"roledav/internal/saving"
	"roledav/store"
)

// content is what arrives at a target: a staged file, or a file that leaves its own place.
type content struct {
	staged *store.Staged
	moved  *store.Entry
	copyOf *store.Entry // what the staged file is a copy of, if anything
}

func (c content) entry() *store.Entry {
	if c.moved != nil {
		return c.moved
	}
	return c.staged.Entry()
}

// fill puts content at a target that has passed checkFile.
func (o *op) fill(t *target, c content) (e *store.Entry, err error) {
	if err := o.evict(t); err != nil {
		return nil, err
	}
	if c.moved != nil {
		if err := o.uncount(c.moved); err != nil {
			return nil, err
		}
	}
	if t.replaces != nil {
		e, err = o.replace(t, c.entry())
	} else {
		e, err = o.create(t, c)
	}
	if err != nil {
		return nil, err
	}
	if !o.began.IsZero() {
		if err := o.noteUpload(); err != nil {
			return nil, err
		}
	}
	if o.fileID.IsZero() {
		o.fileID = e.ID
	}
	if t.tolerated {
		return e, o.countTolerated(e)
	}
	return e, nil
}

// create makes a new file. A scratch file that is moved there keeps its id.
func (o *op) create(t *target, c content) (e *store.Entry, err error) {
	var r store.Record
	if c.moved != nil {
		r = c.moved.Record
	}
	r.Owner, r.Kind = o.user.ID, uint8(t.kind)
	if !t.kind.Shareable() {
		r.Flags = 0
	}
	if t.kind == authz.Document && t.owner != "" {
		r.Owner = t.owner
	} else if t.kind == authz.Document {
		it := o.newItem(t.folder, t.path, false, 0)
		flags, err := o.defaultFlags(o.who, t.folder.Path, &it)
		if err != nil {
			return nil, err
		}
		r.Flags |= flags
	}
	if c.copyOf != nil {
		r = copyRecord(r, c.copyOf)
	}
	if c.moved == nil {
		o.label(&r)
	}
	if r.Details().Of != t.of {
		r.Edit().Of = t.of
	}
	if c.moved != nil {
		moved := *c.moved
		moved.Record = r
		e, err = o.tx.Move(&moved, t.path)
	} else if e, err = o.tx.Create(t.path, c.staged, r); err == nil {
		err = o.noteMade(e)
	}
	switch {
	case err != nil:
		return nil, err
	case o.visit != nil:
		return e, o.dropped(e)
	case t.kind.Bound() && t.of.IsZero():
		return e, unbound.Put(o.tx, o.unboundIn(t.path.Parent())+t.path.Name(), o.now())
	case t.kind == authz.Document:
		return e, o.bindWaiting(e)
	}
	return e, nil
}

// label writes the default labels into a new record, so that a later change of
// a default does not publish old drafts.
func (o *op) label(r *store.Record) {
	if labels := o.rules.Config().Labels; len(labels) > 0 {
		d := r.Edit()
		d.Labels = map[string]string{}
		for name, label := range labels {
			d.Labels[name] = label.Default
		}
	}
}

// copyRecord narrows a new file's record to what a copy of source gets.
func copyRecord(r store.Record, source *store.Entry) store.Record {
	r.Flags &= source.Flags
	if from := source.Details(); from.Title+from.Description+from.Language+from.Publisher != "" {
		d := r.Edit()
		d.Title, d.Description, d.Language, d.Publisher = from.Title, from.Description, from.Language, from.Publisher
	}
	return r
}

// replace makes content the next version of the file at a target, or of the document for which it is reserved.
func (o *op) replace(t *target, content *store.Entry) (*store.Entry, error) {
	old := t.replaces
	version, err := o.worthAVersion(t, content)
	if err != nil {
		return nil, err
	}
	var backup *store.Staged
	if old == t.reserved && old.Deletion == nil {
		if backup, err = o.tx.Clone(old, old.Path); err != nil {
			return nil, err
		}
	}
	truncation, err := o.endReservation(t, content)
	if err == nil {
		err = o.uncount(old)
	}
	if err == nil && !old.ID.IsZero() {
		err = forgetFailure(o.tx, old.ID, o.user.ID)
	}
	if err != nil {
		return nil, err
	}
	e, err := o.tx.Replace(o.rewritten(t), store.Replacement{At: t.path, Content: content, Version: version, By: o.user.ID})
	if err == nil && backup != nil {
		err = o.leaveBackup(t, backup)
	}
	if err == nil && truncation != nil {
		truncation.ETag = e.ETag()
		err = o.reserve(t.path, *truncation)
	}
	if err == nil && version {
		err = o.note(e, "write", "")
	}
	if err == nil {
		err = o.renewLocks(e)
	}
	return e, err
}

// rewritten returns the file that a target replaces, with the record that it will have.
func (o *op) rewritten(t *target) *store.Entry {
	old, next := t.replaces, *t.replaces
	if next.Kind = uint8(t.kind); !t.kind.Shareable() {
		next.Flags = 0
	}
	switch {
	case isClutter(old):
		next.Owner = o.user.ID // litter is private to its last writer
	case isBackup(old):
		next.Owner, next.Edit().Of = t.owner, t.of
	case !old.Details().Of.IsZero():
		next.Edit().Of = store.ID{} // no longer a mere copy of a version
	}
	if old == t.reserved && isAside(old) {
		next.Edit().Aside = store.Path{}
	}
	return &next
}

// endReservation ends the save that content completes. If that only empties
// a document, it returns the reservation for the content that may follow.
func (o *op) endReservation(t *target, content *store.Entry) (truncation *reservation, err error) {
	old := t.replaces
	continued := old == t.reserved || t.reservation.Truncated
	if content.Size > 0 || !isTracked(old) || old.Size == 0 && !t.reservation.Truncated {
		if continued {
			err = reservations.Delete(o.tx, o.fs.keyIn(t.folder, t.path.Name()))
		}
		return nil, err
	}
	r := t.reservation
	if !r.Truncated {
		r, err = o.newReservation(old, saving.Deleted)
	}
	r.Truncated = true
	return &r, err
}

// worthAVersion reports whether replacing the file at a target with content loses anything.
func (o *op) worthAVersion(t *target, content *store.Entry) (bool, error) {
	old := t.replaces
	if old.Size == 0 || !kindOf(old).Ordinary() && t.kind != authz.Document {
		return false, nil
	}
	if old.Size != content.Size {
		return true, nil
	}
	same, err := o.sameBytes(contentOf(old), contentOf(content))
	return !same, err
}
