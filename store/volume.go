package store

import (
	"errors"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"roledav/internal/disk"
)

// A volume is one open storage. This file takes each call on a path to the one that holds it.
type volume struct {
	Storage
	top  Path // where it appears in the tree
	disk *disk.Volume
	run  *atomic.Pointer[string] // in a cluster, whose staging folder is in use

	foldsCase bool          // the disk itself ignores letter case
	learned   atomic.Uint32 // the epoch whose identities this process has seen to
}

func (v *volume) trash() Path    { return v.top.child(private + "/trash") }
func (v *volume) versions() Path { return v.top.child(private + "/versions") }

// isOwn reports whether a path lies in the store's own folder.
func (v *volume) isOwn(p Path) bool {
	return strings.HasPrefix(strings.TrimPrefix(p.s[len(v.top.s):], "/"), private+"/")
}

func (s *Store) volume(p Path) *volume {
	for _, v := range s.volumes[1:] {
		if p.Within(v.top) {
			return v
		}
	}
	return s.volumes[0]
}

func (s *Store) disk(p Path) *disk.Volume { return s.volume(p).disk }

// absent reports whether an error means that nothing servable is at a path.
func absent(err error) bool { return disk.Absent(err) }

// away reports whether an error means that a storage cannot be reached.
func away(err error) bool { return errors.Is(err, ErrUnavailable) }

func pathError(op string, p Path, err error) error {
	if err == nil {
		return nil
	}
	return &os.PathError{Op: op, Path: p.s, Err: err}
}

// lstat fills in what the disk has at e.Path.
func (s *Store) lstat(e *Entry) error {
	info, err := s.disk(e.Path).Stat(e.Path.s)
	if err == nil {
		e.setInfo(&info)
	}
	return err
}

func (e *Entry) setInfo(info *disk.Info) {
	e.Folder = info.IsFolder()
	e.Exists = e.Folder || info.IsFile()
	e.Blocked, e.Size, e.Modified, e.onDisk = info.Exists() && !e.Exists, 0, info.Modified, info.Identity
	if info.IsFile() {
		e.Size = info.Size
	}
}

func (s *Store) occupied(p Path) (bool, error) {
	info, err := s.disk(p).Stat(p.s)
	return info.Exists(), err
}

func (s *Store) open(p Path, flags int) (int, error) { return s.disk(p).OpenFD(p.s, flags) }
func (s *Store) openFile(p Path) (*os.File, error)   { return s.disk(p).OpenFile(p.s) }
func (s *Store) names(p Path) ([]string, error)      { return s.disk(p).Names(p.s) }
func (s *Store) rename(from, to Path) error          { return s.disk(to).Rename(from.s, to.s) }
func (s *Store) mkdir(p Path) error                  { return s.disk(p).Mkdir(p.s) }
func (s *Store) setTime(p Path, t time.Time) error   { return s.disk(p).SetTime(p.s, t) }
func (s *Store) unlink(p Path, flags int) error      { return s.disk(p).Unlink(p.s, flags) }
func (s *Store) removeAll(p Path) error              { return s.disk(p).RemoveAll(p.s) }
func (s *Store) syncPath(p Path) error               { return s.disk(p).Sync(p.s) }

// Space returns the free and the total bytes of the disk that holds p.
func (s *Store) Space(p Path) (free, total int64, err error) { return s.disk(p).Space() }

// Reach reports whether the storage that holds p is in place now: see [ErrUnavailable].
func (s *Store) Reach(p Path) error { return s.disk(p).Verify() }

// Access says whom the disk gives a file or folder to.
type Access struct {
	UID        uint32
	GroupRead  bool // for a folder, that the group may enter it
	GroupWrite bool
}

// Access returns what the disk's own permissions say of a path.
func (s *Store) Access(p Path) (a Access, err error) {
	a.UID, a.GroupRead, a.GroupWrite, err = s.disk(p).GroupAccess(p.s)
	return a, err
}
