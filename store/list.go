package store

import (
	"cmp"
	"errors"
	"io/fs"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"roledav/internal/disk"
)

// List returns the files and folders in a folder, by name. Unless it is nil, keep
// chooses among them from the path, the record and Folder; only those kept cost
// a look at the disk.
func (tx *Tx) List(folder *Entry, keep func(*Entry) bool) ([]Entry, error) {
	fd, err := tx.openFolder(folder)
	if err != nil {
		return nil, err
	}
	defer unix.Close(fd)
	children, err := tx.s.knownChildren(fd, folder.Path)
	if err != nil {
		return nil, err
	}
	return tx.describe(fd, folder, children, nameRange{}, keep)
}

func (tx *Tx) openFolder(folder *Entry) (fd int, err error) {
	if err := tx.approach(folder.Path, readEntries); err != nil {
		return -1, err
	}
	return tx.s.open(folder.Path, disk.ForListing)
}

// describe makes entries of all the children that an open folder has within a range of names.
func (tx *Tx) describe(fd int, folder *Entry, children []child, names nameRange, keep func(*Entry) bool) (_ []Entry, err error) {
	entries, missing := tx.merge(tx.recorded(folder.Path), children, names)
	if len(missing) > 0 {
		if err := tx.trulyMissing(missing[0]); err != nil {
			return nil, err
		}
		tx.stale = append(tx.stale, missing...)
	}

	// The looks at the disk are most of a listing's time, so a large one shares them out.
	var looks errgroup.Group
	looks.SetLimit(2 * runtime.GOMAXPROCS(0))
	for part := range slices.Chunk(entries, statBatch) {
		for i := range part {
			part[i].Exists = keep == nil || keep(&part[i])
		}
		if len(entries) <= statBatch {
			err = tx.s.statEach(fd, folder.Path, part)
		} else {
			looks.Go(func() error { return tx.s.statEach(fd, folder.Path, part) })
		}
	}
	if err = cmp.Or(looks.Wait(), err); tx.wanted != nil {
		return nil, errAgain
	} else if err != nil {
		return nil, err
	}
	kept, misjudged := 0, false
	for i := range entries {
		e := &entries[i]
		if !e.Exists {
			continue
		}
		id := e.ID
		if err := tx.compare(e); err != nil && (!away(err) || !e.Folder) { // a mount point stays listed
			return nil, err
		}
		if e.ID != id && keep != nil { // it was chosen for a record that is not its own
			misjudged = true
			continue
		}
		if kept != i {
			entries[kept] = *e
		}
		kept++
	}
	if stale := tx.stale; misjudged && !tx.relisted { // once that record is retired, keep can judge it anew
		tx.relisted = true
		return nil, tx.RetryAfter(func() error {
			tx.s.reconcile(stale)
			return nil
		})
	}
	return entries[:kept], tx.err
}

// statBatch is how many looks at the disk are worth a goroutine.
const statBatch = 512

// statEach fills in what the disk has for those entries of an open folder that are thought
// to exist. It clears Exists for what has gone, cannot be looked at, or is no longer of its kind.
func (s *Store) statEach(fd int, folder Path, entries []Entry) (err error) {
	v := s.disk(folder)
	var info disk.Info
	for i := range entries {
		e, wasFolder := &entries[i], entries[i].Folder
		if !e.Exists {
			continue
		}
		if folder.s == "" {
			info, err = s.disk(e.Path).Stat(e.Path.s) // it may be another storage
		} else {
			err = v.StatIn(fd, folder.s, e.Path.s, &info)
		}
		switch {
		case err == nil:
			e.setInfo(&info)
		case away(err) && wasFolder && v.Ready() == nil: // another disk, which must not take this listing with it
			e.Modified, e.onDisk = time.Unix(e.created, 0), e.identity
			continue
		case !absent(err) && !errors.Is(err, fs.ErrPermission):
			return err
		}
		e.Exists = err == nil && e.Exists && e.Folder == wasFolder
	}
	return nil
}

// merge pairs a folder's children with their records in one pass over both. Missing are the live records that have none.
func (tx *Tx) merge(folder *Entry, children []child, names nameRange) (entries []Entry, missing []Path) {
	entries = make([]Entry, len(children))
	for i, c := range children {
		entries[i].Path, entries[i].Folder, entries[i].Exists = Path{c.path}, c.folder, true
	}
	if folder.folder || folder.Path.s == "" {
		i, owner, nameAt := 0, "", len(folder.Path.child("*").s)-1
		var other Record
		tx.scanNames(folder.ID, names, func(key, value []byte) bool {
			name := key[afterID:]
			for i < len(children) && children[i].path[nameAt:] < string(name) {
				i++
			}
			r := &other
			named := i < len(children) && children[i].path[nameAt:] == string(name)
			if named {
				r = &entries[i].Record // where it will most likely stay
			}
			switch {
			case !r.decode(value, owner), r.retired:
			case named && children[i].folder == r.folder:
				owner, i = r.Owner, i+1
				return true
			case string(name) != private:
				missing = append(missing, folder.Path.child(string(name)))
			}
			*r = Record{}
			return true
		})
	}
	for i := range entries {
		entries[i].inherit(folder)
	}
	return entries, missing
}

// Tree returns everything below a folder, each folder before what it holds.
func (tx *Tx) Tree(folder *Entry) ([]Entry, error) {
	if err := tx.claim(folder.Path, readTree); err != nil {
		return nil, err
	}
	all, err := tx.List(folder, nil)
	for i := 0; i < len(all) && err == nil; i++ {
		if all[i].Folder {
			var more []Entry
			more, err = tx.List(&all[i], nil)
			all = append(all, more...)
		}
	}
	return all, err
}

// Search visits the record of every file below a folder, in a fixed order, until
// visit returns false. It neither reads the disk nor holds anybody up, so what it
// finds is only a candidate for [Tx.Stat]. The entry's Path is that of the file's
// folder; it and the name are valid only during the call.
func (s *Store) Search(folder Path, visit func(e *Entry, name []byte) bool) error {
	return s.Walk(folder, func(e *Entry, name []byte) bool { return e.Folder || visit(e, name) })
}

// Walk is like [Store.Search], and also visits each folder, before what it holds. A
// file's size and time are those that its record last saw.
func (s *Store) Walk(folder Path, visit func(e *Entry, name []byte) bool) error {
	return s.View(func(tx *Tx) error {
		if e := tx.recorded(folder); e.folder || folder.s == "" {
			tx.search(e, visit)
		}
		return nil
	})
}

func (tx *Tx) search(folder *Entry, visit func(*Entry, []byte) bool) (more bool) {
	more = true
	e := Entry{Path: folder.Path, Exists: true, Box: folder.Box}
	tx.scan(entryKey(folder.ID, ""), func(key, value []byte) bool {
		switch name := key[afterID:]; {
		case !e.decode(value, e.Owner), e.retired, string(name) == private:
		case e.folder:
			sub := Entry{Path: folder.Path.child(string(name)), Record: e.Record}
			sub.inherit(folder)
			e.Folder, e.Size, e.Modified = true, 0, time.Time{}
			more = visit(&e, name) && tx.search(&sub, visit)
		default:
			e.Folder, e.Size, e.Modified = false, e.size, time.Unix(0, e.mtime)
			more = visit(&e, name)
		}
		return more
	})
	return more
}
