package files

import (
	"maps"
	"slices"

	"roledav/authz"
	"roledav/internal/saving"
	"roledav/store"
)

// A save that had moved the document to another name leaves a backup there: a file with the old
// content, for the document's writers. It counts against the quota of the user who saved.

func isBackup(e *store.Entry) bool { return !e.Folder && kindOf(e) == authz.Backup }

// checkBackup decides whether there is room for the backup that filling a target would leave.
// Source is the file that the new content comes from, or nil.
func (o *op) checkBackup(t *target, size int64, source *store.Entry) error {
	document := t.reserved
	if document.Deletion != nil {
		return nil
	}
	at := document.Path
	q := &authz.Request{Permission: authz.FileAdd, Item: o.newItem(document, at, false, document.Size)}
	d, err := o.decideWithUsage(q, at, leaving(source), leaving(document),
		delta{at: t.path, owner: document.Owner, bytes: size}, delta{at: at, owner: o.user.ID, bytes: document.Size})
	if t.backupTolerated = !d.Allowed(); err != nil || d.Allowed() {
		return err
	}
	allowed := o.decision
	err = o.tolerate(&q.Item, at, authz.Backup, source, new(o.itemAt(document, t.path)))
	o.decision = allowed
	return err
}

// leaveBackup puts a document's old content where the document was. The program expects to find it there.
func (o *op) leaveBackup(t *target, content *store.Staged) error {
	r := store.Record{Owner: o.user.ID, Kind: uint8(authz.Backup)}
	d := r.Edit()
	d.Of, d.Labels = t.reserved.ID, maps.Clone(t.reserved.Details().Labels)
	e, err := o.tx.Create(t.reserved.Path, content, r)
	if err != nil || !t.backupTolerated {
		return err
	}
	return o.countTolerated(e)
}

// backedUp returns the document of a backup. If that is gone for good, it returns the backup.
func (o *op) backedUp(backup *store.Entry) (*store.Entry, error) {
	document, err := o.tx.Locate(backup.Details().Of)
	if err != nil || document.Exists && document.Owner != "" {
		return document, err
	}
	return backup, nil
}

// checkBackupWrite decides what a backup becomes when it gets another content: an ordinary file of its
// document's owner. Under a scratch name, or if it would be refused as that, it is the writer's new file.
func (o *op) checkBackupWrite(t *target, size int64, source *store.Entry) error {
	backup := t.occupant
	if err := o.need(authz.FileWrite, backup); err != nil {
		return err
	}
	document, err := o.backedUp(backup)
	if err != nil {
		return err
	}
	t.replaces, t.kind, t.owner = backup, authz.Document, document.Owner
	if _, d, err := o.decideAdd(t, size, backup, source); err != nil || d.Allowed() && o.classify(t).Kind == authz.Document {
		return err
	}
	t.owner = o.user.ID
	return o.checkNew(t, size, backup, source)
}

// moveBackup moves a backup. It stays one while a program only renumbers it, gives it its final name or is about to delete it.
func (o *op) moveBackup(backup *store.Entry, t *target) error {
	if err := o.need(authz.FileDelete, backup); err != nil {
		return err
	}
	free := t.reserved == nil && (!o.shown(t) || !o.isDocument(t.occupant))
	from, to, kind := backup.Path.Name(), t.path.Name(), o.classify(t).Kind
	named := backup.Owner == o.user.ID && o.now().Sub(backup.Created()) <= saving.Window && // the last step of the save
		o.patterns().Classify(from, false).Kind == authz.Scratch && kind == authz.Document && saving.Untyped(to) && !saving.Mistyped(to)
	if free && t.path.Parent() == backup.Path.Parent() && (kind == authz.Scratch || saving.Rotates(from, to) || named) {
		if err := o.checkFolder(t, authz.FileAdd); err != nil {
			return err
		}
		t.evicts = o.shown(t) && o.may(authz.FileDelete, t.occupant)
		if err := o.clear(backup, t, onTree); err != nil {
			return err
		}
		_, err := o.tx.Move(backup, t.path)
		return err
	}
	document, err := o.backedUp(backup)
	if err != nil {
		return err
	}
	// To put it back in its document's place is a save, and takes no right to rename.
	if back := document.Path == t.path || t.reserved != nil && t.reserved.ID == document.ID; !back && document != backup {
		if err := o.checkMove(backup, t); err != nil {
			return err
		}
	}
	t.owner = document.Owner
	return o.moveContent(backup, t, true)
}

// undoes reports whether a move takes a save's first step back after the server has done so:
// it brings a backup to the document that it is a copy of. Such a move overwrites nothing.
func (o *op) undoes(source *store.Entry, t *target) (bool, error) {
	if !isBackup(source) || source.Details().Of != t.occupant.ID || !o.sees(source) {
		return false, nil
	}
	return o.sameBytes(contentOf(source), contentOf(t.occupant))
}

// discardBackup removes a backup. It skips the trash while its document or a version of that has the same bytes.
func (o *op) discardBackup(backup *store.Entry, by string) error {
	document, err := o.backedUp(backup)
	if err != nil {
		return err
	}
	var others []bytesOf
	if document != backup {
		versions, err := o.tx.Versions(document)
		if err != nil {
			return err
		}
		for _, v := range versions {
			others = append(others, contentOfVersion(v))
		}
		others = slices.Insert(others, min(len(others), 1), contentOf(document))
	}
	kept, err := o.sameBytes(contentOf(backup), others...)
	if err == nil {
		err = o.uncount(backup)
	}
	switch {
	case err != nil:
		return err
	case kept || backup.Size == 0:
		return o.tx.Destroy(backup)
	}
	backup.Owner, backup.Kind, backup.Edit().Of = document.Owner, uint8(authz.Document), store.ID{}
	_, err = o.tx.Trash(backup, by)
	return err
}
