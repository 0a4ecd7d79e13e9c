package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"roledav/internal/disk"
)

// A record hangs on a name, and holds the identity that its file had on disk. While the
// two agree, which costs no system call to see, nothing in this file runs. Where they
// differ, another program has put something else under that name, and this file judges what.

// A likeness says what a file or folder is to the record at its name.
type likeness uint8

const (
	original  likeness = iota // as far as can be told
	successor                 // an overwritten file, or a copy: it keeps the record
	stranger
)

// identityKey sorts the newest first. Their keys then share a page with the intents, which every write changes anyway.
func identityKey(id disk.Identity) string {
	b := binary.BigEndian.AppendUint64(append(make([]byte, 0, identityLen), keyIdentity...), ^uint64(id.Born))
	return string(binary.BigEndian.AppendUint64(b, id.Inode))
}

// identityLen is where a record's id begins in its key of the index by identity.
const identityLen = 1 + 8 + 8

func (r *Record) identityKey() string { return identityKey(r.identity) + string(r.ID[:]) }

var indexed = []byte{1}

// reindex notes that the index by identity loses one record and gains another. Either may be zero.
func (tx *Tx) reindex(old, r *Record) {
	if old.ID == r.ID && old.identity == r.identity {
		return
	}
	if old.identity.Epoch != 0 {
		tx.put(old.identityKey(), nil)
	}
	if r.identity.Epoch != 0 {
		tx.put(r.identityKey(), indexed)
	}
}

// hasIdentity reports whether the record's identity can be compared with the disk's.
func (e *Entry) hasIdentity() bool {
	return e.identity.Epoch != 0 && e.identity.Epoch == e.onDisk.Epoch
}

// replaced reports whether the disk has something else than the record was last saved for.
func (e *Entry) replaced() bool { return e.hasIdentity() && !e.identity.Same(e.onDisk) }

// looksLike reports whether a file has the size and the time of a record's.
func (e *Entry) looksLike(r *Record) bool {
	return e.Size == r.size && disk.SameTime(time.Unix(0, nanos(e.Modified)), time.Unix(0, r.mtime))
}

// compare drops a record that does not describe what the disk has, and notes
// any difference, to be written down when the transaction is over.
func (tx *Tx) compare(e *Entry) error {
	switch {
	case e.ID.IsZero():
	case e.retired:
		e.Record = Record{}
	case !e.Exists || e.Folder != e.folder:
		if err := tx.trulyMissing(e.Path); err != nil {
			return err
		}
		tx.stale, e.Record = append(tx.stale, e.Path), Record{}
	case e.identity != e.onDisk:
		return tx.compareIdentity(e)
	case !e.Folder && e.Size != e.size:
		tx.stale = append(tx.stale, e.Path)
	}
	return nil
}

func (tx *Tx) compareIdentity(e *Entry) error {
	like, err := tx.judge(e)
	switch {
	case err != nil:
		return err
	case like != original:
		tx.doubt(e.Path)
		if like == stranger {
			e.Record = Record{}
		}
	case tx.mayLearn(e), !e.Folder && e.Size != e.size:
		tx.stale = append(tx.stale, e.Path)
	}
	return nil
}

// doubt notes a change on disk that must be written down before an update may build on the records.
func (tx *Tx) doubt(p Path) { tx.stale, tx.doubted = append(tx.stale, p), true }

// beyondDoubt runs an update again, once the changes on disk that it has met are written down.
func beyondDoubt(f func(*Tx) error) func(*Tx) error {
	rounds := 0
	return func(tx *Tx) error {
		if err := f(tx); err != nil || !tx.doubted {
			return err
		}
		stale := tx.stale
		if rounds++; rounds > 8 {
			return fmt.Errorf("%s keeps changing on disk", stale[0])
		}
		return tx.RetryAfter(func() error { return tx.s.record(stale) })
	}
}

// judge says what an entry is to its live record, which is of its kind.
func (tx *Tx) judge(e *Entry) (likeness, error) {
	if err := tx.mounted(e); err != nil || !e.replaced() {
		return original, err
	}
	above, err := tx.judgeFolder(e.Path.Parent())
	if err != nil || above == stranger {
		return stranger, err
	}
	if others, err := tx.claimants(e, true); err != nil || len(others) > 0 {
		return stranger, err
	}
	// In a folder that is only a copy, an edited file cannot be told from a different one.
	follows := above == original || e.looksLike(&e.Record)
	if e.Folder {
		follows, err = tx.holdsFilesOf(e, &e.Record)
	}
	if !follows {
		return stranger, err
	}
	return successor, err
}

