package store

import (
	"io/fs"
	"os"

	"golang.org/x/sys/unix"

	"roledav/internal/claim"
	"roledav/internal/disk"
)

// approach claims a path, unless its storage is away. A write that the outage has
// caught keeps its claims until it can be undone, and nobody should wait for that.
func (tx *Tx) approach(p Path, r claim.Reach) error {
	if err := tx.s.disk(p).Ready(); err != nil {
		return err
	}
	return tx.claim(p, r)
}

// Stat returns what is at a path. If nothing is, the entry says so.
func (tx *Tx) Stat(p Path) (*Entry, error) {
	if err := tx.approach(p, readSelf); err != nil {
		return nil, err
	}
	e := tx.recorded(p)
	if err := tx.s.lstat(e); err != nil {
		return nil, err
	}
	if err := tx.compare(e); err != nil {
		return nil, err
	}
	return e, tx.err
}

// Fetch is like [Tx.Stat] for a file that will be opened, which then needs no second look at the disk.
func (tx *Tx) Fetch(p Path) (*Entry, error) {
	if err := tx.approach(p, readSelf); err != nil {
		return nil, err
	}
	tx.dropFetched()
	fd, err := tx.s.open(p, disk.ForReading)
	if err != nil {
		return tx.Stat(p) // which tells what is wrong
	}
	e := tx.recorded(p)
	tx.fetched, tx.fetchedFD = e, fd
	info, err := tx.s.disk(p).StatFD(fd, p.s)
	if err != nil {
		return nil, err
	}
	e.setInfo(&info)
	if err := tx.compare(e); err != nil {
		return nil, err
	}
	return e, tx.err
}

func (tx *Tx) dropFetched() {
	if tx.fetched != nil {
		unix.Close(tx.fetchedFD)
		tx.fetched = nil
	}
}

// Reserve is like [Tx.Stat] for a path whose rows or record will change. Until
// the transaction ends, nobody else looks at that path or below it.
func (tx *Tx) Reserve(p Path) (*Entry, error) {
	if tx.writable {
		if err := tx.approach(p, writeTree); err != nil {
			return nil, err
		}
	}
	return tx.Stat(p)
}

// recorded returns an entry with the committed record for a path, retired or
// not, and nothing from the disk.
func (tx *Tx) recorded(p Path) *Entry {
	e := &Entry{Path: p}
	if p.s == "" {
		return e
	}
	dir := tx.lastDir
	if dir == nil || dir.Path != p.Parent() {
		dir = tx.recorded(p.Parent())
		tx.lastDir = dir
	}
	if dir.folder || dir.Path.s == "" {
		e.decode(tx.stored(entryKey(dir.ID, p.Name())), "")
	}
	e.inherit(dir)
	return e
}

// Locate returns the entry with an id, wherever it has moved, the trash included.
func (tx *Tx) Locate(id ID) (*Entry, error) {
	var last Path
	for {
		p, found := tx.PathOf(id)
		if !found || p == last {
			return &Entry{}, tx.err
		}
		// It may move on between reading the index and claiming the path.
		if e, err := tx.Stat(p); err != nil || e.ID == id {
			return e, err
		}
		last = p
	}
}

// PathOf returns where the records have an id. It neither reads the disk nor claims
// the path, so what it finds is only a candidate for [Tx.Stat].
func (tx *Tx) PathOf(id ID) (p Path, found bool) {
	for !id.IsZero() && len(p.s) < 16*maxPath {
		place := tx.stored(indexKey(id))
		if len(place) <= len(id) {
			return Path{}, false
		}
		p, id = Path{string(place[len(id):])}.child(p.s), ID(place)
	}
	return p, id.IsZero() && p.s != ""
}

// Open opens an entry's content. The file stays the same whatever later happens to its name.
func (tx *Tx) Open(e *Entry) (*os.File, error) {
	if !e.Exists || e.Folder {
		return nil, pathError("open", e.Path, fs.ErrNotExist)
	}
	if e == tx.fetched {
		tx.fetched = nil
		return tx.trackOpen(os.NewFile(uintptr(tx.fetchedFD), e.Path.s), nil)
	}
	return tx.trackOpen(tx.s.openFile(e.Path))
}

// Usage returns the bytes of an owner's files at and below a folder, or with no
// owner everybody's. Of the updates that ask for one figure, one runs at a time.
func (tx *Tx) Usage(folder Path, owner string) (int64, error) {
	if tx.writable {
		place := "\x00usage/" + owner
		if owner == "" {
			place += "\x00" + folder.s
		}
		if err := tx.claim(Path{place}, writeTree); err != nil {
			return 0, err
		}
	}
	e := tx.recorded(folder)
	if !e.folder && folder.s != "" {
		return 0, tx.err
	}
	if owner != "" {
		return decodeCount(tx.stored(usageKey(e.ID, owner))), tx.err
	}
	var total int64
	tx.scan(usageKey(e.ID, ""), func(_, value []byte) bool {
		total += decodeCount(value)
		return true
	})
	return total, tx.err
}

// shares returns how many bytes each owner has in a file or at and below a folder,
// with what the transaction has changed so far.
func (tx *Tx) shares(r *Record) map[string]int64 {
	shares := map[string]int64{}
	if r.folder {
		tx.scan(usageKey(r.ID, ""), func(key, value []byte) bool {
			shares[string(key[afterID:])] = decodeCount(value)
			return true
		})
		for owner := range tx.charged {
			if n := tx.counts[usageKey(r.ID, owner)]; n != 0 {
				shares[owner] += n
			}
		}
	} else if r.Owner != "" && !r.retired && r.size != 0 {
		shares[r.Owner] = r.size
	}
	return shares
}
