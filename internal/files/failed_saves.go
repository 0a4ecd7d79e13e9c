package files

import (
	"context"
	"errors"
	"slices"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/internal/saving"
	"roledav/store"
)

// Whatever a program does after a save has failed, the document is at its name with its old content.

type failureRow struct {
	saving.Failure
	Name string `json:"name"` // that the upload was for
}

// failures has a row under a file for each user whose last upload to it has not succeeded.
var failures = store.NewTable[failureRow]("failures")

var (
	errCleanUp = refusal.New(refusal.ErrConflict,
		"your upload to this file has just failed or is unfinished, and the file still has its old content; delete it again if you mean to")
	errIncomplete = refusal.New(refusal.ErrConflict, "the last upload to this file failed, so it does not replace the document")
)

// afterFailure mends what a call that was to fill a name has left undone. It has a transaction
// of its own, since the call's has changed nothing. Upload says that the call sent content.
func (fs *Service) afterFailure(ctx context.Context, c call, upload bool, cause error) {
	// A client that sets a condition knows what it means to fail it.
	if errors.Is(cause, refusal.ErrPrecondition) || UserFrom(ctx).ID == "" || VisitFrom(ctx) != nil {
		return
	}
	c = call{action: "put back", name: c.name, writes: true, unasked: true, began: c.began, continues: c.continues}
	err := fs.run(context.WithoutCancel(ctx), c, func(o *op) error {
		t, err := o.target(c.name)
		if err != nil || !t.folder.Folder || !o.sees(t.folder) {
			return err
		}
		e, err := o.mend(t)
		if err != nil || !upload {
			return err
		}
		if e.Exists && !e.ID.IsZero() && (o.may(authz.FileDelete, e) || o.mayRewrite(e, t.path)) {
			if err := failures.Of(e.ID).Put(o.tx, o.user.ID, failureRow{saving.Failure{At: o.now()}, t.path.Name()}); err != nil {
				return err
			}
		}
		return o.noteUpload()
	})
	if status, _ := refusal.Status(err); err != nil && status >= 500 {
		fs.log.Warn("a failed save could not be tidied up", "error", err)
	}
}

// mend undoes the emptying of a target, if the user's save did that, and returns what has the name then.
func (o *op) mend(t *target) (*store.Entry, error) {
	document := t.reserved
	if t.reservation.Truncated {
		document = t.occupant
	}
	if document == nil || t.reservation.User != o.user.ID {
		return t.occupant, nil
	}
	// A delete is undone even for one who could not have saved, as when a role refuses the file's type.
	deletes := document.Deletion != nil && o.who.Decide(&authz.Request{Permission: authz.FileDelete, Item: o.itemAt(document, t.path)}).Allowed()
	if !deletes && !o.mayRewrite(document, t.path) {
		return t.occupant, nil
	}
	err := o.unlocked(t.path, onEntry, true)
	e := document
	switch {
	case err != nil:
	case t.reservation.Truncated:
		e, err = o.restoreContent(t)
	default:
		e, err = o.restoreName(t)
	}
	if errors.Is(err, refusal.ErrLocked) || errors.Is(err, refusal.ErrNoSpace) {
		return t.occupant, nil
	} else if err != nil {
		return nil, err
	}
	o.concerns(e)
	o.event.Detail = "after a save that failed"
	return e, o.note(e, "restore", o.event.Detail)
}

// decideRewrite asks whether the user may give a file some content, at a place where it need not be.
func (o *op) decideRewrite(file *store.Entry, p store.Path) authz.Decision {
	q := &authz.Request{Permission: authz.FileWrite, Item: o.itemAt(file, p)}
	q.Item.Size = 0
	return o.who.Decide(q)
}

func (o *op) mayRewrite(e *store.Entry, p store.Path) bool {
	return !e.Folder && o.decideRewrite(e, p).Allowed()
}

