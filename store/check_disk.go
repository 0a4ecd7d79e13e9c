package store

import (
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"unicode/utf8"

	"golang.org/x/sys/unix"

	"roledav/internal/disk"
)

// This file holds the checks that compare the records with the disk.

const lostAndFound = "lost+found"

func (c *checker) tree() error { return c.folder(Path{}) }

func (c *checker) trash() error {
	for _, v := range c.s.writable() {
		if err := c.folder(v.trash()); err != nil {
			return err
		}
	}
	return nil
}

// folder checks each name that the disk or the records have in a folder, then the folders in it.
func (c *checker) folder(dir Path) error {
	children, err := c.s.readFolder(dir)
	switch {
	case absent(err): // it has moved on
		return nil
	case errors.Is(err, fs.ErrPermission):
		if dir != c.s.volume(dir).top.child(lostAndFound) { // mkfs makes one that only root may enter
			c.found(Finding{Path: dir.s, Problem: "cannot be read: permission denied"})
		}
		return nil
	case err != nil:
		return err
	}
	c.twins(dir, children)
	if err := c.oddNames(dir); err != nil {
		return err
	}
	paths := make([]string, len(children))
	for i, child := range children {
		paths[i] = child.path
	}
	err = c.s.observe(func(tx *Tx) error {
		if e := tx.recorded(dir); e.folder || dir.s == "" {
			tx.scan(entryKey(e.ID, ""), func(key, _ []byte) bool {
				p := dir.child(string(key[afterID:]))
				if _, onDisk := slices.BinarySearch(paths[:len(children)], p.s); !onDisk && p.Name() != private {
					paths = append(paths, p.s)
				}
				return true
			})
		}
		return nil
	})
	if err != nil {
		return err
	}
	err = c.sift(len(paths), func(i int) suspect {
		p := Path{paths[i]}
		return suspect{p, func(tx *Tx) (*fault, error) { return tx.checkEntry(p) }}
	})
	for i := 0; i < len(children) && err == nil; i++ {
		if children[i].folder {
			err = c.folder(Path{children[i].path})
		}
	}
	return err
}

// oddNames reports the names that are not UTF-8, and hidden ones that have lost their pointers.
func (c *checker) oddNames(dir Path) error {
	names, err := c.s.names(dir)
	slices.Sort(names)
	for _, name := range names {
		if p := dir.child(name); !utf8.ValidString(name) {
			c.found(Finding{Path: p.s, Problem: "has a name that is not UTF-8, which some clients cannot show", Harmless: true})
		} else if isTemp(p) {
			pointed, _ := c.s.occupied(c.s.pointerTo(p))
			_, used := c.s.inUse.Load(p)
			if there, _ := c.s.occupied(p); there && !pointed && !used {
				c.leftover(p)
			}
		}
	}
	if absent(err) {
		return nil
	}
	return err
}

func (s *Store) readFolder(dir Path) ([]child, error) {
	fd, err := s.open(dir, disk.ForListing)
	if err != nil {
		return nil, err
	}
	defer unix.Close(fd)
	return s.children(fd, dir)
}

func (tx *Tx) checkEntry(p Path) (*fault, error) {
	e, lstat := tx.recorded(p), tx.s.lstat
	if e.retired { // its name may have gone to a file that spells it otherwise
		lstat = tx.s.lstatExact
	}
	if err := lstat(e); errors.Is(err, fs.ErrPermission) {
		return &fault{p, "cannot be read: permission denied", nil}, nil
	} else if err != nil {
		return nil, err
	}
	live, file := !e.ID.IsZero() && !e.retired, e.Exists && !e.Folder
	like, err := original, error(nil)
	if live && e.Exists && e.Folder == e.folder {
		like, err = tx.judge(e)
	} else if live {
		err = tx.trulyMissing(p)
	}
	if err != nil {
		return nil, err
	}
	inTrash := e.Exists && p.Parent() == tx.s.volume(p).trash()
	switch {
	case inTrash && (!live || e.Folder != e.folder || e.Deletion == nil):
		return &fault{p, "is in the trash with no record", func() error { return tx.salvage(e, "trash-") }}, nil
	case live && (!e.Exists || e.Folder != e.folder || like == stranger):
		problem := "has a record but is missing on disk"
		if like == stranger {
			problem += ", where something else has taken its name"
		}
		return &fault{p, problem, func() error {
			e.noted = file
			return tx.retire(p, e.Record)
		}}, nil
	case live && file && e.Size != e.size:
		return &fault{p, fmt.Sprintf("has %d bytes on disk and %d in its record", e.Size, e.size), func() error { return tx.Save(e) }}, nil
	case live || !file || e.noted:
		return nil, nil
	case e.retired:
		return &fault{p, "has no record, but adopt can rejoin it with the one that was retired", func() error {
			e.noted = true
			tx.put(entryKey(tx.recorded(p.Parent()).ID, p.Name()), e.encode())
			return nil
		}}, nil
	}
	if former, err := tx.claimants(e, false); err != nil {
		return nil, err
	} else if len(former) > 0 && former[0].Owner != "" {
		return &fault{p, "has no record, but adopt can rejoin it with the one that it had under another name", func() error { return tx.note(e) }}, nil
	}
	return &fault{p, "has no record, so only admins see it until it is adopted; a repair only notes that", func() error { return tx.note(e) }}, nil
}

