package store

import "roledav/internal/disk"

// Rejoin gives an entry with no record the one that was retired at its path,
// and reports whether there was one.
func (tx *Tx) Rejoin(e *Entry) (bool, error) {
	if err := tx.claim(e.Path, writeTree); err != nil {
		return false, err
	}
	old := tx.recorded(e.Path)
	if !old.retired || old.folder != e.Folder {
		return false, nil
	}
	return true, tx.revive(e, old.Record)
}

func (tx *Tx) revive(e *Entry, r Record) error {
	e.Record = r
	e.retired, e.noted, e.checksum = false, false, ""
	return tx.Save(e)
}

// RejoinRenamed gives a folder with no record, or a file with no owner, the record that
// was made for that very folder or file, under whatever name, and reports whether there
// was one. What a folder holds is rejoined in later transactions.
func (tx *Tx) RejoinRenamed(e *Entry) (bool, error) {
	if !e.Exists || e.Owner != "" || e.Folder && !e.ID.IsZero() {
		return false, nil
	}
	former, err := tx.former(e)
	if err != nil || former == nil {
		return false, err
	}
	if !former.retired { // the update runs again once it is
		e.Record = former.Record
		tx.doubt(former.Path)
		return true, nil
	}
	if former.Path != e.Path {
		if err := tx.clearFor(e.Path); err != nil {
			return false, err
		}
		tx.put(keyEntry+string(tx.stored(indexKey(former.ID))), nil)
		former.undelete()
	}
	return true, tx.revive(e, former.Record)
}

// former returns the record that an entry has left behind, with its place, or nil.
func (tx *Tx) former(e *Entry) (*Entry, error) {
	claimants, err := tx.claimants(e, false)
	for _, r := range claimants {
		p, found := tx.PathOf(r.ID)
		if !found || !r.folder && r.Owner == "" || tx.writes[indexKey(r.ID)] != nil { // a hard link may have taken it just now
			continue
		}
		if err := tx.claim(p, writeTree); err != nil {
			return nil, err
		}
		old := tx.recorded(p)
		if old.ID != r.ID {
			continue
		} else if old.retired {
			return old, nil
		}
		if there, err := tx.Stat(p); err != nil {
			return nil, err
		} else if there.ID != r.ID {
			return old, nil
		}
	}
	return nil, err
}

// clearFor keeps a retired record from being forgotten when another takes its name, as
// happens when two folders have been swapped: its own file may be found yet. It waits
// under a name that no file can have.
func (tx *Tx) clearFor(p Path) error {
	key, above, old, err := tx.slot(p)
	if err != nil || !old.retired || !old.folder && old.Owner == "" {
		return err
	}
	waiting := entryKey(above[len(above)-1], disk.TempName())
	tx.put(key, nil)
	tx.put(waiting, old.encode())
	tx.put(indexKey(old.ID), []byte(waiting[1:]))
	return nil
}
