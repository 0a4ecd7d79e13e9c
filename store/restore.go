package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"roledav/internal/disk"
	"roledav/internal/kv/boltkv"
)

// Restore replaces the records with those of a backup, in one commit, while all
// other transactions wait. The previous records stay in the state folder.
//
// No file gets another's record. A restored record whose file is missing, or may
// be a different one, is retired until [Tx.Rejoin]; changed counts those files.
func (s *Store) Restore(file string) (changed int, err error) {
	s.maintenance.Lock()
	defer s.maintenance.Unlock()
	if err := s.Ping(); err != nil {
		return 0, err
	}
	db, sealed, err := boltkv.OpenBackup(file)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", file, err)
	}
	defer db.Close()
	backup := &Tx{s: &Store{db: db}}
	defer backup.endSnapshot()
	if err = backup.checkFormat(); errors.Is(err, ErrDamaged) {
		err = boltkv.ErrBadBackup
	}
	if err != nil {
		return 0, fmt.Errorf("%s: %w", file, err)
	}
	err = s.Update(func(tx *Tx) error {
		if err := tx.claim(Path{}, writeTree); err != nil {
			return err
		}
		r := &restoration{tx: tx, backup: backup, sealed: sealed, keys: map[string][]byte{}, kept: map[ID]bool{{}: true}}
		if err := r.collect(); err != nil {
			return fmt.Errorf("%s: %w", file, err)
		}
		changed = r.changed
		r.replace()
		if tx.err != nil {
			return tx.err
		}
		return s.keepPrevious()
	})
	if err != nil {
		return 0, err
	}
	s.startLearning(true)
	return changed, nil
}

// A restoration works out the records as they will be.
type restoration struct {
	tx, backup *Tx
	sealed     bool // its checksum was right, so a damaged record was damaged before the backup
	keys       map[string][]byte
	kept       map[ID]bool
	changed    int
}

func (r *restoration) collect() error {
	s := r.tx.s
	for _, v := range s.volumes {
		if theirs := r.backup.stored(markKey(v)); (theirs != nil || v == s.volumes[0]) && string(theirs) != disk.Mark(v.Path) {
			return fmt.Errorf("it is a backup of other files than those at %s. If these are the right ones, stop the server, "+
				"move %s away, write %s into %s, and restore again", v.Path, s.recordsFile(), theirs, disk.MarkFile(v.Path))
		}
	}
	if _, err := r.folder(Path{}, ID{}, true); err != nil {
		return err
	}
	var err error
	keep := func(key, value []byte) bool {
		switch kind := string(key[:1]); {
		case kind == keyMeta, kind == keyTable:
		case kind != keyAttached && kind != keyVersion, len(key) < afterID, !r.kept[ID(key[1:])]:
			return true // made anew, or dropped as the intents are
		case kind == keyVersion:
			there := false
			if v, unreadable := decodeVersion(key, value); unreadable == nil {
				there, err = s.occupied(v.content().Path)
			}
			if !there {
				return err == nil
			}
		}
		r.keys[string(key)] = bytes.Clone(value)
		return true
	}
	r.backup.scan("", keep)
	// Storages that were added since keep their marks, and files their newer versions.
	for _, prefix := range [...]string{keyMeta, keyVersion} {
		if err == nil {
			r.tx.scan(prefix, keep)
		}
	}
	if r.backup.err != nil {
		return boltkv.ErrBadBackup
	}
	return err
}

// folder takes the records below a folder of the backup, and returns its usage.
func (r *restoration) folder(dir Path, id ID, live bool) (usage map[string]int64, err error) {
	usage = map[string]int64{}
	r.backup.scan(entryKey(id, ""), func(key, value []byte) bool {
		e := Entry{Path: dir.child(string(key[afterID:]))}
		if !e.decode(value, "") || r.kept[e.ID] {
			if !r.sealed {
				err = boltkv.ErrBadBackup
			}
			return err == nil
		}
		r.kept[e.ID] = true
		if !e.retired {
			same := false
			if live {
				same, err = r.isSame(&e)
			}
			if e.retired = !same; e.retired && !e.folder {
				r.changed++
			}
		}
		r.keys[string(key)], r.keys[indexKey(e.ID)] = e.encode(), bytes.Clone(key[1:])
		if e.identity.Epoch != 0 {
			r.keys[e.identityKey()] = indexed
		}
		var shares map[string]int64
		if !e.folder {
			shares = r.tx.shares(&e.Record)
		} else if err == nil {
			shares, err = r.folder(e.Path, e.ID, !e.retired)
		}
		if e.Path.Name() != private {
			for owner, n := range shares {
				usage[owner] += n
			}
		}
		return err == nil
	})
	for owner, n := range usage {
		r.keys[usageKey(id, owner)] = binary.AppendVarint(nil, n)
	}
	return usage, err
}

// isSame reports whether the disk has what a restored record was made for, and if
// so brings the record up to date.
func (r *restoration) isSame(e *Entry) (bool, error) {
	if err := r.tx.s.lstat(e); err != nil || !e.Exists || e.Folder != e.folder {
		return false, err
	}
	present := *e
	present.Record = r.tx.recorded(e.Path).Record
	now := present.Record
	if now.retired {
		now = Record{}
	} else if like, err := r.tx.judge(&present); err != nil || like == stranger {
		return false, err
	}
	second := func(nanos int64) int64 { return time.Unix(0, nanos).Unix() }
	switch {
	case now.ID == e.ID:
		e.stamp, e.size, e.mtime = now.stamp, now.size, now.mtime // an entity tag never comes back
		e.checksum = now.checksum
		if e.identity = now.identity; e.replaced() { // it is judged again with all around it
			return true, nil
		}
	case e.folder:
		return now.Owner == "" || now.Owner == e.Owner, nil
	case now.Owner != "" || e.Size != e.size || second(nanos(e.Modified)) != second(e.mtime):
		return false, nil
	}
	e.refresh()
	return true, nil
}

// replace notes the writes that turn the present records into the restored ones.
func (r *restoration) replace() {
	r.tx.scan("", func(key, value []byte) bool {
		if next, stays := r.keys[string(key)]; !stays {
			r.keys[string(key)] = nil
		} else if bytes.Equal(next, value) {
			delete(r.keys, string(key))
		}
		return true
	})
	r.tx.writes = r.keys
}
