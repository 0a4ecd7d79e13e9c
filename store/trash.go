package store

import (
	"errors"
	"slices"
	"time"
)

// The trash is a folder in each storage that no Path leads to. An entry lies
// there under its id, and a folder keeps the records of all that it holds.

// Trash moves a file or folder to the trash, and returns it as it is there.
func (tx *Tx) Trash(e *Entry, by string) (*Entry, error) {
	deleted := tx.deleted(*e, by)
	return deleted, tx.move(e, deleted)
}

func (tx *Tx) deleted(e Entry, by string) *Entry {
	if e.ID.IsZero() {
		e.ID = tx.s.ids.next()
	}
	d := e.Edit()
	d.deletedFrom, d.deletedBy, d.deletedAt = e.Path.s, by, tx.s.Now().UnixNano()
	if d.Aside.s != "" {
		d.deletedFrom, d.Aside = d.Aside.s, Path{}
	}
	e.Path = tx.s.volume(e.Path).trash().child(e.ID.String())
	e.inherit(&Entry{})
	return &e
}

// Redirect changes where an entry from [Tx.Trashed] last was.
func (tx *Tx) Redirect(e *Entry, from Path) error {
	e.Edit().deletedFrom = from.s
	return tx.Save(e)
}

// rescue puts a record whose file vanished in the trash, with a version as its content.
func (tx *Tx) rescue(p Path, r Record, v Version) (bool, error) {
	content := v.content()
	if err := tx.s.lstat(content); err != nil || !content.Exists {
		return false, err
	}
	e := *content
	e.Path, e.Record = p, r
	e.retired, e.noted = false, false
	deleted := tx.deleted(e, "")
	tx.put(v.key(), nil)
	if err := tx.Save(deleted); err != nil {
		return false, err
	}
	return true, tx.rename(content, deleted)
}

// Trashed returns what has been deleted, newest first, as far as keep chooses it (see [Tx.List]).
func (tx *Tx) Trashed(keep func(*Entry) bool) ([]Entry, error) {
	var all []Entry
	for _, v := range tx.s.volumes {
		entries, err := tx.List(&Entry{Path: v.trash()}, func(e *Entry) bool { return e.Deletion != nil && (keep == nil || keep(e)) })
		if err != nil && !absent(err) && !away(err) { // the others go on
			return nil, err
		}
		all = append(all, entries...)
	}
	slices.SortStableFunc(all, func(a, b Entry) int { return b.Deletion.At.Compare(a.Deletion.At) })
	return all, nil
}

// expireTrash enforces KeepTrash.
func (s *Store) expireTrash(keep func([]Entry) (map[ID]bool, error)) error {
	now := s.Now() // once, so that a file that is deleted anew during the sweep is not due
	due := func(e *Entry) bool {
		return e.Deletion != nil && now.Sub(e.Deletion.At) > max(s.opts.KeepTrash, s.opts.ProtectHistory, leastTrashTime) && !s.volume(e.Path).ReadOnly
	}
	var expired []Entry
	err := s.View(func(tx *Tx) (err error) {
		expired, err = tx.Trashed(due)
		return err
	})
	if len(expired) == 0 {
		return err
	}
	kept, keepErr := keep(expired)
	if keepErr != nil {
		return errors.Join(err, keepErr)
	}
	expired = slices.DeleteFunc(expired, func(e Entry) bool { return kept[e.ID] })
	for i := range expired { // one that cannot be removed must not keep the rest
		err = errors.Join(err, s.Update(func(tx *Tx) error {
			e, err := tx.Reserve(expired[i].Path)
			if err != nil || !e.Exists || !due(e) {
				return err
			}
			return tx.Destroy(e)
		}))
	}
	return err
}

// leastTrashTime keeps a sweep from racing the delete that it follows.
const leastTrashTime = time.Second
