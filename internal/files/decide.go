package files

import (
	"roledav/authz"
	"roledav/internal/media"
	"roledav/internal/refusal"
	"roledav/internal/saving"
	"roledav/store"
)

func (o *op) justMade(e *store.Entry) bool {
	return e.Owner == o.user.ID && o.now().Sub(e.Created()) < saving.JustMade
}

// place is where the rule judges an entry: a deleted one where it last was, and
// one that a save has set aside under its own name.
func place(e *store.Entry) store.Path {
	if e.Deletion != nil {
		return e.Deletion.From
	}
	if aside := e.Details().Aside; aside != (store.Path{}) {
		if p, err := workFolder(e.Path).Join(aside.Name()); err == nil {
			return p
		}
	}
	return e.Path
}

// item describes an entry to the rule.
func (o *op) item(e *store.Entry) authz.Item { return o.itemAt(e, place(e)) }

// itemAt describes an entry as it would be at another place.
func (o *op) itemAt(e *store.Entry, p store.Path) (it authz.Item) {
	o.fillItem(&it, e, p)
	return it
}

// fillItem is itemAt for a zero item that lies where the rule will read it. A listing is spared the copies.
func (o *op) fillItem(it *authz.Item, e *store.Entry, p store.Path) {
	it.Path, it.Folder, it.Box = composed(p.String()), e.Folder, e.Box
	if e.Folder {
		return
	}
	it.ID, it.Owner, it.Flags, it.Kind = e.ID, e.Owner, authz.Flags(e.Flags), kindOf(e)
	it.Type, it.Size, it.Labels = o.types.Of(p.String()), e.Size, e.Details().Labels
	it.Fresh = e.Size == 0 && o.justMade(e)
	if of := e.Details().Of; it.Kind.Bound() && !of.IsZero() {
		// A document that cannot be looked at opens its companion to nobody.
		if document, err := o.tx.Locate(of); err == nil && document.Exists && (document.Deletion == nil || isBackup(e)) && !kindOf(document).Bound() {
			// A save that has the document in its box for a moment does not hide the lock file.
			bound := o.item(document)
			bound.Box, it.Of = "", &bound
			if isBackup(e) { // whoever may move or delete the document's folder is not stopped by it
				it.Owner, it.Flags, it.Type, it.Labels = bound.Owner, bound.Flags, bound.Type, bound.Labels
			}
		}
	}
}

// newItem describes what the user would make in a folder.
func (o *op) newItem(folder *store.Entry, p store.Path, isFolder bool, size int64) authz.Item {
	it := authz.Item{Path: composed(p.String()), Folder: isFolder, Box: folder.Box}
	if !isFolder {
		it.Owner, it.Type, it.Size = o.user.ID, media.Type(p.Name()), size
	}
	return it
}

func (o *op) sees(e *store.Entry) bool {
	var it authz.Item
	o.fillItem(&it, e, place(e))
	return o.who.Sees(&it)
}

// request prepares a question about an entry, with all inside it if the rule looks there.
func (o *op) request(p authz.Permission, e *store.Entry) (q *authz.Request, err error) {
	q = &authz.Request{Permission: p, Item: o.item(e)}
	// Only one who passes on the folder itself gets to have it walked.
	if e.Folder && o.rules.LooksInside(p) && !o.who.Administers().Allowed() && o.who.Decide(q).Allowed() {
		q.Inside, err = o.inside(e)
	}
	return q, err
}

// decide asks the rule about a file or a folder.
func (o *op) decide(p authz.Permission, e *store.Entry) (authz.Decision, error) {
	q, err := o.request(p, e)
	if err != nil {
		return authz.Decision{}, err
	}
	return o.who.Decide(q), nil
}

// inside describes all below a folder, except what programs leave lying around.
func (o *op) inside(folder *store.Entry) ([]authz.Item, error) {
	below, err := o.tx.Tree(folder)
	items := make([]authz.Item, 0, len(below))
	for i := range below {
		if !isClutter(&below[i]) {
			items = append(items, o.item(&below[i]))
		}
	}
	return items, err
}

// may reports whether the user has a permission on a file. A listing asks this of each,
// so it allocates nothing. It is false for a folder, which may have to be walked: see [op.decide].
func (o *op) may(p authz.Permission, file *store.Entry) bool {
	if file.Folder {
		return false
	}
	q := authz.Request{Permission: p}
	o.fillItem(&q.Item, file, place(file))
	return o.who.Decide(&q).Allowed()
}

// need decides a permission on an entry.
func (o *op) need(p authz.Permission, e *store.Entry) error {
	d, err := o.decide(p, e)
	if err != nil {
		return err
	}
	return o.verdict(d, e)
}

// verdict is the one place that chooses between "not allowed" and "not found".
func (o *op) verdict(d authz.Decision, e *store.Entry) error {
	if !d.Allowed() && !o.sees(e) {
		return refusal.Hide(d.Reason())
	}
	return o.allow(d)
}

// allow turns a decision about something that is no secret into an error.
func (o *op) allow(d authz.Decision) error {
	switch {
	case d.Allowed():
		o.decision = d
		return nil
	case d.TooLarge():
		return refusal.New(refusal.ErrTooLarge, "%s", d.Reason())
	case d.OverQuota():
		return refusal.New(refusal.ErrNoSpace, "%s", d.Reason())
	}
	return refusal.New(refusal.ErrDenied, "%s", d.Reason())
}

func readPermission(e *store.Entry) authz.Permission {
	return either(e, authz.FileRead, authz.FolderRead)
}

func either(e *store.Entry, file, folder authz.Permission) authz.Permission {
	if e.Folder {
		return folder
	}
	return file
}

func (o *op) needAdmin() error { return o.allow(o.who.Administers()) }

// mayTouch reports whether the user may finish writing a file: set its time, or keep their lock on it.
func (o *op) mayTouch(e *store.Entry) bool {
	return !e.Folder && (o.may(authz.FileWrite, e) || o.justMade(e) && o.who.AddsIn(composed(e.Path.Parent().String())))
}
