package files

import (
	"cmp"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/internal/saving"
	"roledav/store"
)

// checkDrop is checkUpload for a visitor. Nothing that it answers depends on what the folder holds,
// and no refusal names a role or a person.
func (o *op) checkDrop(name string, size int64) (*target, error) {
	n, bytes, err := o.unfinished()
	if err != nil {
		return nil, err
	}
	use := o.visit.row.Use
	use.Uploads, use.Bytes = use.Uploads+n, use.Bytes+bytes
	switch name = strings.Trim(name, "/"); {
	case o.visit.row.Level != authz.Write:
		return nil, refusal.New(refusal.ErrDenied, "this link is for reading only")
	case name == "" || strings.Contains(name, "/"):
		return nil, refusal.New(refusal.ErrDenied, "this link takes files, and no folders; pack a folder into a zip")
	case use.Uploads >= use.MaxFiles:
		return nil, refusal.New(refusal.ErrNoSpace, "this link has taken its limit of %s; ask for a new link", english.Plural(int(use.MaxFiles), "file", ""))
	case size > use.MaxBytes-use.Bytes:
		return nil, refusal.New(refusal.ErrNoSpace, "this link takes %s in all, and has no room left for this file", humanize.Bytes(uint64(use.MaxBytes)))
	}
	t, err := o.target(name)
	if err == nil {
		err = checkName(name)
	}
	if err != nil {
		return nil, err
	}
	q := &authz.Request{Permission: authz.FileAdd, Item: o.newItem(t.folder, t.path, false, size)}
	switch o.decision, err = o.decideWithUsage(q, t.path, delta{at: t.path, owner: o.user.ID, bytes: size}); {
	case err != nil:
		return nil, err
	case o.decision.TooLarge():
		return nil, refusal.Explain(refusal.ErrTooLarge, "this file is larger than the folder allows", o.decision.Reason())
	case o.decision.OverQuota():
		return nil, refusal.Explain(refusal.ErrNoSpace, "the folder has no room left for this file; tell whoever gave you the link", o.decision.Reason())
	case !o.decision.Allowed():
		return nil, refusal.Explain(refusal.ErrDenied, "the folder does not take files of this kind", o.decision.Reason())
	}
	// The name of a lock file or the like would keep programs from the document that it seems to
	// belong to, and SQLite would write what a journal holds into its database.
	_, journal := saving.Journal(t.path.Name())
	if t.occupant.Exists || t.occupant.Blocked || t.reserved != nil || journal || !o.classify(t).Kind.Ordinary() {
		if t, err = o.target(variantOf(t.path.Name())); err != nil {
			return nil, err
		}
	}
	t.kind = authz.Document
	o.named, o.event.Path = true, t.path.String()
	if t.occupant.Exists || t.occupant.Blocked {
		return nil, refusal.New(refusal.ErrConflict, "the file could not be stored; send it again")
	}
	return t, nil
}

// dropped counts a file that a visitor has added.
func (o *op) dropped(e *store.Entry) error {
	r := o.visit.row
	r.Use.Uploads, r.Use.Bytes, r.Use.Last = r.Use.Uploads+1, r.Use.Bytes+e.Size, o.now().UTC()
	return cmp.Or(shares.Put(o.tx, r.ID, r), addActivity(o.tx, e.ID, activityRow{At: o.now(), Action: "upload", Detail: throughLink(r.ID)}))
}
