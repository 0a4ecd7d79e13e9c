package files

import (
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"roledav/authz"
	"roledav/store"
)

// newTeamWithStorage is like newTeam with a second storage, A. Toggle takes that away, or brings it back.
func newTeamWithStorage(t *testing.T, protect time.Duration, quota int64) (w *office, toggle func()) {
	t.Helper()
	dir, w := t.TempDir(), newOffice(t, nil)
	here, there := filepath.Join(dir, "second"), filepath.Join(dir, "away")
	w.ok(os.Mkdir(here, 0o755))
	w.disk, w.database = filepath.Join(dir, "files"), ""
	w.open(store.Options{
		StateDir: filepath.Join(dir, "state"), Main: store.Storage{Path: w.disk}, Storages: map[string]store.Storage{"A": {Path: here}},
		NoSync: true, KeepTrash: week, KeepVersions: 20, ProtectHistory: protect, HistoryQuota: quota, Now: w.now, Log: slog.New(slog.DiscardHandler),
	}, Options{People: w, Log: w.fs.log, Rules: officeRules(t, func(c *authz.Config) {
		c.Storages, c.DefaultFlags = map[string]authz.Storage{"A": {}}, authz.Full
		officeRole("b", func(r *authz.Role) { r.Roots, r.Allow = []string{"A", "B"}, []string{"all"} })(c)
	})})
	return w, func() {
		w.ok(os.Rename(here, there))
		here, there = there, here
		for _, fs := range w.servers {
			_ = fs.store.Ping() // so that each notices
		}
	}
}

func TestRewindGoesOnPastAStorageThatIsAway(t *testing.T) {
	w, toggle := newTeamWithStorage(t, week, 0)
	for _, name := range []string{"/A/written", "/A/came", "/A/version", "/B/written", "/B/left"} {
		w.put("bob", name, "0")
	}
	w.mkdir("/B/apart")
	w.put("bob", "/B/apart/file", "0")
	then, was := w.now(), w.state(true)
	for _, name := range []string{"/A/written", "/A/version", "/B/written", "/B/apart/file"} {
		w.put("bob", name, "1")
	}
	w.move("bob", "/A/came", "/B/came")
	w.move("bob", "/B/left", "/A/left")
	w.move("bea", "/A/version", "/B/version")
	toggle()

	const away = " a storage that it needs cannot be reached; run the rewind again when that is back"
	w.same(w.rewind("/B/apart", Rewind{To: then, By: "bob"}), "content B/apart/file")
	w.same(w.rewind("/B", Rewind{To: then, By: "bob"}),
		"content B/written", "failed A/came"+away, "failed B/left"+away, "failed B/version"+away, "kept B/version changed afterwards by bea")
	w.same(w.rewind("/", Rewind{To: then, DryRun: true}), "failed A/came"+away, "failed A/version"+away, "failed A/written"+away, "failed B/left"+away)
	w.refused(officeErr(w.fs.Rewind(w.as("ada"), "/A", Rewind{To: then})), 503, "storage")

	toggle()
	w.rewind("/", Rewind{To: then})
	w.same(w.state(true), was...)
	for _, name := range []string{"/A/written", "/A/came", "/A/version"} {
		w.reads(w.text(w.fs.Open(w.as("bob"), name)), "0")
	}
	w.sound()
}

func TestRewindByOnePersonBringsBackTheirNewFileThatOthersWorkedOn(t *testing.T) {
	w := newTeam(t)
	then := w.now()
	for _, name := range []string{"/B/deleted", "/B/renamed"} {
		w.put("bob", name, "bob")
		w.put("bea", name, "bea")
	}
	was := w.state(true)
	w.remove("bob", "/B/deleted")
	w.put("bob", "/B/renamed", "junk")
	w.move("bob", "/B/renamed", "/B/locked")

	kept := []string{"kept B/deleted changed afterwards by bea", "kept B/renamed changed afterwards by bea"}
	w.rewinds("/B", Rewind{To: then, By: "bob"}, "content B/renamed", kept[0], kept[1], "move B/renamed from /B/locked", "undelete B/deleted")
	w.same(w.state(true), was...)
	w.rewinds("/B", Rewind{To: then, By: "bob"}, kept...)
}

func TestRewindByOnePersonBringsBackTheirNewFolderWithOthersWork(t *testing.T) {
	w := newTeam(t)
	w.put("bea", "/B/old", "bea")
	then := w.now()
	for _, name := range []string{"/B/whole", "/B/whole/deep", "/B/pieces", "/B/pieces/deep", "/B/own"} {
		w.ok(w.fs.Mkdir(w.as("bob"), name, nil))
	}
	w.move("bea", "/B/old", "/B/whole/deep/old")
	w.put("bea", "/B/pieces/deep/hers", "bea")
	w.put("bob", "/B/whole/his", "bob")
	w.put("bob", "/B/own/his", "bob")
	w.put("bea", "/B/own/.DS_Store", "litter")
	for _, name := range []string{"/B/whole", "/B/pieces/deep/hers", "/B/pieces/deep", "/B/pieces", "/B/own"} {
		w.remove("bob", name)
	}
	bad := w.now()

	w.rewinds("/B", Rewind{To: then, By: "bob"}, "kept B/whole/deep this new folder holds something that stays", "trash B/whole/his",
		"undelete B/pieces", "undelete B/pieces/deep", "undelete B/pieces/deep/hers", "undelete B/whole")
	want := []string{"pieces", "pieces/deep", "pieces/deep/hers=bea", "whole", "whole/deep", "whole/deep/old=bea"}
	w.same(w.state(false), want...)
	w.rewind("/B", Rewind{To: then, By: "bob"})
	w.same(w.state(false), want...)
	w.rewind("/B", Rewind{To: bad, By: "ada"})
	w.same(w.state(false))
}

