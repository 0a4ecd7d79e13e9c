package store

import (
	"errors"
	"io/fs"
)

// This file reaches records whatever has become of their files. One whose file is
// missing may be rejoined later, so what must hold for good has to be written there too.

// OwnedBy returns the ids of an owner's file records, as far as keep chooses them: those in the
// trash, retired or on a storage that is away too. It neither reads the disk nor holds anybody up.
func (s *Store) OwnedBy(owner string, keep func(*Record) bool) (ids []ID, err error) {
	err = s.View(func(tx *Tx) error {
		ids = nil
		var r Record
		tx.scan(keyEntry, func(_, value []byte) bool {
			if r.decode(value, r.Owner) && !r.folder && owner != "" && r.Owner == owner && keep(&r) {
				ids = append(ids, r.ID)
			}
			return true
		})
		return nil
	})
	return ids, err
}

// ReserveRecord is like [Tx.Locate] and then [Tx.Reserve]. Where the disk does not show the
// file, the entry does not exist, but has the record and the place that it was last known at.
// With no such record, the entry is zero. It fails while the storage is away.
func (tx *Tx) ReserveRecord(id ID) (*Entry, error) {
	for last := (Path{}); ; {
		p, found := tx.PathOf(id)
		if !found || p == last {
			return &Entry{}, tx.err
		}
		e, err := tx.Reserve(p)
		if err == nil && e.ID == id || err != nil && !errors.Is(err, fs.ErrPermission) {
			return e, err
		}
		if e = tx.recorded(p); e.ID == id {
			return e, tx.err
		}
		last = p // it may have moved on before the claim
	}
}

// Amend is like [Tx.Save] for an entry from [Tx.ReserveRecord] whose details have
// changed. A missing file's record stays as ready to be rejoined as it was.
func (tx *Tx) Amend(e *Entry) error {
	if e.Exists {
		return tx.Save(e)
	}
	if err := tx.claim(e.Path, writeTree); err != nil {
		return err
	}
	key := keyEntry + string(tx.get(indexKey(e.ID)))
	var old Record
	if !old.decode(tx.get(key), "") || old.ID != e.ID {
		return pathError("amend", e.Path, fs.ErrNotExist)
	}
	next := old
	next.details = e.details
	tx.noteSaved(&old, &next)
	tx.put(key, next.encode())
	return nil
}
