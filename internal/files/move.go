package files

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"roledav/authz"
	"roledav/internal/media"
	"roledav/internal/refusal"
	"roledav/internal/saving"
	"roledav/store"
)

// FromTo is a move or a copy, as it was asked for.
type FromTo struct {
	From, To  string
	Overwrite bool
	Shallow   bool // a folder is copied without what it holds
	Cond      *Conditions
}

var errNoOverwrite = refusal.New(refusal.ErrPrecondition, "the destination exists, and Overwrite is F")

// Move renames or moves a file or folder, and reports whether the destination is new.
func (fs *Service) Move(ctx context.Context, x FromTo) (created bool, err error) {
	var saved *target // unless nil, the move was the last step of a save
	err = fs.run(ctx, call{action: "move", name: x.From, writes: true, cond: x.Cond}, func(o *op) error {
		source, err := o.claim(x.From)
		if err != nil {
			return err
		}
		// The source comes first: nothing about the destination may show that a hidden one exists.
		if err := o.checkSource(source); err != nil {
			return err
		}
		t, err := o.destination(source, x)
		if err != nil {
			return err
		}
		if saved = nil; t.reserved != nil && t.reserved.ID != source.ID && !source.Folder && source.Owner == o.user.ID {
			saved = t
		}
		created = !o.shown(t)
		if err := o.move(source, t); err != nil {
			return err
		}
		return o.dropLocks(source.Path)
	})
	if err != nil && saved != nil {
		fs.afterFailure(ctx, call{name: x.To, continues: saved.reservation.At}, false, err)
	} else if errors.Is(err, refusal.ErrNotFound) { // on gvfs, a second file whose upload was refused is not there
		fs.afterFailure(ctx, call{name: x.To}, false, err)
	}
	return created, err
}

// checkSource refuses a hidden entry that the user may neither rename nor move.
func (o *op) checkSource(source *store.Entry) error {
	if o.sees(source) {
		return nil
	}
	if d, err := o.decide(either(source, authz.FileRename, authz.FolderRename), source); err != nil || d.Allowed() {
		return err
	}
	return o.need(either(source, authz.FileMove, authz.FolderMove), source)
}

// destination looks at the far end of a move or a copy.
func (o *op) destination(source *store.Entry, x FromTo) (*target, error) {
	t, err := o.target(x.To)
	if err != nil {
		return nil, err
	}
	if o.event.Action == "move" {
		if t.reserved == nil && !source.Folder {
			if err := o.findReserved(t, source); err != nil {
				return nil, err
			}
		}
		if err := o.respell(source, t, x); err != nil {
			return nil, err
		}
	}
	switch o.event.To = t.path.String(); {
	case t.path == source.Path:
		return nil, refusal.New(refusal.ErrDenied, "the source and the destination are the same")
	case t.path.Within(source.Path) && source.Folder:
		return nil, refusal.New(refusal.ErrDenied, "a folder cannot go inside itself")
	case !x.Overwrite && t.occupant.Exists && (o.shown(t) || o.may(authz.FileWrite, t.occupant) && !t.occupant.Folder):
		if undoes, err := o.undoes(source, t); !undoes {
			return nil, cmp.Or(err, errNoOverwrite)
		}
	case source.Path.Within(t.path):
		return nil, refusal.New(refusal.ErrDenied, "the destination holds the source")
	}
	return t, nil
}

// move tells the steps of a save from real moves.
func (o *op) move(source *store.Entry, t *target) error {
	back := t.reserved != nil && t.reserved.ID == source.ID
	switch {
	case isBox(source):
		return refusal.New(refusal.ErrDenied, "a program's temporary folder cannot be renamed or moved")
	case source.Folder, back && !isAside(source):
		return o.relocate(source, t)
	case back && t.reservation.User == o.user.ID && o.mayRewrite(source, t.path):
		if err := o.proceed(source, onTree); err != nil { // the program takes its first step back
			return err
		}
		return o.fs.putBack(o.tx, source)
	}
	aside, err := o.setsAside(source, t)
	switch kind := kindOf(source); {
	case err != nil:
		return err
	case aside:
		return o.setAside(source, t)
	case isAside(source):
		return o.relocate(source, t)
	case kind == authz.Backup:
		return o.moveBackup(source, t)
	case !kind.Ordinary() || kind == authz.Scratch && source.Owner == o.user.ID && o.may(authz.FileDelete, source) && o.sees(source):
		// What is no document can be taken by whoever may read and delete it, and arrives like an upload.
		for _, p := range []authz.Permission{authz.FileRead, authz.FileDelete} {
			if err := o.need(p, source); err != nil {
				return err
			}
		}
		if t.occupant.Folder {
			return o.relocate(source, t)
		}
		return o.moveContent(source, t, true)
	}
	return o.moveFile(source, t)
}