// restoreName returns the document for which a target is reserved, as it is. If it was under another
// name, a backup stays there: the program will delete that, or move it back.
func (o *op) restoreName(t *target) (*store.Entry, error) {
	document := *t.reserved
	var backup *store.Staged
	var err error
	if document.Deletion != nil {
		err = o.checkRoomToRestore(t, &document, document.Size)
	} else if err = o.checkBackup(t, document.Size, nil); err == nil {
		backup, err = o.tx.Clone(&document, document.Path)
	} else if isAside(&document) && errors.Is(err, refusal.ErrNoSpace) {
		err = nil
	}
	if err != nil {
		return nil, err
	}
	document.Edit().Aside = store.Path{}
	e, err := o.tx.Move(&document, t.path)
	if err == nil && backup != nil {
		err = o.leaveBackup(t, backup)
	}
	if err != nil {
		return nil, err
	}
	e.Box = t.folder.Box
	return e, reservations.Delete(o.tx, o.fs.keyIn(t.folder, t.path.Name()))
}

// restoreContent gives a document back the content that the user has just overwritten with nothing.
// Explorer, Finder and gvfs do that before they send the new content.
func (o *op) restoreContent(t *target) (*store.Entry, error) {
	e := t.occupant
	versions, err := o.tx.Versions(e)
	if err != nil {
		return nil, err
	}
	if len(versions) == 0 || versions[0].Replaced.Before(t.reservation.At) {
		return nil, refusal.New(refusal.ErrNoSpace, "its content was not kept")
	}
	if err := o.checkRoomToRestore(t, e, versions[0].Size); err != nil {
		return nil, err
	}
	if e, err = o.tx.RestoreVersion(e, versions[0], o.user.ID); err != nil {
		return nil, err
	}
	return e, errors.Join(o.renewLocks(e), reservations.Delete(o.tx, o.fs.keyIn(t.folder, t.path.Name())))
}

// checkRoomToRestore lets a document's bytes come back although the quota has filled up meanwhile.
// It refuses if the quota is exceeded even without them, or repeating this would outgrow any quota.
func (o *op) checkRoomToRestore(t *target, document *store.Entry, size int64) error {
	usage, err := o.usage(t.path, delta{at: t.path, owner: document.Owner, bytes: size})
	if err != nil {
		return err
	}
	q := &authz.Request{Permission: authz.FileWrite, Item: o.itemAt(document, t.path), Usage: slices.Clone(usage)}
	q.Item.Size = 0
	for i, u := range usage {
		q.Usage[i].Before, q.Usage[i].After = 0, u.Before
	}
	if !o.who.Decide(q).OverQuota() {
		return nil
	}
	if err := o.credit(usage); err != nil {
		return err
	}
	q.Usage = usage
	if d := o.who.Decide(q); d.OverQuota() {
		return o.allow(d)
	}
	return nil
}

// checkDeliberate refuses to delete a document when that looks like the clean-up after a failed upload.
func (o *op) checkDeliberate(e *store.Entry) error {
	if e.Folder || e.Size == 0 || kindOf(e) != authz.Document {
		return nil
	}
	f, found, err := failures.Of(e.ID).Get(o.tx, o.user.ID)
	if found && f.Recent(o.now()) && f.Name == e.Path.Name() {
		return errCleanUp
	}
	return err
}

// checkComplete refuses to replace a document with a second file whose upload failed. davfs2 and
// gvfs upload when the program no longer listens, and it goes on to rename the empty file.
func (o *op) checkComplete(source *store.Entry, t *target) error {
	if t.replaces == nil || t.replaces.Size == 0 || source.Owner != o.user.ID {
		return nil
	}
	f, found, err := failures.Of(source.ID).Get(o.tx, o.user.ID)
	temporary := kindOf(source) != authz.Document || saving.Serves(source.Path.Name(), t.path.Name())
	if found && (source.Size == 0 || temporary) && o.now().Sub(f.At) < saving.Longest {
		return errIncomplete
	}
	return err
}

func forgetFailure(tx *store.Tx, file store.ID, user string) error {
	if _, found, err := failures.Of(file).Get(tx, user); !found {
		return err
	}
	return failures.Of(file).Delete(tx, user)
}

// dropFailure ends a failure's effect outside any op. If that fails too, the effect ends with time.
func (fs *Service) dropFailure(ctx context.Context, file store.ID) {
	err := fs.store.Update(func(tx *store.Tx) error { return forgetFailure(tx, file, UserFrom(ctx).ID) })
	if err != nil {
		fs.log.Warn("a failed upload could not be forgotten", "error", err)
	}
}