// note gives a file a record with no owner. Below a retired or renamed folder that record is
// retired too, since a live one would take the folder's own away from adopt.
func (tx *Tx) note(e *Entry) error {
	var dir Record
	var missing []Path // the folders below dir with no record
	for p := e.Path.Parent(); p.s != "" && dir.ID.IsZero(); p = p.Parent() {
		if dir = tx.recorded(p).Record; dir.ID.IsZero() {
			missing = append(missing, p)
		}
	}
	renamed := slices.ContainsFunc(missing, func(p Path) bool {
		folder := &Entry{Path: p}
		if tx.s.lstat(folder) != nil {
			return false
		}
		former, _ := tx.claimants(folder, false) // in doubt, the files still rejoin one by one
		return len(former) > 0
	})
	if !dir.folder && !dir.ID.IsZero() || !dir.retired && !renamed {
		return tx.Save(e)
	}
	slices.Reverse(missing)
	for _, p := range append(missing, e.Path) {
		if err := tx.claim(p, writeTree); err != nil {
			return err
		}
		if key := entryKey(dir.ID, p.Name()); !dir.decode(tx.get(key), "") {
			dir = Record{ID: tx.s.ids.next(), folder: p != e.Path, retired: true, noted: p == e.Path}
			tx.put(key, dir.encode())
			tx.put(indexKey(dir.ID), []byte(key[1:]))
		}
	}
	return nil
}

// salvage moves an entry to lost+found, where it has no owner.
func (tx *Tx) salvage(e *Entry, prefix string) error {
	if e.retired || e.Folder != e.folder {
		if !e.ID.IsZero() && !e.retired {
			if err := tx.retire(e.Path, e.Record); err != nil {
				return err
			}
		}
		e.Record = Record{}
	}
	e.Record = Record{ID: e.ID}
	dir, err := tx.numbered(Path{lostAndFound}, func(dir *Entry) bool {
		main := tx.s.volumes[0]
		return dir.Folder && tx.s.volume(dir.Path) == main && main.disk.MayFill(dir.Path.s)
	})
	if err == nil && !dir.Exists && !slices.Contains(tx.steps, step{kind: makeFolder, to: dir.Path}) {
		_, err = tx.Mkdir(dir.Path, Record{})
	}
	if err != nil {
		return err
	}
	name := prefix + e.Path.Name()
	to, err := tx.numbered(dir.Path.child(name[:min(len(name), maxName-16)]), func(*Entry) bool { return false })
	if err == nil {
		_, err = tx.Move(e, to.Path)
	}
	return err
}

// numbered returns the first of p, p-2, p-3 and so on that is free or usable.
func (tx *Tx) numbered(p Path, usable func(*Entry) bool) (*Entry, error) {
	for n, next := 2, p; ; n, next = n+1, (Path{fmt.Sprintf("%s-%d", p.s, n)}) {
		if e, err := tx.Stat(next); err != nil || !e.Exists && !e.Blocked || usable(e) {
			return e, err
		}
	}
}

// versionFiles finds the files among the versions that no row describes. The write
// that is dropping one may have no path left to claim, so a suspect claims the top.
func (c *checker) versionFiles() error {
	for _, v := range c.s.writable() {
		names, err := c.s.names(v.versions())
		if err == nil {
			err = c.sift(len(names), func(i int) suspect {
				return suspect{Path{}, func(tx *Tx) (*fault, error) { return tx.checkVersionFile(v.versions().child(names[i])) }}
			})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (tx *Tx) checkVersionFile(p Path) (*fault, error) {
	raw, _ := hex.DecodeString(p.Name()) // any other name leads to no row, or to one for another path
	key := keyVersion + string(raw)
	if v, err := decodeVersion([]byte(key), tx.stored(key)); err == nil && v.content().Path == p {
		return nil, nil
	}
	e := &Entry{Path: p}
	if err := tx.s.lstat(e); err != nil || !e.Exists {
		return nil, err
	}
	return &fault{p, "is a version with no record", func() error { return tx.salvage(e, "version-") }}, nil
}

func (tx *Tx) checkVersionRow(key string) (*fault, error) {
	value := tx.stored(key)
	if value == nil {
		return nil, nil
	}
	problem := "has a version whose record is damaged"
	v, err := decodeVersion([]byte(key), value)
	if err == nil {
		if there, err := tx.s.occupied(v.content().Path); there || err != nil {
			return nil, err
		}
		problem = "has a version that is missing on disk"
	}
	p, _ := tx.PathOf(ID([]byte(key[1:])))
	return &fault{p, problem, tx.deleter(key)}, nil
}

func (tx *Tx) deleter(key string) func() error {
	return func() error {
		tx.put(key, nil)
		return nil
	}
}
