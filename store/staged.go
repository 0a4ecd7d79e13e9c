package store

import (
	"crypto/rand"
	"errors"
	"os"
	"time"

	"roledav/internal/disk"
	"roledav/internal/failpoint"
)

// Staged is a file or folder that is being written where nobody can see it.
// Finish it, give it to a transaction, and always Discard it.
type Staged struct {
	s     *Store
	entry Entry
	file  *os.File
	below []Entry // what a folder holds, with the records that they will get

	created []Entry // the same, as they are in the tree

	identities map[string]disk.Identity // of a copy, by the path below its top
}

func (s *Store) stagingName(near Path) Path { return s.volume(near).staging().child(rand.Text()) }

func (s *Store) newStaged(at Path) *Staged {
	st := &Staged{s: s, entry: Entry{Path: at, Exists: true}}
	s.inUse.Store(st.entry.Path, st)
	return st
}

// Stage starts a file on the storage that holds near, with the group and the ACL that a new file there would get.
func (s *Store) Stage(near Path) (*Staged, error) {
	err := s.roomForMore()
	if err != nil {
		return nil, err
	}
	st := s.newStaged(s.stagingName(near))
	if st.file, err = s.disk(near).CreateFor(near.s, st.entry.Path.s); err != nil {
		err = st.blame(err)
		st.Discard()
		return nil, err
	}
	return st, nil
}

// StageFolder is like [Store.Stage] for a folder.
func (s *Store) StageFolder(near Path) (*Staged, error) {
	if err := s.roomForMore(); err != nil {
		return nil, err
	}
	st := s.newStaged(s.stagingName(near))
	st.entry.Folder = true
	if err := s.disk(near).MkdirFor(near.s, st.entry.Path.s); err != nil {
		err = st.blame(err)
		st.Discard()
		return nil, err
	}
	return st, nil
}

// Write appends to a staged file.
func (st *Staged) Write(b []byte) (int, error) {
	if err := failpoint.At("write"); err != nil {
		return 0, pathError("write", st.entry.Path, err)
	}
	n, err := st.file.Write(b)
	return n, st.blame(st.s.disk(st.entry.Path).ChangeError("write", st.entry.Path.s, err))
}

// Add puts a file with the given content, or with none a folder, below a staged
// folder. It will get the record r.
func (st *Staged) Add(rel Path, content *os.File, modified time.Time, r Record) (err error) {
	defer func() { err = st.blame(err) }()
	e := Entry{Path: st.entry.Path.child(rel.s), Exists: true, Folder: content == nil, Modified: st.s.Now(), Record: r}
	st.below = append(st.below, e)
	v := st.s.disk(e.Path)
	if e.Folder {
		return v.Mkdir(e.Path.s)
	}
	file, err := v.Create(e.Path.s)
	if err != nil {
		return err
	}
	info, err := v.Fill(file, e.Path.s, content, modified)
	st.below[len(st.below)-1].setInfo(&info)
	return err
}

// Finish makes what was written durable. Unless it is zero, modified becomes a file's time.
func (st *Staged) Finish(modified time.Time) (err error) {
	defer func() { err = st.blame(err) }()
	if !st.entry.Folder {
		file := st.file
		st.file = nil
		info, err := st.s.disk(st.entry.Path).Finish(file, st.entry.Path.s, modified)
		st.entry.setInfo(&info)
		return err
	}
	for i := range st.below {
		if st.below[i].Folder {
			if err := st.s.finishFolder(&st.below[i]); err != nil {
				return err
			}
		}
	}
	st.entry.Modified = st.s.Now()
	return st.s.finishFolder(&st.entry)
}

func (s *Store) finishFolder(e *Entry) error {
	info, err := s.disk(e.Path).Stat(e.Path.s)
	if e.onDisk = info.Identity; err != nil {
		return err
	}
	return s.syncPath(e.Path)
}

// Entry describes a finished file.
func (st *Staged) Entry() *Entry { return &st.entry }

// Discard removes whatever no transaction has taken.
func (st *Staged) Discard() {
	if st.file != nil {
		st.file.Close()
		st.file = nil
	}
	// Once a write has taken it over, removing it is up to that write.
	if user, _ := st.s.inUse.Load(st.entry.Path); user == st {
		st.s.removeLeftover(st.entry.Path)
	}
}

func (s *Store) removeLeftover(p Path) {
	defer s.inUse.Delete(p)
	if err := s.removeStaged(p); err != nil && !away(err) {
		s.opts.Log.Warn("a staged file could not be removed; the next sweep tries again", "error", err)
	}
}

func (s *Store) removeStaged(p Path) error {
	err := s.removeAll(p)
	if err == nil && isTemp(p) {
		err = s.removeAll(s.pointerTo(p))
	}
	return err
}

// strayStaged returns what lies in staging and is not in use.
func (s *Store) strayStaged() (stray []Path, err error) {
	for _, v := range s.writable() {
		names, listErr := s.names(v.staging())
		if !away(listErr) {
			err = errors.Join(err, listErr)
		}
		for _, name := range names {
			found := v.staging().child(name)
			p := s.pointee(found)
			if _, used := s.inUse.Load(p); used || s.isReserved(name) {
				continue
			}
			// Its user may have finished since the folder was read.
			if there, _ := s.occupied(found); there {
				stray = append(stray, p)
			}
		}
	}
	return stray, err
}
