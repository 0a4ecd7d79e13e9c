package store

import (
	"encoding/binary"
	"encoding/hex"
	"time"

	"roledav/internal/disk"
)

// An Entry is one name in the tree: what the disk has there, with its record.
type Entry struct {
	Path     Path
	Exists   bool // a regular file or a folder is there
	Blocked  bool // something that is never served, such as a symlink, has the name
	Folder   bool
	Size     int64
	Modified time.Time
	Record   // zero if it has none

	Box      string    // the owner of the nearest folder at or above it that has one
	Deletion *Deletion // set in the trash

	onDisk disk.Identity
}

// A Deletion tells how an entry came to be in the trash.
type Deletion struct {
	From Path // where the entry last was
	By   string
	At   time.Time
}

// Created returns when the entry was made, or else when it last changed.
func (e *Entry) Created() time.Time {
	if e.created == 0 {
		return e.Modified
	}
	return time.Unix(e.created, 0)
}

// AppendETag appends a strong entity tag, with its quotes. It changes with every
// write, here or on disk, and not when the file is renamed or has its time set.
func (e *Entry) AppendETag(b []byte) []byte {
	var raw [8]byte
	binary.BigEndian.PutUint64(raw[:], e.currentStamp())
	return append(hex.AppendEncode(append(b, '"'), raw[:]), '"')
}

// ETag returns what [Entry.AppendETag] appends.
func (e *Entry) ETag() string { return string(e.AppendETag(make([]byte, 0, 18))) }

// drifted reports whether the file has been changed on disk since its record was written.
func (e *Entry) drifted() bool {
	return e.Size != e.size || nanos(e.Modified) != e.mtime || e.replaced()
}

func (e *Entry) currentStamp() uint64 {
	if !e.drifted() {
		return e.stamp
	}
	const mix = 0x9e3779b97f4a7c15
	stamp := ((e.stamp+1)*mix^uint64(e.Size))*mix ^ uint64(nanos(e.Modified))
	if e.replaced() || e.ID.IsZero() {
		stamp = (stamp*mix^e.onDisk.Inode)*mix ^ uint64(e.onDisk.Born)
	}
	return stamp
}

// refresh brings the record up to date with the disk, and leaves the entity tag as it is.
func (e *Entry) refresh() {
	e.folder = e.Folder
	if !e.Folder {
		e.checksum = e.Checksum()
		e.stamp, e.size, e.mtime = e.currentStamp(), e.Size, nanos(e.Modified)
	}
	if e.onDisk.Epoch != 0 {
		e.identity = e.onDisk
	}
}

// inherit passes on to a child what it has from the folders above it.
func (e *Entry) inherit(folder *Entry) {
	e.Box = folder.Box
	if e.folder && !e.retired && e.Owner != "" {
		e.Box = e.Owner
	}
	if d := e.details; d != nil && d.deletedAt != 0 {
		e.Deletion = &Deletion{Path{d.deletedFrom}, d.deletedBy, time.Unix(0, d.deletedAt)}
	} else if d := folder.Deletion; d != nil {
		e.Deletion = &Deletion{d.From.child(e.Path.Name()), d.By, d.At}
	}
}