// moveFile moves an ordinary file. Onto a document, or to a name that the user's
// save has emptied, only its content goes. A file that others know stays itself if it can.
func (o *op) moveFile(source *store.Entry, t *target) error {
	onto := t.occupant.Exists && !t.occupant.Folder && kindOf(t.occupant).Ordinary() &&
		(o.shown(t) || o.may(authz.FileWrite, t.occupant))
	reserved := t.reserved != nil && t.reservation.User == o.user.ID && (t.reservation.Aside || o.unshared(source) && o.mayRewrite(t.reserved, t.path))
	if !onto && !reserved {
		return o.relocate(source, t)
	}
	// sed and many editors write a file of any name beside the document, and move it there at once.
	disposable, err := o.disposable(source, t)
	saves := disposable && o.justMade(source) && source.Path.Parent() == t.path.Parent()
	if err == nil && !saves {
		err = o.checkMove(source, t)
	}
	if err == nil {
		err = o.need(authz.FileRead, source)
	}
	if err != nil {
		return err
	}
	return o.moveContent(source, t, saves && saving.Generated(source.Path.Name()))
}

// checkMove asks for the right to move or rename, where only the content will go.
func (o *op) checkMove(source *store.Entry, t *target) error {
	q, err := o.moveRequest(source, t)
	if err != nil {
		return err
	}
	return o.verdict(o.who.Decide(q), source)
}

// moveRequest asks for a rename if the entry stays in its folder, and otherwise for a move.
func (o *op) moveRequest(source *store.Entry, t *target) (*authz.Request, error) {
	p := either(source, authz.FileMove, authz.FolderMove)
	if place(source).Parent() == t.path.Parent() {
		p = either(source, authz.FileRename, authz.FolderRename)
	}
	q, err := o.request(p, source)
	to := q.Item
	to.Path, to.Box = composed(t.path.String()), t.folder.Box
	if q.To = &to; !source.Folder {
		to.Type = media.Type(t.path.Name())
	}
	return q, err
}

func (o *op) decideMove(source *store.Entry, t *target) (authz.Decision, error) {
	q, err := o.moveRequest(source, t)
	if err != nil {
		return authz.Decision{}, err
	}
	return o.decideWithUsage(q, t.path, shifting(append(slices.Clip(q.Inside), q.Item), &source.Path, t.path)...)
}

// clear makes the last checks on both ends, and empties the destination.
func (o *op) clear(source *store.Entry, t *target, reach lockReach) error {
	if err := o.checkFree(t); err != nil {
		return err
	}
	if err := o.proceed(source, reach); err != nil {
		return err
	}
	if err := o.unlocked(t.path, onTree, false); err != nil {
		return err
	}
	return o.evict(t)
}

// checkOverwrite decides whether what the user sees at a target may be deleted to make way.
func (o *op) checkOverwrite(t *target) error {
	if !o.shown(t) {
		return nil
	}
	e := t.occupant
	if !e.Folder {
		if err := o.need(authz.FileWrite, e); err != nil {
			return err
		}
	} else if isBox(e) {
		return errTaken
	}
	t.evicts = true
	return o.checkDelete(e)
}

// relocate is a real move: the entry travels with its record.
func (o *op) relocate(source *store.Entry, t *target) error {
	if err := o.checkFolder(t, either(source, authz.FileAdd, authz.FolderAdd)); err != nil {
		return err
	}
	d, err := o.decideMove(source, t)
	if err != nil {
		return err
	}
	if err := o.verdict(d, source); err != nil {
		return err
	}
	allowed := o.decision
	if err := o.checkLength(source, t); err != nil {
		return err
	}
	if err := o.checkOverwrite(t); err != nil {
		return err
	}
	if err := o.clear(source, t, onTree); err != nil {
		return err
	}
	o.decision = allowed
	from := place(source)
	if err := o.fs.release(o.tx, source); err != nil {
		return err
	}
	if err := o.reserveRenamed(source, from, t.path); err != nil {
		return err
	}
	moved, err := o.moveRecord(source, from, t)
	switch {
	case err != nil:
		return err
	case from.Parent() != t.path.Parent():
		return o.note(moved, "move", "") // the owner need not see where from
	}
	return o.note(moved, "rename", "from "+from.Name())
}

