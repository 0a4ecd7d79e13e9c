package files

import (
	"cmp"
	"errors"
	iofs "io/fs"
	"slices"
	"strings"
	"unicode/utf8"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/internal/saving"
	"roledav/store"
)

// A target is a place where something is about to arrive, by whatever method.
type target struct {
	path        store.Path
	occupant    *store.Entry // what has the name now; it may not exist, or be hidden
	folder      *store.Entry
	reserved    *store.Entry // the document that the free name is reserved for
	reservation reservation  // its reservation, or that of an occupant which the user has just truncated
	atTop       bool         // it was asked for as a name at the top of the drive

	// The rest is set once the checks have passed.
	replaces  *store.Entry // the file that gets a new content; nil for a new file
	evicts    bool         // the occupant makes way
	kind      authz.Kind
	of        store.ID // a companion's document
	tolerated bool
	owner     string // of the document that a backup turns into; otherwise empty

	backupTolerated bool // only the exemption lets in the backup that the reserved document leaves
}

// target looks at a place. It fails only if the user is to think that there is no such place.
func (o *op) target(name string) (*target, error) {
	p, err := o.resolve(name)
	if err != nil {
		return nil, err
	}
	t := &target{path: p, atTop: !strings.Contains(strings.Trim(name, "/"), "/")}
	if t.occupant, err = o.stat(p, o.tx.Reserve); err != nil {
		return nil, err
	}
	if t.folder, err = o.tx.Stat(p.Parent()); err != nil {
		return nil, err
	}
	if !t.occupant.Exists && !t.occupant.Blocked {
		if p, err = o.spellNew(p); err != nil {
			return nil, err
		} else if p != t.path {
			t.path, t.occupant = p, &store.Entry{Path: p, Box: t.occupant.Box}
		}
	}
	return t, o.findReserved(t, nil)
}

// shown reports whether the user sees something at the target.
func (o *op) shown(t *target) bool { return t.occupant.Exists && o.sees(t.occupant) }

// checkFolder refuses a new entry whose folder the user cannot see, or whose name will not do.
func (o *op) checkFolder(t *target, p authz.Permission) error {
	if t.atTop {
		// One answer for every name, so that it tells nothing of other roles' roots, or of who has a home.
		if _, whole := o.who.Roots(); !whole {
			return refusal.New(refusal.ErrDenied, "only an admin makes something at the top of the drive")
		}
	}
	it := o.newItem(&store.Entry{}, t.path, p == authz.FolderAdd, 0)
	folder := authz.Item{Path: composed(t.path.Parent().String()), Folder: true}
	if t.folder.Box == o.user.ID {
		folder.Box = o.user.ID // a guest sees no other folder beside what is shared
	}
	if !o.who.Sees(&folder) {
		return refusal.Hide(o.who.Decide(&authz.Request{Permission: p, Item: it}).Reason())
	}
	if !t.folder.Folder || !o.sees(t.folder) {
		return ErrNoFolder
	}
	if name := t.path.Name(); !utf8.ValidString(name) && (name == o.ownName || t.reserved != nil) {
		return nil // what is moved, restored or saved keeps the name that it came with
	}
	return checkName(t.path.Name())
}

// checkFree comes after the user's right to make the name has been decided, so
// that a hidden file shows in nothing but this.
func (o *op) checkFree(t *target) error {
	switch e := t.occupant; {
	case t.reserved != nil && t.reservation.Aside:
		if it := o.item(t.reserved); !o.who.Sees(unboxed(it)) {
			return errTaken
		}
		return o.refuseNaming(refusal.ErrLocked, "%s is saving a document of that name", t.reservation.User)
	case !e.Exists && !e.Blocked || t.evicts:
		return nil
	case e.Exists:
		var err error
		if t.evicts, err = o.yields(e); t.evicts || err != nil {
			return err
		}
	}
	return errTaken
}

// checkLength refuses to take a folder where something in it would be beyond the limit for a path, and so out of reach.
func (o *op) checkLength(e *store.Entry, t *target) error {
	if !e.Folder || len(t.path.String()) <= len(place(e).String()) {
		return nil
	}
	longest := e.Path
	for pending := []store.Entry{*e}; len(pending) > 0; pending = pending[1:] {
		folders, err := o.tx.List(&pending[0], func(child *store.Entry) bool {
			if len(child.Path.String()) > len(longest.String()) {
				longest = child.Path
			}
			return child.Folder
		})
		if err != nil && !errors.Is(err, iofs.ErrPermission) {
			return err
		}
		pending = append(pending, folders...)
	}
	_, err := t.path.Join(longest.String()[len(e.Path.String()):])
	return err
}

func unboxed(it authz.Item) *authz.Item {
	it.Box = ""
	return &it
}

