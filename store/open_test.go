package store

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"roledav/internal/failpoint"
	"roledav/internal/lab"
)

func (s *site) records() string {
	lab.OnlyAlone(s.t, "it reaches for records.db")
	return s.dir + "/state/records.db"
}

// tamper changes keys behind the store's back.
func (s *site) tamper(writes map[string][]byte) {
	s.t.Helper()
	must(s.t, s.commit(&change{writes: writes}))
}

func (s *site) refusesToStart(saying string, changes ...func(*Options)) {
	s.t.Helper()
	if err := s.start(changes...); err == nil || !strings.Contains(err.Error(), saying) {
		s.t.Fatalf("the start gives %v, want %q", err, saying)
	}
}

func contains(t testing.TB, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Fatalf("no %q in:\n%s", part, text)
	}
}

func is(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("the error is %v, want %v", err, want)
	}
}

// allUnregistered checks that the files of a filled site are there, and nobody's.
func (s *site) allUnregistered() {
	s.t.Helper()
	seen := s.describe(nil)
	for _, content := range []string{`"333"`, `"4444"`, `"666666"`, `"7777777"`, `"88888888"`} {
		contains(s.t, seen, content)
	}
	for line := range strings.Lines(seen) {
		contains(s.t, line, " owner= flags=0 ")
	}
}

func TestANewerFormatIsRefusedAndLeftAlone(t *testing.T) {
	s := newSite(t).fill()
	s.tamper(map[string][]byte{formatKey: []byte("3")})
	s.stop()
	before, err := os.ReadFile(s.records())
	must(t, err)
	s.refusesToStart("format 3")
	after, err := os.ReadFile(s.records())
	must(t, err)
	equal(t, "the records are untouched", bytes.Equal(before, after), true)
}

func TestOnlyOneProcessAtATime(t *testing.T) {
	s := newSite(t)
	is(t, (&site{t: t, dir: s.dir}).start(), ErrInUse)
	must(t, s.put("a", "ann", "the first goes on"))
}

func TestAnUnmountedDiskStopsTheStart(t *testing.T) {
	for _, storage := range []string{"/files", "/second"} {
		s := newSite(t).fill()
		before := s.describe(nil)
		must(t, os.Rename(s.dir+storage, s.dir+"/away"))
		must(t, os.Mkdir(s.dir+storage, 0o700))
		if s.Ping() == nil || s.Check(true, func(Finding) {}) == nil {
			t.Error("a running store does not miss its disk")
		}
		s.refusesToStart("is its disk mounted?")
		must(t, os.Remove(s.dir+storage)) // nothing has been written into it
		s.refusesToStart("is its disk mounted?")
		must(t, os.Rename(s.dir+"/away", s.dir+storage))
		must(t, s.start())
		equal(t, "with the disk back", s.describe(nil), before)
	}
}

func TestStoragesThatCannotBe(t *testing.T) {
	s, other := newSite(t).fill(), newSite(t)
	s.refusesToStart(map[bool]string{false: "belongs to other records", true: "belongs to another cluster"}[lab.InCluster()], func(o *Options) { o.Main.Path = other.disk("") })
	s.refusesToStart("would hide", func(o *Options) { o.Storages["A"] = Storage{Path: s.dir + "/third"} })
	s.refusesToStart("cannot be the name", func(o *Options) { o.Storages["x/y"] = Storage{Path: s.dir + "/third"} })
	s.refusesToStart("needs a state folder", func(o *Options) { o.StateDir = "" })
}

func TestLostRecords(t *testing.T) {
	lab.OnlyAlone(t, "it loses the records with the state folder")
	s := newSite(t).fill()
	s.stop()
	must(t, os.RemoveAll(s.dir+"/state"))
	s.writeOnDisk(".roledav/staging/X", "moved out of the way by a write")
	must(t, s.start())
	contains(t, s.log.String(), "the database of records is lost")
	s.allUnregistered()

	s.now = noon.AddDate(1, 0, 0)
	must(t, s.Sweep())
	s.findings(true)
	s.clean()
	s.allUnregistered()
	for _, kept := range []string{`"1"`, `"22"`, `"55555"`, `"moved out of the way by a write"`} {
		contains(t, s.describe(nil), kept)
	}
}

// Whichever page is hit, the store starts, and has all its records or says that it has none.
func TestDamagedRecords(t *testing.T) {
	s := newSite(t).fill()
	for range 2 { // a damaged meta page takes bbolt back by one commit
		s.tamper(map[string][]byte{keyMeta + "padding": []byte("x")})
	}
	before := s.describe(nil)
	var inUse bytes.Buffer
	must(t, s.View(func(tx *Tx) error { tx.begin(); return only(tx.snapshot.WriteTo(&inUse)) }))
	size := inUse.Len()
	s.stop()
	filled, page := s.image(), os.Getpagesize()
	noise := rand.NewChaCha8([32]byte{})
	damages := []func([]byte) []byte{
		func(b []byte) []byte { return b[:size/2] },
		func(b []byte) []byte { return b[:100] },
		func(b []byte) []byte { clear(b); return b },
	}
	for at := 0; at < size; at += page {
		damages = append(damages,
			func(b []byte) []byte { clear(b[at : at+page]); return b },
			func(b []byte) []byte { _, _ = noise.Read(b[at : at+page]); return b })
	}
	noticed := 0
	for _, damage := range damages {
		filled.unpack(t, s.dir)
		b, err := os.ReadFile(s.records())
		must(t, err)
		must(t, os.WriteFile(s.records(), damage(b), 0o600))
		s.log.Reset()
		must(t, s.start())
		if aside, _ := filepath.Glob(s.records() + ".damaged-*"); len(aside) == 0 {
			equal(t, "after damage to a page that is not in use", s.describe(nil), before)
		} else {
			noticed++
			contains(t, s.log.String(), "the database of records is damaged")
			s.allUnregistered()
		}
		must(t, s.put("A/new", "cy", "it goes on"))
		s.stop()
	}
	if noticed < 7 {
		t.Errorf("only %d of %d damages were noticed", noticed, len(damages))
	}
}

func TestAReadOnlyStorage(t *testing.T) {
	s := newSite(t).fill()
	must(t, s.start(func(o *Options) { o.Storages["S"] = Storage{Path: s.dir + "/second", ReadOnly: true} }))
	before := s.describe(nil)
	for _, err := range []error{s.put("S/new", "ann", "x"), s.delete("S/far"), s.move("S/far", "A/far"), s.move("A/doc", "S/doc")} {
		is(t, err, syscall.EROFS)
	}
	equal(t, "afterwards", s.describe(nil), before)
	s.clean()
}

func TestTheBallastGivesWayToACommit(t *testing.T) {
	lab.OnlyAlone(t, "the ballast is for records.db")
	s := newSite(t).fill()
	hasBallast := func() bool { _, err := os.Stat(s.ballastFile()); return err == nil }
	restore := failpoint.Set(func(step string) error {
		if step == "commit" && hasBallast() {
			return syscall.ENOSPC
		}
		return nil
	})
	must(t, s.destroy("A"))
	restore()
	equal(t, "ballast after the commit", hasBallast(), false)
	must(t, s.put("B/new", "ann", "x"))
	equal(t, "ballast before new content", hasBallast(), true)
}

func TestAClosedStoreRefuses(t *testing.T) {
	s := newSite(t).fill()
	must(t, s.Close())
	if s.Ping() == nil || s.delete("A") == nil {
		t.Error("a closed store answers")
	}
}
