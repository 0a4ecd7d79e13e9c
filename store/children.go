package store

import (
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"roledav/internal/disk"
)

type child struct {
	path   string
	folder bool
}

// eachChild reads the names that may be served from an open folder, until visit returns false.
func (s *Store) eachChild(fd int, folder Path, visit func(child) bool) error {
	if folder.s == "" {
		for _, v := range s.volumes[1:] {
			if !visit(child{v.top.s, true}) {
				return nil
			}
		}
	}
	var paths strings.Builder // one allocation serves many paths
	return s.disk(folder).ReadNames(fd, folder.s, func(name []byte, kind byte) bool {
		if paths.Cap()-paths.Len() <= len(folder.s)+len(name) {
			paths = strings.Builder{}
			paths.Grow(4096 + len(folder.s))
		}
		start := paths.Len()
		if folder.s != "" {
			paths.WriteString(folder.s)
			paths.WriteByte('/')
		}
		paths.Write(name)
		p := Path{paths.String()[start:]}
		if kind == unix.DT_UNKNOWN { // some file systems do not say
			if e := (Entry{Path: p}); s.lstat(&e) == nil && e.Exists {
				kind = map[bool]byte{true: unix.DT_DIR, false: unix.DT_REG}[e.Folder]
			}
		}
		hidden := kind != unix.DT_REG && kind != unix.DT_DIR || name[0] == '.' && isPrivate(string(name)) ||
			folder.s == "" && s.volume(p) != s.volumes[0]
		return hidden || visit(child{p.s, kind == unix.DT_DIR})
	})
}

func sortChildren(folder Path, children []child) {
	skip := len(folder.s)
	slices.SortFunc(children, func(a, b child) int { return strings.Compare(a.path[skip:], b.path[skip:]) })
}

// children returns what [Store.eachChild] finds, in order.
func (s *Store) children(fd int, folder Path) (children []child, err error) {
	err = s.eachChild(fd, folder, func(c child) bool {
		children = append(children, c)
		return true
	})
	sortChildren(folder, children)
	return children, err
}

// readDirRun is how many names [Store.ReadDir] has in memory.
const readDirRun = 1 << 16

// ReadDir visits the files and folders that the disk has in a folder, in bounded memory
// however many there are, until visit fails. It claims nothing, and visit may run
// transactions. The names come in long sorted runs, which makes their records quick to write.
func (s *Store) ReadDir(folder Path, visit func(p Path, isFolder bool) error) error {
	fd, err := s.open(folder, disk.ForListing)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	var run []child
	flush := func() bool {
		sortChildren(folder, run)
		for i := 0; i < len(run) && err == nil; i++ {
			err = visit(Path{run[i].path}, run[i].folder)
		}
		run = run[:0]
		return err == nil
	}
	if err := s.eachChild(fd, folder, func(c child) bool {
		run = append(run, c)
		return len(run) < readDirRun || flush()
	}); err != nil {
		return err
	}
	flush()
	return err
}