// yields reports whether a hidden file gives up its name: a temporary one or a backup that is not in use.
// Programs choose the same few names, and one left over must not stop everybody else.
func (o *op) yields(e *store.Entry) (bool, error) {
	kind, name := kindOf(e), o.patterns().Classify(e.Path.Name(), false)
	scratch := kind == authz.Scratch && (name.Kind == authz.Scratch || name.OrScratch)
	if e.Folder || e.Box != "" || isAside(e) || !scratch && kind != authz.Tolerated && kind != authz.Backup {
		return false, nil
	}
	if locked, err := o.locksAt(e.Path); len(locked) > 0 || err != nil {
		return false, err
	}
	all, err := o.reservationsIn(e.Path.Parent(), e.Owner)
	return err == nil && !slices.ContainsFunc(all, func(r reservation) bool { return r.Aside }), err
}

// evict clears the name. Another's scratch file is renamed, and stays theirs.
func (o *op) evict(t *target) error {
	e := t.occupant
	switch {
	case !t.evicts:
		return nil
	case isClutter(e) || o.sees(e):
		return o.discard(e)
	}
	to, err := freeName(o.tx, e.Path)
	if err == nil {
		_, err = o.tx.Move(e, to)
	}
	return err
}

// checkFile decides whether the user may put size bytes at the target. Source is
// the file that they would come from and that would go, or nil.
func (o *op) checkFile(t *target, size int64, source *store.Entry) error {
	if e := t.occupant; isBackup(e) {
		if o.sees(e) {
			return o.checkBackupWrite(t, size, source)
		}
	} else if e.Exists && !e.Folder {
		if err := o.checkReplace(t, e, size, source); err == nil || o.sees(e) {
			return err
		}
	} else if o.shown(t) {
		return ErrIsFolder
	}
	if err := o.checkFolder(t, authz.FileAdd); err != nil {
		return err
	}
	// What a limit refuses as a save must not take the document's name as a new file.
	if t.reserved != nil && t.reservation.User == o.user.ID && (t.reservation.Aside || o.mayRewrite(t.reserved, t.path)) {
		if err := o.checkReplace(t, t.reserved, size, source); err != nil {
			return err
		}
		return o.checkBackup(t, size, source)
	}
	if err := o.checkNew(t, size, nil, source); err != nil {
		return err
	}
	return o.checkFree(t)
}

// decideWrite asks whether a file may get size bytes, and lie at a target with them.
func (o *op) decideWrite(file *store.Entry, t *target, size int64, source *store.Entry) (authz.Decision, error) {
	usage, err := o.usage(t.path, leaving(file), leaving(source), delta{at: t.path, owner: file.Owner, bytes: size})
	if err != nil {
		return authz.Decision{}, err
	}
	q := &authz.Request{Permission: authz.FileWrite, Item: o.item(file), Usage: usage}
	if file == t.reserved {
		q.Item = o.itemAt(file, t.path)
	}
	if q.Item.Size = size; (file.Deletion != nil || t.reservation.Truncated) && size <= t.reservation.Size {
		err = o.credit(usage)
	}
	return o.who.Decide(q), err
}

func (o *op) checkReplace(t *target, e *store.Entry, size int64, source *store.Entry) error {
	d, err := o.decideWrite(e, t, size, source)
	if err != nil {
		return err
	}
	if !d.Allowed() {
		if second, err := o.mayBecomeTolerated(e); err != nil || !second || e == t.reserved {
			return cmp.Or(err, o.allow(d))
		}
	}
	o.decision, t.kind, t.of, t.owner = d, kindOf(e), e.Details().Of, ""
	if !d.Allowed() || !t.kind.Ordinary() {
		if err := o.admit(t, size, e, source); err != nil {
			return err
		}
	}
	t.replaces = e
	return nil
}

// checkNew decides on a file that gets its kind from its name. Replaced is a backup that it takes the place of, or nil.
func (o *op) checkNew(t *target, size int64, replaced, source *store.Entry) (err error) {
	name := o.classify(t)
	t.kind, t.of = name.Kind, store.ID{}
	var document *store.Entry
	if database, ok := saving.Journal(t.path.Name()); ok && t.kind == authz.Document {
		// The next writer of the database must find a journal that a crash has left.
		if document, err = o.writableBeside(t.path, database); document != nil {
			t.kind = authz.Swap
		}
	}
	if err == nil {
		err = o.admit(t, size, replaced, source)
	}
	if err != nil || !t.kind.Bound() {
		return err
	}
	if document == nil {
		document, err = o.documentFor(t.path, name)
	}
	if document != nil {
		// Whoever may write a document may replace any companion of its name.
		t.of, t.evicts = document.ID, t.occupant.Exists && isClutter(t.occupant)
	}
	return err
}

// checkConditions checks the request against its preconditions and the locks on the target.
func (o *op) checkConditions(t *target) error {
	e, reach := t.occupant, onItself
	if t.replaces != e && !o.shown(t) {
		e = &store.Entry{Path: t.path}
	}
	if !e.Exists {
		reach = onEntry
	}
	return o.proceed(e, reach)
}
