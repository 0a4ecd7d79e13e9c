package files

import (
	"slices"

	"roledav/authz"
	"roledav/internal/saving"
	"roledav/store"
)

// classify tells what a target's name says about a new file there.
func (o *op) classify(t *target) saving.Name {
	return o.patterns().Classify(t.path.Name(), t.folder.Box != "")
}

func (o *op) patterns() saving.Patterns { return o.rules.Config().NamePatterns }

// decideAdd asks whether size bytes may be added at a target as an upload, in place of some files that leave.
func (o *op) decideAdd(t *target, size int64, replaced, source *store.Entry) (*authz.Item, authz.Decision, error) {
	owner := o.user.ID
	if t.owner != "" && t.kind == authz.Document {
		owner = t.owner
	}
	q := &authz.Request{Permission: authz.FileAdd, Item: o.newItem(t.folder, t.path, false, size)}
	d, err := o.decideWithUsage(q, t.path, leaving(replaced), leaving(source), delta{at: t.path, owner: owner, bytes: size})
	return &q.Item, d, err
}

// admit judges a file of the target's kind as an upload. If that fails, the exemption for
// saving may still let it in: any that is no document, and one that could be a second file.
func (o *op) admit(t *target, size int64, replaced, source *store.Entry) error {
	it, d, err := o.decideAdd(t, size, replaced, source)
	if err != nil {
		return err
	}
	if d.Allowed() && t.kind != authz.Tolerated {
		return o.allow(d)
	}
	var document *authz.Item
	if t.kind == authz.Document {
		if source != nil && isBackup(source) {
			return o.allow(d)
		}
		if document, err = o.servedAt(t, d); err != nil {
			return err
		}
		if document == nil && (!o.classify(t).OrScratch || !o.who.AddsIn(composed(t.path.Parent().String()))) {
			return o.allow(d)
		}
	}
	// A journal grows with its database, so the limit for lock files is not for it.
	if _, journal := saving.Journal(t.path.Name()); t.kind.Ordinary() || journal && t.kind == authz.Swap {
		t.kind, t.of = authz.Tolerated, store.ID{}
	}
	if replaced == nil {
		replaced = source
	}
	t.tolerated = true
	return o.tolerate(it, t.path, t.kind, replaced, document)
}

// servedAt returns a document that the user may write, and that a file at a target could be the
// second file of, or nil. Refused says why it is no ordinary file.
func (o *op) servedAt(t *target, refused authz.Decision) (*authz.Item, error) {
	name := t.path.Name()
	if !saving.Untyped(name) {
		return nil, nil
	}
	anyDocument := refused.WrongExtension() && !saving.Mistyped(name)
	return o.largestWritable(t.path.Parent(), func(document string) bool {
		return document != name && (anyDocument || saving.Serves(name, document))
	})
}

// largestWritable returns the largest document in a folder that has a fitting name and that the user may write, or nil.
func (o *op) largestWritable(folder store.Path, fits func(name string) bool) (largest *authz.Item, err error) {
	documents, err := o.writableIn(folder, fits)
	documents = slices.DeleteFunc(documents, func(e store.Entry) bool { return kindOf(&e) != authz.Document })
	if len(documents) == 0 && err == nil { // the only one may be in the middle of a save
		documents, err = o.awayFrom(folder)
	}
	for i := range documents {
		if e := &documents[i]; fits(place(e).Name()) && (largest == nil || e.Size > largest.Size) {
			largest = new(o.item(e))
		}
	}
	return largest, err
}

func anyName(string) bool { return true }

// writableIn returns the files in a folder that have a fitting name and that the user may write.
func (o *op) writableIn(folder store.Path, fits func(name string) bool) ([]store.Entry, error) {
	return o.tx.List(&store.Entry{Path: folder}, func(e *store.Entry) bool {
		return !e.Folder && !isClutter(e) && !isBackup(e) && fits(place(e).Name()) && o.may(authz.FileWrite, e)
	})
}

// mayBecomeTolerated reports whether a file that outgrows a limit may still be let in as a second file.
// It is the user's new scratch file, or an empty one that a mount has made ahead of its content.
func (o *op) mayBecomeTolerated(e *store.Entry) (bool, error) {
	if kindOf(e) == authz.Scratch {
		return e.Flags == 0 && o.justMade(e), nil
	}
	if fresh, err := o.fresh(e); !fresh || kindOf(e) != authz.Document || e.Size > 0 || !saving.Untyped(e.Path.Name()) {
		return false, err
	}
	versions, err := o.tx.Versions(e)
	return len(versions) == 0, err
}
