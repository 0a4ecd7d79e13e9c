package store

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"roledav/internal/disk"
)

func (s *site) note(key string) (text string) {
	s.t.Helper()
	must(s.t, s.View(func(tx *Tx) (err error) { text, _, err = notes.Get(tx, key); return err }))
	return text
}

func (s *site) list(folder string) string {
	s.t.Helper()
	var entries []Entry
	must(s.t, s.View(func(tx *Tx) (err error) { entries, err = tx.List(&Entry{Path: Path{folder}}, nil); return err }))
	var names []string
	for _, e := range entries {
		names = append(names, e.Path.Name())
	}
	return strings.Join(names, " ")
}

func (s *site) locate(id ID) (e *Entry) {
	s.t.Helper()
	must(s.t, s.View(func(tx *Tx) (err error) { e, err = tx.Locate(id); return err }))
	return e
}

func TestSymlinksAreNeitherListedNorFollowed(t *testing.T) {
	defer disk.NoOpenat2.Store(disk.NoOpenat2.Load())
	for _, oldKernel := range []bool{false, true} {
		disk.NoOpenat2.Store(oldKernel)
		s := newSite(t).fill()
		must(t, os.Symlink("../A", s.disk("B/folder")))
		must(t, os.Symlink("../A/doc", s.disk("B/file")))
		must(t, syscall.Mkfifo(s.disk("B/pipe"), 0o600))
		equal(t, "the listing", s.list("B"), "tmp")
		equal(t, "the top", s.list(""), "A B S")
		equal(t, "a file behind a symlink", s.stat("B/folder/doc").Exists, false)
		for _, p := range []string{"B/folder", "B/file", "B/pipe"} {
			equal(t, p+" is blocked", s.stat(p).Blocked, true)
			is(t, s.put(p, "cy", "x"), os.ErrExist)
		}
		if s.put("B/folder/new", "cy", "x") == nil || s.move("B", "S/B") == nil {
			t.Error("a write went through a symlink")
		}
		must(t, s.destroy("B"))
		equal(t, "where the symlinks led", s.list("A"), "doc sub")
		s.clean()
	}
}

func TestAnIDFollowsItsFile(t *testing.T) {
	s := newSite(t).fill()
	id := s.stat("A/sub/deep").ID
	must(t, s.move("A", "S/moved"))
	equal(t, "after a move", s.locate(id).Path.s, "S/moved/sub/deep")
	must(t, s.delete("S/moved"))
	equal(t, "in the trash", s.locate(id).Deletion.From.s, "S/moved/sub/deep")
	must(t, s.destroy(s.locate(id).Path.s))
	equal(t, "once it is gone", s.locate(id).Exists, false)
}

func TestEntityTags(t *testing.T) {
	s, seen := newSite(t), map[string]bool{}
	isNew := func(after string, want bool) {
		t.Helper()
		tag := s.stat("f").ETag()
		equal(t, "the tag is new after "+after, !seen[tag], want)
		seen[tag] = true
	}
	must(t, s.put("f", "ann", "one"))
	isNew("the first write", true)
	must(t, s.put("f", "ann", "two"))
	isNew("a write of the same size and time", true)
	must(t, s.on("f", func(tx *Tx, e *Entry) error { return tx.Touch(e, noon) }))
	isNew("setting the time", false)
	s.writeOnDisk("f", "three")
	isNew("a change on disk", true)
	isNew("that change was recorded", false)
	must(t, s.move("f", "S/f"))
	must(t, s.move("S/f", "f"))
	must(t, s.start())
	isNew("moves and a restart", false)
}

func TestAFileThatVanishedLeavesItsRecordToNobody(t *testing.T) {
	for name, look := range map[string]func(*site){
		"stat": func(s *site) { s.stat("A/doc") },
		"list": func(s *site) { s.list("A") },
	} {
		s := newSite(t).fill()
		must(t, os.Remove(s.disk("A/doc")))
		look(s)
		equal(t, "usage after "+name, s.usage("", "ann"), 8)
		s.writeOnDisk("A/doc", "another")
		equal(t, "the later file's owner", s.stat("A/doc").Owner, "")

		must(t, os.Remove(s.disk("A/doc")))
		must(t, s.put("A/doc", "cy", "a third"))
		equal(t, "its versions", len(s.versionsOf("A/doc")), 0)
		contains(t, s.describe(nil), `"22" at 1906545480 was "1"`) // in the trash
		s.clean()
	}
}