// moveRecord takes an entry with its record to a cleared target, and adjusts all that
// depends on its place. From is where the rule has judged it so far.
func (o *op) moveRecord(e *store.Entry, from store.Path, t *target) (*store.Entry, error) {
	if err := o.takeOver(e, from, t.path); err != nil {
		return nil, err
	}
	if kindOf(e) == authz.Scratch && o.classify(t).Kind == authz.Document {
		e.Kind = uint8(authz.Document)
	}
	if e.Folder && e.Box != "" && t.folder.Box == "" {
		if err := o.unbox(e, t); err != nil {
			return nil, err
		}
	}
	o.doubtShares(e)
	if err := o.takeAlong(e, t.path); err != nil {
		return nil, err
	}
	return o.tx.Move(e, t.path)
}

// unbox makes documents of the files that were scratch files only because their folder lay in a box.
// macOS builds a package there, which is a document that consists of a folder.
func (o *op) unbox(folder *store.Entry, t *target) error {
	below, err := o.tx.Tree(folder)
	for i := 0; i < len(below) && err == nil; i++ {
		switch e := &below[i]; {
		case e.Folder || e.Owner != folder.Box || o.patterns().Classify(e.Path.Name(), false).Kind != authz.Document:
		case kindOf(e) == authz.Tolerated: // it would be gone in a day
			return refusal.New(refusal.ErrDenied, "%s was let past the role's limits only as a temporary file, so its folder cannot be kept", e.Path.Name())
		case kindOf(e) == authz.Scratch:
			it := o.newItem(t.folder, e.Path, false, 0)
			it.Path = composed(t.path.String() + e.Path.String()[len(folder.Path.String()):])
			flags, failed := o.defaultFlags(o.who, t.folder.Path, &it)
			e.Kind, e.Flags = uint8(authz.Document), e.Flags|flags
			err = cmp.Or(failed, o.tx.Save(e))
		}
	}
	return err
}

// moveContent moves a file's content to a target as an upload would put it there. The
// source's record goes to the trash if anybody could miss it.
func (o *op) moveContent(source *store.Entry, t *target, scratch bool) error {
	if err := o.checkFile(t, source.Size, source); err != nil {
		return err
	}
	if err := o.proceed(source, onTree); err != nil {
		return err
	}
	reach := onEntry
	if t.replaces == t.occupant {
		reach = onItself
	}
	// Microsoft Office sends only the source's token, though it holds the document's too.
	if err := o.unlocked(t.path, reach, scratch); err != nil {
		return err
	}
	if err := o.checkComplete(source, t); err != nil {
		return err
	}
	disposable, err := o.disposable(source, t)
	if err != nil {
		return err
	}
	props, err := o.props(source)
	if err != nil {
		return err
	}
	c := content{moved: source}
	if t.replaces != nil && !disposable {
		if c.staged, err = o.tx.Clone(source, t.path); err != nil {
			return err
		}
		if err := o.reserveRenamed(source, source.Path, t.path); err != nil {
			return err
		}
		if c.moved, err = nil, o.discard(source); err != nil {
			return err
		}
	}
	e, err := o.fill(t, c)
	if err != nil || t.replaces == nil {
		return err
	}
	return o.setProps(e, props)
}

// unshared reports whether a file is the user's own, and has no link, share or attachment that leads to it.
func (o *op) unshared(e *store.Entry) bool {
	return e.Owner == o.user.ID && e.Details().Link == "" && len(attachments.Of(e.ID).Keys(o.tx, "")) == 0 && len(o.sharesOf(e)) == 0
}

// disposable reports whether the record of a file that is moved to a target can
// go without a trace: it is the user's own, with no history and no links.
func (o *op) disposable(e *store.Entry, t *target) (bool, error) {
	kind, from, to := kindOf(e), e.Path.Name(), t.path.Name()
	if !kind.Ordinary() {
		return true, nil
	}
	if !o.unshared(e) || kind == authz.Document && saving.BacksUp(from, to) {
		return false, nil
	}
	// A save may be about to fill its name again. And in a scratch file, its content could be deleted past the trash.
	if kind == authz.Document && (e.Path.Parent() == t.path.Parent() && saving.MayBackUp(from, to) || kindOf(t.occupant) == authz.Scratch) {
		if fresh, err := o.freshAs(e, true); !fresh {
			return false, err
		}
	}
	versions, err := o.tx.Versions(e)
	waited := t.reserved != nil && t.reservation.At.Sub(e.Created()) < saving.JustMade
	if (o.justMade(e) || waited) && (kind == authz.Scratch || saving.Serves(from, to)) { // a mount may send it several times as it grows
		return !slices.ContainsFunc(versions, func(v store.Version) bool { return v.By != o.user.ID }), err
	}
	return len(versions) == 0, err
}
