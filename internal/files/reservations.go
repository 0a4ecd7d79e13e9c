package files

import (
	"slices"
	"time"
	"unicode/utf8"

	"roledav/authz"
	"roledav/internal/saving"
	"roledav/store"
)

// Programs save by moving a document away, or deleting it, and making another of its
// name. A reservation remembers the document meanwhile, so that what arrives at the name
// becomes its next version. Only one that is set aside keeps others from taking the name.
type reservation struct {
	User    string     `json:"user"`
	File    store.ID   `json:"file"`
	At      time.Time  `json:"at"`
	Way     saving.Way `json:"way,omitempty"`
	Aside   bool       `json:"aside,omitempty"`   // it is under another name, and still judged by its own
	Renames bool       `json:"renames,omitempty"` // the user could have renamed it so

	Name      string     `json:"name,omitempty"`      // as it was spelled
	To        store.Path `json:"to,omitzero"`         // where a real rename took it
	Truncated bool       `json:"truncated,omitempty"` // it is at its name, and its content is now a version
	ETag      string     `json:"etag,omitempty"`      // as the user left it
	Size      int64      `json:"size,omitempty"`      // before that
}

func (r reservation) vacancy() saving.Vacancy {
	return saving.Vacancy{User: r.User, At: r.At, Way: r.Way}
}

// reservations are kept by the folder's id and the name, so that they move with the folder.
var reservations = store.NewTable[reservation]("holds")

// reservationKey is the same for every spelling of a name.
func (fs *Service) reservationKey(tx *store.Tx, p store.Path) (string, error) {
	folder, err := tx.Stat(p.Parent())
	if err != nil {
		return "", err
	}
	return fs.keyIn(folder, p.Name()), nil
}

func (fs *Service) keyIn(folder *store.Entry, name string) string {
	return folder.ID.String() + "/" + fs.nameKey(folder.Path, name)
}

// newReservation is for a document that is about to leave its name. Call it before any change.
func (o *op) newReservation(e *store.Entry, way saving.Way) (reservation, error) {
	usage, err := o.usage(place(e), delta{at: place(e), owner: e.Owner})
	if err == nil {
		err = o.noteEmptying(usage)
	}
	return reservation{User: o.user.ID, File: e.ID, At: o.now(), Way: way, ETag: e.ETag(), Size: e.Size}, err
}

func (o *op) reserve(p store.Path, r reservation) error {
	key, err := o.fs.reservationKey(o.tx, p)
	if err != nil {
		return err
	}
	r.Name = p.Name()
	return reservations.Put(o.tx, key, r)
}

// isTracked reports whether an entry has a record that a save must keep.
func isTracked(e *store.Entry) bool { return !e.Folder && kindOf(e) == authz.Document && e.Owner != "" }

// reserveDeleted remembers a document that is going to the trash.
func (o *op) reserveDeleted(e *store.Entry) error {
	if !isTracked(e) {
		return nil
	}
	r, err := o.newReservation(e, saving.Deleted)
	if err != nil {
		return err
	}
	if isAside(e) { // vim on a mount deletes it before the new content is on its way
		aside, err := o.reservationOf(e)
		if err != nil {
			return err
		}
		if aside.User == o.user.ID && aside.Way == saving.SetAside {
			r.Way, r.At = aside.Way, aside.At
		}
	}
	return o.reserve(place(e), r)
}

// reserveRenamed remembers a document that is going to another name, in case that is its backup's.
func (o *op) reserveRenamed(e *store.Entry, from, to store.Path) error {
	if !isTracked(e) || e.Owner != o.user.ID && o.who.TakesOver(composed(from.String()), composed(to.String())) {
		return nil
	}
	fresh, err := o.freshAs(e, saving.MayBackUp(from.Name(), to.Name()))
	way, followed := saving.Renamed(from.Name(), to.Name(), fresh)
	if err != nil || !followed {
		return err
	}
	r, err := o.newReservation(e, way)
	if err != nil {
		return err
	}
	r.To = to
	return o.reserve(from, r)
}

// fresh reports whether the user has just made a file, and opened it to nobody.
func (o *op) fresh(e *store.Entry) (bool, error) { return o.freshAs(e, false) }

// freshAs is fresh. With exactly, the file must not lack a default flag either: a new file in its place would have that.
func (o *op) freshAs(e *store.Entry, exactly bool) (bool, error) {
	if !o.justMade(e) || !o.unshared(e) {
		return false, nil
	}
	usual, err := o.defaultFlags(o.who, place(e).Parent(), new(o.item(e)))
	return err == nil && e.Flags&^usual == 0 && (!exactly || e.Flags == usual), err
}

// reservationOf returns the reservation of a document that is set aside.
func (o *op) reservationOf(e *store.Entry) (r reservation, err error) {
	key, err := o.fs.reservationKey(o.tx, place(e))
	if err == nil {
		r, _, err = reservations.Get(o.tx, key)
	}
	return r, err
}

