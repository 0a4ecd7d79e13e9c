package store

import (
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"slices"
	"strings"
	"sync"

	"roledav/internal/disk"
)

// No rename leads from one storage to another, nor within one across a Btrfs subvolume, an
// XFS project, a mount, the branches of mergerfs or the layers of overlayfs. Such a move is
// a copy made beforehand, and then steps that can be taken back like any other: the copy
// is renamed into place, and the original out of the way. Where staging is out of reach
// too, both lie under hidden names beside their places.
//
// Only a failed rename shows all of these boundaries. The write is then undone, the
// boundary remembered, and the transaction run again.

// errCrossed ends a write that will find another way when it runs again.
var errCrossed = errors.New("a rename has met a boundary")

// A crossing is a rename that the disk has refused. To is the folder that it led into,
// and from the one that it led out of, or the very file or folder that would not move.
type crossing struct{ from, to Path }

type crossings struct {
	mu    sync.RWMutex
	known map[crossing]bool
}

const (
	maxCrossings = 10_000 // that are remembered
	maxCrossed   = 100    // that one write may meet
)

func (c *crossings) has(x crossing) bool {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.known[x]
}

func (c *crossings) add(x crossing) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.known == nil || len(c.known) >= maxCrossings {
		c.known = map[crossing]bool{}
	}
	c.known[x] = true
}

// side returns the folder that stands for a path in a crossing. The store's own folders are one.
func (s *Store) side(p Path) Path {
	if v := s.volume(p); v.isOwn(p) {
		return v.top.child(private)
	}
	return p.Parent()
}

// crosses reports whether a rename within a storage is known to fail.
func (s *Store) crosses(from, to Path) bool {
	return s.crossings.has(crossing{s.side(from), s.side(to)}) || s.crossings.has(crossing{from, s.side(to)})
}

// immovable stands for a folder that cannot be renamed at all, as in a lower layer of overlayfs.
func immovable(p Path) crossing { return crossing{p, p} }

// crossed turns the error of a step into [errCrossed], if there is another way.
func (s *Store) crossed(st step, err error) error {
	if disk.Crosses(err) && s.cluster != nil { // a copy beside its place could not be fenced
		return fmt.Errorf("in a cluster, each storage must be one file system with no boundary inside: %w", err)
	}
	if !disk.Crosses(err) || isTemp(st.from) || s.side(st.from) == s.side(st.to) && st.from.Within(s.volume(st.from).staging()) {
		return err
	}
	switch e := (Entry{Path: st.from}); {
	case isTemp(st.to), s.volume(st.from).isOwn(st.from) && s.volume(st.to).isOwn(st.to):
		s.crossings.add(immovable(st.from))
	case !s.volume(st.from).isOwn(st.from) && s.lstat(&e) == nil && e.Folder: // which says nothing of its neighbours, and they may be large
		s.crossings.add(crossing{st.from, s.side(st.to)})
	default:
		s.crossings.add(crossing{s.side(st.from), s.side(st.to)})
	}
	return fmt.Errorf("%w: %w", errCrossed, err)
}

func isTemp(p Path) bool { return disk.IsTemp(p.Name()) }

func tempBeside(p Path) Path { return p.Parent().child(disk.TempName()) }

// A hidden name in the tree has a pointer in staging, a file of the same name that holds
// its path. Whoever clears staging after a crash finds it by that.
func (s *Store) pointerTo(temp Path) Path { return s.volume(temp).staging().child(temp.Name()) }

func (s *Store) point(temp Path) error {
	pointer := s.pointerTo(temp)
	if err := s.removeAll(pointer); err != nil {
		return err
	}
	f, err := s.disk(pointer).Create(pointer.s)
	if err != nil {
		return err
	}
	_, err = f.WriteString(temp.s)
	return errors.Join(err, f.Close())
}

// pointee returns the hidden name that a name in staging points to, or else that name itself.
func (s *Store) pointee(p Path) Path {
	if !isTemp(p) {
		return p
	}
	f, err := s.openFile(p)
	if err != nil {
		return p
	}
	defer f.Close()
	text, _ := io.ReadAll(io.LimitReader(f, 16*maxPath)) // a pointer that is cut short leads nowhere
	if temp := (Path{string(text)}); temp.Name() == p.Name() && s.volume(temp) == s.volume(p) {
		return temp
	}
	return p
}

// rename notes the steps that take an entry to the place of another, whose record has been saved.
func (tx *Tx) rename(e, to *Entry) error {
	s, from := tx.s, e.Path
	v := s.volume(from)
	if !from.Within(v.staging()) && !from.Within(v.versions()) {
		if err := tx.claim(from, writeTree); err != nil {
			return err
		}
	}
	if s.respells(from, to.Path) {
		via := s.asideName(from, false)
		tx.steps = append(tx.steps, step{kind: rename, from: from, to: via}, step{kind: rename, from: via, to: to.Path})
		return nil
	}
	within := v == s.volume(to.Path)
	if within && !s.crosses(from, to.Path) {
		tx.steps = append(tx.steps, step{kind: rename, from: from, to: to.Path})
		return nil
	}
	how := copyKey{from: from, to: to.Path.Parent(), exact: within && !from.Within(v.staging())}
	how.beside = !s.volume(to.Path).isOwn(to.Path) && (within || s.crosses(s.stagingName(to.Path), to.Path))
	copied, err := tx.clone(e, how, false)
	if err != nil {
		return err
	}
	tx.steps = append(tx.steps, step{kind: rename, from: copied.entry.Path, to: to.Path})
	for rel, id := range copied.identities {
		tx.rebind(to.Path.child(rel), id)
	}
	to.identity, to.onDisk = copied.entry.onDisk, copied.entry.onDisk
	if s.crossings.has(immovable(from)) {
		tx.steps = append(tx.steps, step{kind: erase, from: from, to: to.Path})
	} else {
		tx.setAside(from, within)
	}
	return nil
}

