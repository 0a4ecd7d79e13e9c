package store

import (
	"errors"
	"math/rand/v2"
	"time"

	"roledav/internal/disk"
)

// Save writes an entry's record, and gives it an id if it has none.
func (tx *Tx) Save(e *Entry) error {
	if !e.Exists || e.Path.s == "" {
		return errors.New("only a file or a folder below the top has a record")
	}
	if e.created == 0 {
		e.created = e.Modified.Unix()
	}
	e.refresh()
	return tx.place(e.Path, &e.Record)
}

// Mkdir makes a folder with the given record.
func (tx *Tx) Mkdir(p Path, r Record) (*Entry, error) {
	e := &Entry{Path: p, Exists: true, Folder: true, Modified: tx.s.Now(), Record: r}
	tx.steps = append(tx.steps, step{kind: makeFolder, to: p})
	e.identity, tx.stale = disk.Identity{}, append(tx.stale, p) // it has one only after the commit
	err := tx.Save(e)
	tx.noteMade(e)
	return e, err
}

// Create puts a staged file or folder at a free path, with the given record.
func (tx *Tx) Create(p Path, content *Staged, r Record) (*Entry, error) {
	e := content.entry
	e.Path, e.Record = p, r
	e.created, e.stamp = tx.s.Now().Unix(), rand.Uint64()
	e.SetChecksum(content.entry.Checksum())
	if err := tx.Save(&e); err != nil {
		return nil, err
	}
	tx.noteMade(&e)
	content.created = nil
	for _, below := range content.below {
		below.Path = p.child(below.Path.s[len(content.entry.Path.s)+1:])
		below.created, below.stamp = e.created, rand.Uint64()
		if err := tx.Save(&below); err != nil {
			return nil, err
		}
		tx.noteMade(&below)
		content.created = append(content.created, below)
	}
	return &e, tx.rename(&content.entry, &e)
}

// Created returns what [Tx.Create] made below a staged folder, in the order of [Staged.Add].
func (st *Staged) Created() []Entry { return st.created }

// Move gives a file or folder another path, which must be free. Its record goes
// along; one that comes out of the trash is no longer deleted.
func (tx *Tx) Move(e *Entry, to Path) (*Entry, error) {
	moved := *e
	moved.Path = to
	moved.undelete()
	return &moved, tx.move(e, &moved)
}

func (e *Entry) undelete() {
	if e.Deletion = nil; e.Details().deletedAt != 0 {
		d := e.Edit()
		d.deletedFrom, d.deletedBy, d.deletedAt = "", "", 0
	}
}

func (tx *Tx) move(e, moved *Entry) error {
	if err := tx.lift(e); err != nil {
		return err
	}
	if err := tx.Save(moved); err != nil {
		return err
	}
	if err := tx.noteMoved(e, moved); err != nil {
		return err
	}
	return tx.rename(e, moved)
}

// A Replacement says how a file gets a new content.
type Replacement struct {
	At      Path   // where the file is afterwards: its own path, or a free one
	Content *Entry // from [Staged.Entry], or a file whose record goes for good
	Version bool   // keep the old content as a version
	By      string // who replaced it, for the version
}

// Replace gives a file another content. It keeps its record.
func (tx *Tx) Replace(file *Entry, r Replacement) (*Entry, error) {
	next := *file
	if next.created == 0 {
		next.created = file.Modified.Unix()
	}
	if next.ID.IsZero() {
		next.ID = tx.s.ids.next()
	}
	next.Path, next.Size, next.Modified, next.stamp = r.At, r.Content.Size, r.Content.Modified, rand.Uint64()
	next.SetChecksum(r.Content.Checksum())
	next.undelete()
	content, err := tx.takeContent(r.Content, &next)
	if err != nil {
		return nil, err
	}
	next.onDisk = content.onDisk // which may be a copy
	next.identity = next.onDisk
	if r.At != file.Path {
		if err := tx.lift(file); err != nil {
			return nil, err
		}
	}
	if err := tx.Save(&next); err != nil {
		return nil, err
	}
	version := ""
	if !r.Version {
		tx.setAside(file.Path, false)
		tx.steps[len(tx.steps)-1].empty = file.Size == 0
	} else if version, err = tx.keepVersion(next.ID, file, r.By); err != nil {
		return nil, err
	}
	if err := tx.noteWritten(file, &next, content, version); err != nil {
		return nil, err
	}
	return &next, tx.rename(content, &next)
}

// takeContent parts a content from its record, if it has one, and returns what is to be renamed.
func (tx *Tx) takeContent(content, heir *Entry) (*Entry, error) {
	if content.ID.IsZero() {
		return content, nil
	}
	if keep, err := tx.mustKeep(content, heir); err != nil {
		return nil, err
	} else if !keep {
		return content, tx.unrecord(content, heir.ID)
	}
	copied, err := tx.Clone(content, heir.Path)
	if err == nil {
		_, err = tx.Trash(content, tx.author.ID)
	}
	if err != nil {
		return nil, err
	}
	return copied.Entry(), nil
}

// Destroy removes a file or folder for good, with its versions and rows.
// But see [Options.ProtectHistory].
func (tx *Tx) Destroy(e *Entry) error {
	if keep, err := tx.mustKeep(e, nil); err != nil {
		return err
	} else if keep {
		_, err = tx.Trash(e, tx.author.ID)
		return err
	}
	if err := tx.unrecord(e, ID{}); err != nil {
		return err
	}
	return tx.discard(e)
}

func (tx *Tx) unrecord(e *Entry, heir ID) error {
	if err := tx.lift(e); err != nil || e.ID.IsZero() {
		return err
	}
	if err := tx.noteDestroyed(e, heir); err != nil {
		return err
	}
	return tx.forget("", e.Path, e.Record, false)
}

// Touch sets an entry's modification time, and saves its record.
func (tx *Tx) Touch(e *Entry, t time.Time) error {
	if n := len(tx.steps) - 1; n >= 0 && tx.steps[n].kind == setTime && tx.steps[n].to == e.Path {
		tx.steps[n].after = t // of two such steps, a recovery could not tell that the first was made
	} else {
		tx.steps = append(tx.steps, step{kind: setTime, to: e.Path, before: e.Modified, after: t})
	}
	if e.created == 0 {
		e.created = e.Modified.Unix()
	}
	e.refresh()
	e.Modified, e.mtime = t, nanos(t)
	return tx.Save(e)
}
