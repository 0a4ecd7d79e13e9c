package store

// This file keeps the four views of a record in step: under its folder and
// name, in the indexes by id and by identity, and in the usage of every folder above it.

// folders returns the ids of the folders from the top down to dir, and gives
// those that were made on disk a record. For the trash they begin at the store's own
// folder, so that it counts in nobody's usage.
func (tx *Tx) folders(dir Path) ([]ID, error) {
	if dir.s == "" {
		return append(make([]ID, 0, 8), ID{}), nil
	}
	above, err := tx.folders(dir.Parent())
	if err != nil {
		return nil, err
	}
	var r Record
	r.decode(tx.get(entryKey(above[len(above)-1], dir.Name())), "")
	if !r.folder || r.retired {
		r = Record{folder: true}
		if e := (Entry{Path: dir}); tx.s.lstat(&e) == nil && e.Folder {
			r.identity = e.onDisk
		}
		if err := tx.place(dir, &r); err != nil {
			return nil, err
		}
	}
	if dir.Name() == private {
		above = nil
	}
	return append(above, r.ID), nil
}

// slot claims a path and returns the key of its record, the folders above it, and the record there.
func (tx *Tx) slot(p Path) (key string, above []ID, r Record, err error) {
	if err = tx.claim(p, writeTree); err == nil {
		above, err = tx.folders(p.Parent())
	}
	if err == nil {
		key = entryKey(above[len(above)-1], p.Name())
		r.decode(tx.get(key), "")
	}
	return key, above, r, err
}

// place puts a record at a path, and gives it an id if it has none. A record
// that is there with another id is left over from something that went missing.
func (tx *Tx) place(p Path, r *Record) error {
	key, above, old, err := tx.slot(p)
	if err != nil {
		return err
	}
	switch {
	case old.ID.IsZero():
	case old.ID == r.ID:
		tx.noteSaved(&old, r)
		tx.account(above, &old, -1)
	case old.folder && r.folder && r.ID.IsZero():
		// A new folder takes over the id, and with it the retired records that
		// adopt can rejoin, but nothing that was granted on the old one.
		r.ID, tx.reused = old.ID, append(tx.reused, old.ID)
		tx.deleteAll(keyAttached + string(old.ID[:]))
		// Neither if that has been done, nor if this transaction made the record for a file below.
		if _, ours := tx.writes[key]; !old.retired && !ours {
			tx.retireBelow(above, old.ID)
		}
		tx.reindex(&old, r)
		tx.put(key, r.encode())
		return nil
	default:
		tx.account(above, &old, -1)
		if err := tx.forget(key, p, old, true); err != nil {
			return err
		}
		old = Record{}
	}
	if r.ID.IsZero() {
		r.ID = tx.s.ids.next()
	}
	tx.put(key, r.encode())
	tx.reindex(&old, r)
	if old.ID != r.ID {
		tx.put(indexKey(r.ID), []byte(key[1:]))
	}
	tx.account(above, r, +1)
	return nil
}

// TakeReusedIDs returns the ids that have passed, since the last call, from a folder that went missing
// to a new one of its name. The rows under [Table.Of] go by themselves; any other that names such an id is the caller's to remove.
func (tx *Tx) TakeReusedIDs() []ID {
	ids := tx.reused
	tx.reused = nil
	return ids
}

// lift takes an entry's record from its place, to be put elsewhere.
func (tx *Tx) lift(e *Entry) error {
	if e.ID.IsZero() {
		return tx.claim(e.Path, writeTree)
	}
	key, above, old, err := tx.slot(e.Path)
	if err == nil {
		tx.put(key, nil)
		tx.reindex(&old, new(Record))
		tx.account(above, &old, -1)
	}
	return err
}

func (tx *Tx) account(above []ID, r *Record, sign int64) {
	for owner, n := range tx.shares(r) {
		tx.charge(above, owner, sign*n)
	}
}

func (tx *Tx) charge(folders []ID, owner string, n int64) {
	if tx.charged == nil {
		tx.charged = map[string]bool{}
	}
	tx.charged[owner] = true
	for _, folder := range folders {
		tx.count(usageKey(folder, owner), n)
	}
}

// clearUsage counts a folder's figures down to nothing. To delete them would not
// mix with the transaction's other additions, nor with their undoing.
func (tx *Tx) clearUsage(folder ID) { tx.account([]ID{folder}, &Record{ID: folder, folder: true}, -1) }

// records returns the committed records directly in a folder, by name, as the
// transaction has left them.
func (tx *Tx) records(folder ID) (names []string, records []Record) {
	tx.scan(entryKey(folder, ""), func(key, value []byte) bool {
		if pending, changed := tx.writes[string(key)]; changed {
			value = pending
		}
		var r Record
		if r.decode(value, "") {
			names, records = append(names, string(key[afterID:])), append(records, r)
		}
		return true
	})
	return names, records
}

// forget removes a record for good, with all that hangs on it or lies below it.
// With rescue, a file that has versions goes to the trash instead, as its newest
// one: its content vanished from the disk, and nobody asked to lose the rest.
func (tx *Tx) forget(key string, p Path, r Record, rescue bool) error {
	if key != "" {
		tx.put(key, nil)
		tx.reindex(&r, new(Record))
	}
	if r.folder {
		names, records := tx.records(r.ID)
		for i, name := range names {
			if err := tx.forget(entryKey(r.ID, name), p.child(name), records[i], rescue); err != nil {
				return err
			}
		}
		tx.clearUsage(r.ID)
	} else {
		versions, err := tx.versions(r.ID)
		if err != nil {
			return err
		}
		if rescue && len(versions) > 0 {
			if rescued, err := tx.rescue(p, r, versions[0]); rescued || err != nil {
				return err
			}
		}
		if err := tx.dropVersions(versions); err != nil {
			return err
		}
	}
	tx.put(indexKey(r.ID), nil)
	tx.deleteAll(keyAttached + string(r.ID[:]))
	return nil
}

// retire marks a record, and those below it, as having lost its file.
func (tx *Tx) retire(p Path, r Record) error {
	key, above, _, err := tx.slot(p)
	if err != nil {
		return err
	}
	if r.folder {
		tx.retireBelow(above, r.ID)
	} else {
		tx.account(above, &r, -1)
	}
	r.retired = true
	tx.put(key, r.encode())
	return nil
}

func (tx *Tx) retireBelow(above []ID, folder ID) {
	tx.account(above, &Record{ID: folder, folder: true}, -1)
	for pending := []ID{folder}; len(pending) > 0; pending = pending[1:] {
		tx.clearUsage(pending[0])
		names, records := tx.records(pending[0])
		for i, r := range records {
			if r.folder {
				pending = append(pending, r.ID)
			}
			if !r.retired {
				r.retired = true
				tx.put(entryKey(pending[0], names[i]), r.encode())
			}
		}
	}
}