// findReserved notes in a target the document that its name is reserved for, if any. Second is
// the file that the user is moving there, or nil.
func (o *op) findReserved(t *target, second *store.Entry) error {
	if e := t.occupant; !t.folder.Folder || e.Exists && (e.Size > 0 || !isTracked(e)) {
		return nil
	}
	r, found, err := reservations.Get(o.tx, o.fs.keyIn(t.folder, t.path.Name()))
	if !found || r.Truncated != t.occupant.Exists {
		return err
	}
	if !r.Aside {
		if saves, err := o.saves(r, t, second); !saves {
			return err
		}
	}
	document, err := o.tx.Locate(r.File)
	if err != nil {
		return err
	}
	switch left, err := o.asLeft(document, r, t.path); {
	case err != nil || !left:
		return err
	case r.Truncated:
		t.reservation = r
	default:
		t.reserved, t.reservation = document, r
		if p, err := t.path.Parent().Join(r.Name); err == nil && r.Name != "" && p != t.path && utf8.ValidString(t.path.Name()) { // JSON keeps no other
			t.path, t.occupant = p, &store.Entry{Path: p, Box: t.occupant.Box} // a save keeps the name's letter case
		}
	}
	return nil
}

// saves reports whether what the user is putting at a target continues the save that began with a reservation.
func (o *op) saves(r reservation, t *target, second *store.Entry) (bool, error) {
	if r.User != o.user.ID || r.At.Equal(o.continues) {
		return r.User == o.user.ID, nil
	}
	q, err := o.queue()
	f := saving.Filling{User: o.user.ID, Began: o.start(), Queue: q.Queue}
	if err == nil && second != nil && second.Owner == o.user.ID && workFolder(second.Path) == t.path.Parent() && kindOf(second) != authz.Backup {
		f.SecondMade, err = o.madeAt(second)
	}
	return err == nil && r.vacancy().SavedBy(f), err
}

// awaited returns those of some deleted documents whose new content is on its way, or can still begin to come.
// It claims nothing, since a mass delete leaves a reservation for each file.
func (fs *Service) awaited(deleted []store.Entry) (awaited map[store.ID]bool, err error) {
	at := fs.store.Now().Add(-time.Second) // an upload that began just now has no heartbeat yet
	asked := map[store.ID]bool{}
	for i := range deleted {
		asked[deleted[i].ID] = true
	}
	err = fs.store.View(func(tx *store.Tx) error {
		awaited = map[store.ID]bool{}
		rows, err := reservations.Scan(tx, "")
		for _, row := range rows {
			r := row.Value
			if !asked[r.File] {
				continue
			}
			q, err := queueOf(tx, r.User)
			if err != nil {
				return err
			}
			uploads, err := failures.Of(r.File).Scan(tx, r.User)
			if err != nil {
				return err
			}
			uploading := slices.ContainsFunc(uploads, func(f store.Row[failureRow]) bool { return f.Key == r.User && f.Value.Recent(at) })
			if uploading || r.vacancy().SavedBy(saving.Filling{User: r.User, Began: at, Queue: q.Queue}) {
				awaited[r.File] = true
			}
		}
		return err
	})
	return awaited, err
}

// asLeft reports whether a document is still as the user left it when they emptied the name p.
func (o *op) asLeft(e *store.Entry, r reservation, p store.Path) (bool, error) {
	fromThere := composed(place(e).Parent().String()) == composed(p.Parent().String()) &&
		o.fs.nameKey(p.Parent(), place(e).Name()) == o.fs.nameKey(p.Parent(), p.Name())
	switch {
	case !e.Exists:
		return false, nil
	case r.Aside:
		return e.Deletion == nil && e.Path != p && fromThere, nil
	case r.ETag != "" && r.ETag != e.ETag():
		return false, nil
	case r.Truncated:
		return e.Path == p, nil
	case e.Deletion != nil:
		return e.Deletion.By == r.User && (fromThere || r.To != store.Path{}), nil
	case e.Path != r.To || isAside(e) || !o.sees(e):
		return false, nil
	}
	locked, err := o.locksAt(e.Path)
	for _, l := range locked {
		if l.Path == e.Path && l.User != r.User {
			return false, err // a colleague has opened it under its new name
		}
	}
	return true, err
}

// reservationsIn returns those that a user has in a folder.
func (o *op) reservationsIn(folder store.Path, user string) (found []reservation, err error) {
	e, err := o.tx.Stat(folder)
	var rows []store.Row[reservation]
	if err == nil {
		rows, err = reservations.Scan(o.tx, o.fs.keyIn(e, ""))
	}
	for _, row := range rows {
		if row.Value.User == user {
			found = append(found, row.Value)
		}
	}
	return found, err
}

// awayFrom returns the documents that the user has set aside in a folder, or deleted from it a moment ago.
func (o *op) awayFrom(folder store.Path) (documents []store.Entry, err error) {
	all, err := o.reservationsIn(folder, o.user.ID)
	for _, r := range all {
		if !r.Aside && o.start().Sub(r.At) > saving.Window {
			continue
		}
		e, err := o.tx.Locate(r.File)
		if err != nil {
			return nil, err
		}
		if e.Exists && (isAside(e) || e.Deletion != nil) && place(e).Parent() == folder && o.may(authz.FileWrite, e) {
			documents = append(documents, *e)
		}
	}
	return documents, err
}