func TestTheirNewFolderLeavesItsNameToAnOldOne(t *testing.T) {
	for range 8 { // ids, which order what is otherwise alike, are partly random
		w := newTeam(t)
		w.mkdir("/B/old")
		w.put("bea", "/B/old/first", "0")
		then := w.now()
		w.remove("bob", "/B/old")
		w.ok(w.fs.Mkdir(w.as("bob"), "/B/old", nil))
		w.put("bea", "/B/old/second", "0")
		w.remove("bob", "/B/old")
		deleted, _, err := w.fs.Trash(w.as("ada"), Page{})
		w.ok(err)
		spare := "old (" + deleted[0].ID[24:] + ")"
		for range 2 {
			w.rewind("/B", Rewind{To: then, By: "bob"})
			w.same(w.state(false), "old", "old/first=0", spare, spare+"/second=0")
		}
	}
}

func TestARewindThatWasTakenBackHoldsUpNoOther(t *testing.T) {
	for _, first := range []string{"", "bob"} {
		w := newTeam(t)
		for _, name := range []string{"/B/written", "/B/renamed", "/B/deleted", "/B/both"} {
			w.put("bea", name, "0")
		}
		then := w.now()
		w.put("bob", "/B/written", "junk")
		w.move("bob", "/B/renamed", "/B/locked")
		w.remove("bob", "/B/deleted")
		w.ok(w.fs.Mkdir(w.as("bob"), "/B/new", nil))
		w.put("bob", "/B/new/note", "pay")
		w.put("bob", "/B/both", "bob")
		w.put("bea", "/B/both", "bea")
		began, bad := w.now(), w.state(true)

		w.rewind("/B", Rewind{To: then, By: first})
		w.rewind("/B", Rewind{To: began, By: "ada"})
		w.same(w.state(true), bad...)
		w.rewinds("/B", Rewind{To: then, By: "bob"}, "content B/written", "kept B/both changed afterwards by bea",
			"move B/renamed from /B/locked", "trash B/new", "trash B/new/note", "undelete B/deleted")
		w.same(w.state(false), "both=bea", "deleted=0", "renamed=0", "written=0")
	}
}

func TestRewindTakesItsPathInAnySpelling(t *testing.T) {
	w := newTeam(t)
	w.mkdir("/B/Deleted", "/B/Plans", "/B/Mu\u0308ller")
	w.put("bob", "/B/Plans/plan", "0")
	then, was := w.now(), w.state(true)
	w.remove("bob", "/B/Deleted")
	w.remove("bob", "/B/Mu\u0308ller")
	w.remove("bob", "/B/Plans")
	w.ok(w.fs.Mkdir(w.as("bob"), "/B/PLANS", nil))

	w.rewinds("/B/Plans", Rewind{To: then}, "trash B/PLANS", "undelete B/Plans")
	w.rewinds("/b/deleted/below", Rewind{To: then}, "failed B/Deleted this folder above the path was moved or deleted; rewind it instead")
	w.rewinds("/b/deleted", Rewind{To: then}, "undelete B/Deleted")
	w.rewind("/B/M\u00fcller", Rewind{To: then})
	w.same(w.state(true), was...)
}

func TestRewindFindsWhatWasBelowARenamedFolderInAnySpelling(t *testing.T) {
	for _, path := range []string{"/B/Plans/Drafts", "/b/plans/drafts"} {
		w := newTeam(t)
		w.mkdir("/B/Plans", "/B/Plans/Drafts")
		w.put("bob", "/B/Plans/Drafts/plan", "0")
		then := w.now()
		w.put("bob", "/B/Plans/Drafts/plan", "1")
		w.move("bob", "/B/Plans", "/B/Old")
		w.rewinds(path, Rewind{To: then}, "content B/Old/Drafts/plan",
			"failed B/Plans this folder above the path was moved or deleted; rewind it instead")
	}
}

func TestRewindKeepsANameThatIsNotUTF8(t *testing.T) {
	w := newTeam(t)
	w.drop("B/caf\xe9.txt", "0")
	w.drop("B/th\xe9.txt", "0")
	then, was := w.now(), w.onDisk("B")
	w.move("ada", "/B/caf\xe9.txt", "/B/locked")
	w.remove("ada", "/B/th\xe9.txt")
	w.rewind("/B", Rewind{To: then})
	w.same(w.onDisk("B"), was...)
}

func TestRewindLeavesAFileInTheWayThatIsWrittenMeanwhile(t *testing.T) {
	w := newTeam(t)
	w.put("bob", "/B/a", "0")
	id := w.put("bob", "/B/b", "0")
	then := w.now()
	w.remove("bob", "/B/a")
	w.remove("bob", "/B/b")
	w.put("bob", "/B/b", "junk")
	done, err := w.fs.Rewind(w.as("ada"), "/B", Rewind{To: then, By: "bob", Report: func(s RewindStep) {
		if s.Path == "B/a" {
			if err := w.tryPut("bea", "/B/b", "bea"); err != nil {
				t.Error(err)
			}
		}
	}})
	w.ok(err)
	w.same(w.state(false), "a=0", "b=bea", "b ("+id[24:]+")=0")
	if done.Counts[RewindFailed] != 1 {
		t.Errorf("the file that was written is not named: %v", done.Counts)
	}
}