func TestSweep(t *testing.T) {
	s := newSite(t).fill()
	s.now = noon.Add(30 * time.Minute)
	must(t, s.delete("B/tmp"))
	uploading, err := s.Stage(Path{"A"})
	must(t, err)
	staging := uploading.Entry().Path.Parent().s // in a cluster, each server has its own
	s.writeOnDisk(staging+"/X", "left by an error")
	for _, at := range []struct {
		minutes time.Duration
		trashed int
	}{{60, 2}, {61, 1}, {91, 0}} {
		s.now = noon.Add(at.minutes * time.Minute)
		must(t, s.Sweep())
		equal(t, fmt.Sprintf("in the trash after %d minutes", at.minutes), len(s.trashed()), at.trashed)
	}
	equal(t, "staging", regexp.MustCompile(` beacon-\d+`).ReplaceAllString(s.list(staging), ""), uploading.Entry().Path.Name())
	uploading.Discard()
	for keep := 2; keep >= 0; keep-- {
		must(t, s.start(func(o *Options) { o.KeepVersions = keep }))
		must(t, s.Sweep())
		versions := s.versionsOf("A/doc")
		equal(t, "versions", len(versions), keep)
		equal(t, "the newest stays", keep == 0 || versions[0].Size == 2, true)
		equal(t, "their files", len(strings.Fields(s.list(".roledav/versions"))), keep)
		s.clean()
	}
}

func TestAVersionIsNoSecondCopy(t *testing.T) {
	s := newSite(t).fill()
	old, err := os.Stat(s.disk("A/doc"))
	must(t, err)
	must(t, s.put("A/doc", "cy", "new"))
	v := s.versionsOf("A/doc")[0]
	kept, err := os.Stat(s.disk(v.content().Path.s))
	must(t, err)
	equal(t, "the same file", os.SameFile(old, kept), true)
	for id, want := range map[string]Version{v.ID: v, v.ID[:40]: {}, v.ID[:32] + "0000000000000000": {}, "zz": {}} {
		must(t, s.View(func(tx *Tx) error {
			file, got, err := tx.FindVersion(id)
			equal(t, "version "+id, got, want)
			equal(t, "its file", file.ID, want.File)
			return err
		}))
	}
}

func TestSearchSkipsTheTrashAndWhatIsMissing(t *testing.T) {
	s := newSite(t).fill()
	must(t, os.Remove(s.disk("B/tmp")))
	s.list("B")
	for folder, want := range map[string]string{"": "[A/doc A/sub/deep S/far]", "A/sub": "[A/sub/deep]", "none": "[]"} {
		var found []Path
		must(t, s.Search(Path{folder}, func(e *Entry, name []byte) bool {
			found = append(found, e.Path.child(string(name)))
			return true
		}))
		equal(t, "below "+folder, fmt.Sprint(found), want)
	}
}

func TestSpell(t *testing.T) {
	const composed, decomposed = "\u00fc", "u\u0308"
	s := newSite(t)
	s.writeOnDisk(decomposed+"/"+composed, "")
	equal(t, "both on disk", s.Spell(Path{composed + "/" + decomposed}).s, decomposed+"/"+composed)
	equal(t, "a new name", s.Spell(Path{composed + "/x" + decomposed}).s, decomposed+"/x"+composed)
	equal(t, "a ligature", s.Spell(Path{"\ufb01"}).s, "\ufb01")
}

func TestTables(t *testing.T) {
	s := newSite(t)
	must(t, s.Update(func(tx *Tx) error {
		for _, key := range []string{"b/2", "a", "b/1", "c"} {
			must(t, notes.Put(tx, key, "of "+key))
		}
		must(t, NewTable[int]("notes2").Put(tx, "b/3", 3))
		return notes.Delete(tx, "c")
	}))
	is(t, s.Update(func(tx *Tx) error { must(t, notes.Delete(tx, "a")); return os.ErrInvalid }), os.ErrInvalid)
	is(t, s.Update(func(tx *Tx) error { return notes.Put(tx, strings.Repeat("k", 9000), "") }), ErrTooLong)
	must(t, s.View(func(tx *Tx) error {
		is(t, notes.Put(tx, "d", ""), errReadOnly)
		is(t, only(NewTable[int]("notes").Scan(tx, "")), ErrDamaged)
		equal(t, "keys", fmt.Sprint(notes.Keys(tx, "")), "[a b/1 b/2]")
		rows, err := notes.Scan(tx, "b/")
		equal(t, "rows", fmt.Sprint(rows), "[{b/1 of b/1} {b/2 of b/2}]")
		return err
	}))
}

func TestRedirect(t *testing.T) {
	s := newSite(t).fill()
	id := s.stat(s.trashed()[0].Path.s + "/gone").ID
	must(t, s.on(s.trashed()[0].Path.s, func(tx *Tx, e *Entry) error { return tx.Redirect(e, Path{"C/old"}) }))
	equal(t, "where a file in it last was", s.locate(id).Deletion.From.s, "C/old/gone")
	s.clean()
}