func (tx *Tx) judgeFolder(p Path) (like likeness, err error) {
	like, known := tx.judged[p]
	if known || p.s == "" {
		return like, nil
	}
	e := tx.recorded(p)
	if err = tx.s.lstat(e); err == nil && e.Folder && e.folder && !e.retired {
		like, err = tx.judge(e)
	}
	if err == nil {
		if tx.judged == nil {
			tx.judged = map[Path]likeness{}
		}
		tx.judged[p] = like
	}
	return like, err
}

// claimants returns the other records that were made for an entry's file or folder.
// Without a birth time, an inode may have been used again, so the content must fit as
// well. With suspicious, it is enough that such a record misses its own file.
func (tx *Tx) claimants(e *Entry, suspicious bool) (found []Record, err error) {
	var ids []ID
	tx.scan(identityKey(e.onDisk), func(key, _ []byte) bool {
		if len(key) == identityLen+len(ID{}) && ID(key[identityLen:]) != e.ID {
			ids = append(ids, ID(key[identityLen:]))
		}
		return true
	})
	for _, id := range ids {
		var r Record
		r.decode(tx.stored(keyEntry+string(tx.stored(indexKey(id)))), "")
		fits := r.ID == id && r.folder == e.Folder && r.identity.Same(e.onDisk)
		switch {
		case !fits, e.onDisk.Born != 0:
		case r.identity.Epoch != e.onDisk.Epoch:
			fits = false
		case e.Folder:
			fits, err = tx.holdsFilesOf(e, &r)
		case e.looksLike(&r):
		case !suspicious || r.retired:
			fits = false
		default:
			p, _ := tx.PathOf(id)
			fits, err = tx.s.occupied(p)
			fits = !fits
		}
		if err != nil {
			return nil, err
		} else if fits {
			found = append(found, r)
		}
	}
	return found, tx.err
}

// sampleSize is how many of a folder's files, and of the folders in it, are looked at to know it.
const sampleSize = 64

// holdsFilesOf reports whether a folder on disk has, unchanged, more than half of the files below a record.
func (tx *Tx) holdsFilesOf(folder *Entry, r *Record) (bool, error) {
	var files []Entry
	folders := []Entry{{Path: folder.Path, Record: *r}}
	for i := 0; i < len(folders) && len(files) < sampleSize; i++ {
		tx.scan(entryKey(folders[i].ID, ""), func(key, value []byte) bool {
			switch e := (Entry{Path: folders[i].Path.child(string(key[afterID:]))}); {
			case !e.decode(value, ""), e.retired && !r.retired:
			case !e.folder:
				files = append(files, e)
			case len(folders) < sampleSize:
				folders = append(folders, e)
			}
			return len(files) < sampleSize
		})
	}
	inPlace := r.ID == folder.ID
	if len(files) == 0 && inPlace && folder.onDisk.Born == 0 {
		// mergerfs numbers a folder by its path, so every rename gives it another identity.
		names, err := tx.s.names(folder.Path)
		return len(names) < len(folders), err
	}
	there := 0
	for i := range files {
		e := &files[i]
		if err := tx.s.lstat(e); err != nil {
			return false, err
		}
		switch {
		case !e.Exists || e.Folder:
		case e.hasIdentity() && !e.replaced() && (inPlace || e.looksLike(&e.Record)):
			there++
		case e.looksLike(&e.Record):
			if others, err := tx.claimants(e, false); err != nil {
				return false, err
			} else if len(others) == 0 {
				there++
			}
		}
	}
	return 2*there > len(files), nil
}

// trulyMissing fails if what is missing at p is missing because its disk is.
func (tx *Tx) trulyMissing(p Path) error {
	if err := tx.s.Reach(p); err != nil {
		return err
	}
	return tx.mountedAbove(p)
}

func (tx *Tx) mountedAbove(p Path) (err error) {
	for dir := p.Parent(); dir.s != "" && err == nil; dir = dir.Parent() {
		if e := tx.recorded(dir); e.identity.Mount && !e.retired {
			if err = tx.s.lstat(e); err == nil {
				err = tx.mounted(e)
			}
		}
	}
	return err
}

// mounted fails for the empty folder that a disk leaves behind when it is unmounted inside a storage.
func (tx *Tx) mounted(e *Entry) error {
	if v := tx.s.volume(e.Path); e.identity.Mount && !e.onDisk.Mount && e.Folder && e.Path != v.top && v.disk.IsEmpty(e.Path.s) {
		return v.disk.Outage(e.Path.s, errors.New("nothing is mounted there any more; mount it, or remove that folder"))
	}
	return nil
}
