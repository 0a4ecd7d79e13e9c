package store

import (
	"cmp"
	"strings"
	"unique"

	"golang.org/x/sys/unix"
)

// partSize is how many names one part of a listing covers.
const partSize = 1024

// A Cursor is the rest of a listing in parts. The zero value stands before
// the first part, and is what the last one returns.
type Cursor struct {
	// Each name that is left: 'd' for a folder or else 'f', its path, and a NUL.
	// However many slow clients list a folder, they share one copy while its names are the same.
	shared unique.Handle[string]
	names  string
	from   string // the least name whose record has not been read
}

// ListPart is like [Tx.List] for the next thousand or so names, so that a large folder can be
// listed in many short transactions. The names are those that the folder had at the first part.
// As with readdir(3), a file that keeps its name throughout is listed exactly once.
func (tx *Tx) ListPart(folder *Entry, from Cursor, keep func(*Entry) bool) (entries []Entry, next Cursor, err error) {
	fd, err := tx.openFolder(folder)
	if err != nil {
		return nil, next, err
	}
	defer unix.Close(fd)
	var children []child
	if from.names != "" {
		children, next = from.take()
	} else if children, err = tx.s.knownChildren(fd, folder.Path); err != nil {
		return nil, next, err
	} else if len(children) > partSize {
		children, next = children[:partSize], newCursor(children[partSize:])
	}
	entries, err = tx.describe(fd, folder, children, nameRange{from.from, next.from}, keep)
	return entries, next, err
}

func newCursor(rest []child) Cursor {
	size := 0
	for _, c := range rest {
		size += len(c.path) + 2
	}
	var names strings.Builder
	names.Grow(size)
	for _, c := range rest {
		kind := byte('f')
		if c.folder {
			kind = 'd'
		}
		names.WriteByte(kind)
		names.WriteString(c.path)
		names.WriteByte(0)
	}
	shared := unique.Make(names.String())
	return Cursor{shared, shared.Value(), Path{rest[0].path}.Name()}
}

func (c Cursor) take() (part []child, rest Cursor) {
	part = make([]child, 0, partSize)
	for c.names != "" {
		name, more, _ := strings.Cut(c.names, "\x00")
		if len(part) == partSize {
			c.from = Path{name[1:]}.Name()
			return part, c
		}
		part, c.names = append(part, child{name[1:], name[0] == 'd'}), more
	}
	return part, Cursor{}
}

// A nameRange includes from and excludes to. An empty one of them is no bound.
type nameRange struct{ from, to string }

// scanNames visits the records of a folder's entries within a range of names.
func (tx *Tx) scanNames(folder ID, r nameRange, visit func(key, value []byte) bool) {
	if r == (nameRange{}) {
		tx.scan(entryKey(folder, ""), visit)
		return
	}
	if r.to == "" {
		r.to = strings.Repeat("\xff", 1024) // beyond the longest name of any file system
	}
	if tx.reading(entryKey(folder, "")) {
		err := tx.snapshot.ScanRange(entryKey(folder, r.from), entryKey(folder, r.to), visit)
		tx.err = cmp.Or(tx.err, err) // visit may have set it
	}
}