// rebind gives the record at a path, as the transaction has left it, the identity of its file's copy.
func (tx *Tx) rebind(p Path, id disk.Identity) {
	var key string
	var old Record
	for name := range strings.SplitSeq(p.s, "/") {
		if key = entryKey(old.ID, name); !old.decode(tx.get(key), "") || old.retired {
			return
		}
	}
	r := old
	r.identity = id
	tx.reindex(&old, &r)
	tx.put(key, r.encode())
}

// discard notes steps that take an entry out of the way and can be undone. The removal follows when all else is done.
func (tx *Tx) discard(e *Entry) error {
	if !tx.s.crossings.has(immovable(e.Path)) {
		tx.setAside(e.Path, false)
		return nil
	}
	copied, err := tx.clone(e, copyKey{from: e.Path, to: tx.s.volume(e.Path).staging(), exact: true}, false)
	if err == nil {
		tx.steps = append(tx.steps, step{kind: erase, from: e.Path, to: copied.entry.Path})
	}
	return err
}

func (tx *Tx) setAside(p Path, beside bool) {
	tx.steps = append(tx.steps, step{kind: discard, from: p, to: tx.s.asideName(p, beside)})
}

// asideName returns a free name that nobody sees, and that p can be renamed to.
func (s *Store) asideName(p Path, beside bool) Path {
	if to := s.stagingName(p); s.volume(p).isOwn(p) || !beside && !s.crosses(p, to) {
		return to
	}
	return tempBeside(p)
}

// renameStep makes a step that is a rename.
func (s *Store) renameStep(st step) error {
	if isTemp(st.to) {
		if err := s.point(st.to); err != nil {
			return err
		}
	}
	return s.crossed(st, s.rename(st.from, st.to))
}

// erase removes a folder that cannot be renamed. Its copy is what takes that back.
func (s *Store) erase(st step) error {
	if err := s.syncPath(st.to.Parent()); err != nil {
		return err
	}
	return s.disk(st.from).RemoveCopied(st.from.s, s.disk(st.to), st.to.s)
}

// A copyKey says which copy a transaction needs.
type copyKey struct {
	from, to      Path // to is the folder that the copy is for
	beside, exact bool
	stamps        uint64 // of all that is copied
}

// Clone stages an entry's content on the storage that holds near, for use in the
// same transaction. It is a hard link where that is possible. A real copy is made
// while the transaction holds nobody up, and serves if nothing has changed since.
func (tx *Tx) Clone(e *Entry, near Path) (*Staged, error) {
	to := near.Parent()
	if v := tx.s.volume(near); near == v.top {
		to = near
	}
	return tx.clone(e, copyKey{from: e.Path, to: to}, !e.Folder && tx.s.volume(near) == tx.s.volume(e.Path))
}

func (tx *Tx) clone(e *Entry, key copyKey, link bool) (*Staged, error) {
	s, all := tx.s, []Entry{*e}
	if e.Folder {
		below, err := tx.Tree(e)
		if err != nil {
			return nil, err
		}
		all = append(all, below...)
	}
	for i := range all {
		key.stamps += maphash.String(s.seed, all[i].Path.s+all[i].ETag())
	}
	// What earlier steps will have taken out of a folder must not come back with its copy.
	var leaving []Path
	for _, st := range tx.steps {
		if st.vacates() && st.from != e.Path && st.from.Within(e.Path) {
			leaving = append(leaving, st.from)
			key.stamps += maphash.String(s.seed, st.from.s)
		}
	}
	if st := tx.copies[key]; st != nil {
		return st, nil
	}
	if tx.wanted != nil {
		return nil, errAgain
	}
	if tx.copies == nil {
		tx.copies, tx.copied = map[copyKey]*Staged{}, map[Path]int{}
	}
	if tx.copied[e.Path]++; tx.copied[e.Path] > 8 {
		return nil, fmt.Errorf("%s keeps changing while it is being copied", e.Path)
	}
	place := key.to.child("*")
	at := s.stagingName(place)
	if key.beside {
		at = tempBeside(place)
	}
	st := s.newStaged(at)
	tx.copies[key] = st
	st.entry.Folder, st.entry.Size, st.entry.Modified = e.Folder, e.Size, e.Modified
	if link && s.disk(at).Link(e.Path.s, at.s) == nil {
		st.entry.onDisk = e.onDisk
		return st, nil
	}
	return nil, tx.RetryAfter(func() error {
		err := st.copy(key, place, leaving)
		if absent(err) && s.hasLostStaging(at) {
			return st.blame(err)
		} else if absent(err) { // it changed meanwhile, and the transaction will see how
			delete(tx.copies, key)
			st.Discard()
			return nil
		}
		return err
	})
}

func (st *Staged) copy(key copyKey, place Path, leaving []Path) error {
	s, at := st.s, st.entry.Path
	st.identities = map[string]disk.Identity{}
	c := disk.Copy{
		From: s.disk(key.from), To: s.disk(at), Exact: key.exact,
		Skip: func(p string) bool { return slices.Contains(leaving, Path{p}) },
		Made: func(p string, id disk.Identity) { st.identities[strings.TrimPrefix(p[len(at.s):], "/")] = id },
	}
	if !key.beside {
		c.For = place.s
	} else if err := s.point(at); err != nil {
		return err
	}
	err := c.Run(key.from.s, at.s)
	st.entry.onDisk = st.identities[""]
	if err == nil && (key.beside || key.exact) { // recovery takes a missing copy for one that is in place
		err = s.syncPath(at.Parent())
	}
	return err
}
