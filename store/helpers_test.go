package store

import (
	"cmp"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"roledav/internal/lab"
)

var (
	noon  = time.Date(2030, 6, 1, 12, 0, 0, 0, time.UTC)
	notes = NewTable[string]("notes")
)

// A site is a store in one folder: state, files, and a second storage named S.
type site struct {
	*Store
	t   testing.TB
	dir string
	now time.Time
	log strings.Builder

	peer  *Store // see [site.open]
	turns atomic.Uint64
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s:\n%v\nwant:\n%v", what, got, want)
	}
}

// quickDir prefers memory, where the many thousand syncs of these tests cost nothing.
func quickDir(t testing.TB) string {
	dir, err := os.MkdirTemp(cmp.Or(os.Getenv(testDir), "/dev/shm"), "roledav-store-")
	if err != nil {
		return t.TempDir()
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

func newSite(t testing.TB) *site { return openSite(t, quickDir(t)) }

func openSite(t testing.TB, dir string, changes ...func(*Options)) *site {
	t.Helper()
	s := &site{t: t, dir: dir, now: noon}
	must(t, s.start(changes...))
	t.Cleanup(func() { s.stop() })
	return s
}

func (s *site) stop() {
	if s.peer != nil {
		must(s.t, s.peer.Close())
		s.peer = nil
	}
	if s.Store != nil {
		must(s.t, s.Close())
		s.Store = nil
	}
}

func (s *site) start(changes ...func(*Options)) (err error) {
	s.stop()
	opts := Options{
		StateDir: s.dir + "/state", Main: Storage{Path: s.dir + "/files"}, Storages: map[string]Storage{"S": {Path: s.dir + "/second"}},
		Cluster: byDefault, KeepTrash: time.Hour, KeepVersions: 2, Now: func() time.Time { return s.now }, Log: slog.New(slog.NewTextHandler(&s.log, nil)),
	}
	for _, change := range changes {
		change(&opts)
	}
	return s.open(opts)
}

func (s *site) disk(p string) string { return filepath.Join(s.dir, "files", p) }

func (s *site) writeOnDisk(p, content string) {
	s.t.Helper()
	must(s.t, os.MkdirAll(filepath.Dir(s.disk(p)), 0o700))
	must(s.t, os.WriteFile(s.disk(p), []byte(content), 0o600))
}

// on runs an update on the entry at p.
func (s *site) on(p string, f func(*Tx, *Entry) error) error {
	return s.Update(func(tx *Tx) error {
		e, err := tx.Reserve(Path{p})
		if err != nil {
			return err
		}
		return f(tx, e)
	})
}

func only[T any](_ T, err error) error { return err }

func (s *site) staged(near, content string, use func(*Staged) error) error {
	st, err := s.Stage(Path{near})
	if err != nil {
		return err
	}
	defer st.Discard()
	if _, err := io.WriteString(st, content); err != nil {
		return err
	}
	if err := st.Finish(noon.Add(-time.Duration(len(content)) * time.Minute)); err != nil {
		return err
	}
	return use(st)
}

func (s *site) put(p, owner, content string) error {
	s = s.either()
	return s.staged(p, content, func(st *Staged) error {
		return s.on(p, func(tx *Tx, e *Entry) error {
			if e.Exists {
				return only(tx.Replace(e, Replacement{At: e.Path, Content: st.Entry(), Version: true, By: owner}))
			}
			return only(tx.Create(e.Path, st, Record{Owner: owner, Flags: 1}))
		})
	})
}

func (s *site) mkdirs(paths ...string) {
	s.t.Helper()
	for _, p := range paths {
		must(s.t, s.either().on(p, func(tx *Tx, e *Entry) error {
			if e.Folder { // a subvolume or a mount
				return tx.Save(e)
			}
			return only(tx.Mkdir(e.Path, Record{}))
		}))
	}
}

func (s *site) move(from, to string) error {
	return s.either().on(from, func(tx *Tx, e *Entry) error { return only(tx.Move(e, Path{to})) })
}

func (s *site) delete(p string) error {
	return s.either().on(p, func(tx *Tx, e *Entry) error { return only(tx.Trash(e, "dora")) })
}

func (s *site) destroy(p string) error { return s.either().on(p, (*Tx).Destroy) }

func (s *site) stat(p string) (e *Entry) {
	s.t.Helper()
	must(s.t, s.View(func(tx *Tx) (err error) { e, err = tx.Stat(Path{p}); return err }))
	return e
}

func (s *site) usage(folder, owner string) (n int64) {
	s.t.Helper()
	must(s.t, s.View(func(tx *Tx) (err error) { n, err = tx.Usage(Path{folder}, owner); return err }))
	return n
}

func (s *site) trashed() (all []Entry) {
	s.t.Helper()
	must(s.t, s.View(func(tx *Tx) (err error) { all, err = tx.Trashed(nil); return err }))
	return all
}

func (s *site) rejoin(paths ...string) {
	s.t.Helper()
	for _, p := range paths {
		must(s.t, s.on(p, func(tx *Tx, e *Entry) error {
			joined, err := tx.Rejoin(e)
			if err == nil && !joined {
				return fmt.Errorf("%s has no retired record", p)
			}
			return err
		}))
	}
}

func (s *site) findings(repair bool) (all []Finding) {
	s.t.Helper()
	must(s.t, s.Check(repair, func(f Finding) { all = append(all, f) }))
	return all
}

func (s *site) clean() {
	s.t.Helper()
	if all := s.findings(false); len(all) > 0 {
		s.t.Fatalf("the check finds %+v", all)
	}
}

// fill gives a site a little of everything.
func (s *site) fill() *site {
	s.t.Helper()
	s.mkdirs("A", "A/sub", "B", "B/old")
	for _, f := range [][3]string{
		{"A/doc", "ann", "1"}, {"A/doc", "ann", "22"}, {"A/doc", "bob", "333"}, {"A/sub/deep", "bob", "4444"},
		{"B/tmp", "bob", "55555"}, {"B/tmp", "bob", "666666"}, {"B/old/gone", "ann", "7777777"}, {"S/far", "ann", "88888888"},
	} {
		must(s.t, s.put(f[0], f[1], f[2]))
	}
	must(s.t, s.on("A/doc", func(tx *Tx, e *Entry) error { return notes.Of(e.ID).Put(tx, "k", "a note") }))
	must(s.t, s.delete("B/old"))
	return s
}

// describe returns all that can be seen of a site, a line for each entry. Unless
// known is nil, ids that it does not hold are given as "new".
func (s *site) describe(known *string) string {
	s.t.Helper()
	var lines []string
	read := func(f *os.File, err error) string {
		must(s.t, err)
		defer f.Close()
		content, err := io.ReadAll(f)
		must(s.t, err)
		return string(content)
	}
	must(s.t, s.observe(func(tx *Tx) error {
		lines = nil
		tx.stored(formatKey) // in a cluster, the first run is then up to date
		all, err := tx.Tree(&Entry{})
		for _, v := range s.volumes {
			must(s.t, err)
			var more []Entry
			more, err = tx.Tree(&Entry{Path: v.trash()})
			all = append(all, more...)
		}
		for _, e := range all {
			rows, err := notes.Of(e.ID).Scan(tx, "")
			must(s.t, err)
			line := fmt.Sprintf("%s id=%s owner=%s flags=%d %v %v", e.Path, e.ID, e.Owner, e.Flags, rows, e.Deletion)
			if known != nil && !strings.Contains(*known, e.ID.String()) {
				line = strings.ReplaceAll(line, e.ID.String(), "new")
			}
			if e.Folder {
				line += fmt.Sprint(" ", tx.shares(&e.Record))
			} else {
				line += fmt.Sprintf(" %q at %d", read(tx.Open(&e)), e.Modified.Unix())
			}
			versions, err := tx.Versions(&e)
			must(s.t, err)
			for _, v := range versions {
				line += fmt.Sprintf(" was %q", read(tx.OpenVersion(v)))
			}
			lines = append(lines, line)
		}
		return err
	}))
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

// An image is a copy of a site's folder, with the times of its files.
type image []imageFile

type imageFile struct {
	rel      string
	content  []byte // nil for a folder
	modified time.Time
}

func takeImage(dir string) (im image, err error) {
	err = filepath.WalkDir(dir, func(path string, d fs.DirEntry, err error) error {
		if err != nil || d.Name() == "ballast" {
			return err
		}
		info, err := d.Info()
		if err != nil {
			return err
		}
		f := imageFile{rel: path[len(dir):], modified: info.ModTime()}
		if !d.IsDir() {
			f.content, err = os.ReadFile(path)
		}
		im = append(im, f)
		return err
	})
	return im, err
}

func (s *site) image() image {
	s.t.Helper()
	lab.OnlyAlone(s.t, "it reaches for the records in the state folder")
	im, err := takeImage(s.dir)
	must(s.t, err)
	return im
}

func (im image) unpack(t testing.TB, dir string) string {
	t.Helper()
	must(t, os.RemoveAll(dir))
	for _, f := range im {
		if f.content == nil {
			must(t, os.Mkdir(dir+f.rel, 0o700))
		} else {
			must(t, os.WriteFile(dir+f.rel, f.content, 0o600))
			must(t, os.Chtimes(dir+f.rel, f.modified, f.modified))
		}
	}
	return dir
}

func (im image) without(part string) image {
	return slices.DeleteFunc(slices.Clone(im), func(f imageFile) bool { return strings.Contains(f.rel, part) })
}
