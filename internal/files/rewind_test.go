package files

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"roledav/authz"
	"roledav/store"
)

const week = 7 * 24 * time.Hour

// keeping opens the office's store again with other rules for history.
func (w *office) keeping(versions int, protect time.Duration, quota int64) *office {
	w.t.Helper()
	w.open(store.Options{
		StateDir: filepath.Join(w.disk, "../state"), Main: store.Storage{Path: w.disk}, NoSync: true, Now: w.now, Log: slog.New(slog.DiscardHandler),
		IgnoreCase: true, KeepTrash: 24 * time.Hour, KeepVersions: versions, ProtectHistory: protect, HistoryQuota: quota,
	}, Options{Rules: w.fs.Rules(), People: w, Audit: w.fs.audit, Log: w.fs.log})
	return w
}

// newTeam has bob and bea free to do anything in B, with history protected.
func newTeam(t *testing.T) *office {
	return newOffice(t, func(c *authz.Config) {
		c.DefaultFlags = authz.Full
		officeRole("b", func(r *authz.Role) { r.Allow = []string{"all"} })(c)
	}).keeping(2, week, 0)
}

// state describes all in B, with ids or without.
func (w *office) state(ids bool) (lines []string) {
	w.t.Helper()
	for _, name := range w.onDisk("B") {
		info, line := w.info("/B/"+name), name
		if !info.Folder {
			line += "=" + w.text(w.fs.Open(w.as("ada"), "/B/"+name))
		}
		if ids {
			line += fmt.Sprint(" ", info.ID, " ", info.Owner.Name, " ", info.Flags, " ", info.Link)
		}
		lines = append(lines, line)
	}
	return lines
}

func (w *office) rewind(name string, how Rewind) (steps []string) {
	w.t.Helper()
	how.Report = func(s RewindStep) {
		steps = append(steps, strings.TrimSpace(fmt.Sprint(s.Action, " ", s.Path, " ", s.Detail)))
	}
	w.ok(officeErr(w.fs.Rewind(w.as("ada"), name, how)))
	slices.Sort(steps)
	return steps
}

// rewinds checks that a dry run foretells the steps and changes nothing, and that the rewind then takes them.
func (w *office) rewinds(name string, how Rewind, want ...string) {
	w.t.Helper()
	before := w.state(true)
	how.DryRun = true
	w.same(w.rewind(name, how), want...)
	w.same(w.state(true), before...)
	how.DryRun = false
	w.same(w.rewind(name, how), want...)
	w.sound()
}

func TestRewindPutsBackContentNamesAndPlaces(t *testing.T) {
	w := newTeam(t)
	w.mkdir("/B/old", "/B/gone")
	for _, name := range []string{"written", "renamed", "old/moved", "deleted", "gone/inside", "swap1", "swap2"} {
		w.put("bea", "/B/"+name+".txt", name)
	}
	w.change("/B/deleted.txt", Change{Link: new(authz.Public)})
	modified := w.info("/B/written.txt").Modified
	then, was := w.now(), w.state(true)

	for i := range 5 {
		w.put("bob", "/B/written.txt", fmt.Sprint("junk", i))
	}
	w.move("bob", "/B/renamed.txt", "/B/other.txt")
	w.ok(w.fs.Mkdir(w.as("bob"), "/B/new", nil))
	w.put("bob", "/B/new/note.txt", "pay")
	w.move("bob", "/B/old/moved.txt", "/B/new/moved.txt")
	w.put("bob", "/B/gone/inside.txt", "junk")
	w.remove("bob", "/B/gone")
	w.remove("bob", "/B/deleted.txt")
	w.put("bob", "/B/deleted.txt", "another file")
	w.move("bob", "/B/swap1.txt", "/B/swap0.txt")
	w.wait(time.Minute)
	w.move("bob", "/B/swap2.txt", "/B/swap1.txt")
	w.wait(time.Minute)
	w.move("bob", "/B/swap0.txt", "/B/swap2.txt")
	w.lock("bob", "/B/other.txt")
	bad, wasBad := w.now(), w.state(true)

	w.rewinds("/B", Rewind{To: then},
		"content B/gone/inside.txt", "content B/written.txt",
		"move B/old/moved.txt from /B/new/moved.txt", "move B/renamed.txt from /B/other.txt",
		"move B/swap1.txt from /B/swap2.txt", "move B/swap2.txt from /B/swap1.txt",
		"trash B/deleted.txt", "trash B/new", "trash B/new/note.txt", "undelete B/deleted.txt", "undelete B/gone")
	w.same(w.state(true), was...)
	if got := w.info("/B/written.txt").Modified; got.Unix() != modified.Unix() {
		t.Errorf("the content has the time %v, and had %v", got, modified)
	}
	w.rewinds("/B", Rewind{To: then})

	w.rewind("/B", Rewind{To: bad})
	w.same(w.state(true), wasBad...)
}

func TestRewindByOnePersonKeepsWhatOthersDid(t *testing.T) {
	w := newTeam(t)
	for _, name := range []string{"his", "hers", "both", "again", "renamed", "taken", "opened"} {
		w.put("bea", "/B/"+name, "0")
	}
	w.put("bob", "/B/own", "0")
	then := w.now()
	w.put("bob", "/B/his", "bob")
	w.put("bea", "/B/hers", "bea")
	for _, name := range []string{"/B/both", "/B/again", "/B/made"} {
		w.put("bob", name, "bob")
		w.put("bea", name, "bea")
	}
	w.put("bob", "/B/again", "bob again")
	w.move("bob", "/B/renamed", "/B/elsewhere")
	w.put("bea", "/B/elsewhere", "bea")
	w.ok(w.fs.Mkdir(w.as("bob"), "/B/folder", nil))
	w.put("bob", "/B/folder/his", "bob")
	w.put("bea", "/B/folder/hers", "bea")
	taken := w.info("/B/taken").ID
	w.remove("bob", "/B/taken")
	w.put("bea", "/B/taken", "bea")
	w.ok(officeErr(w.fs.Change(w.as("bob"), "/B/own", Change{Link: new(authz.Public), Flags: new(authz.View)})))

	spare := "taken (" + taken[24:] + ")"
	kept := []string{
		"kept B/again changed afterwards by bea", "kept B/both changed afterwards by bea", "kept B/folder this new folder holds something that stays",
		"kept B/made changed afterwards by bea", "kept B/renamed changed afterwards by bea",
	}
	w.rewinds("/", Rewind{To: then, By: "bob"}, slices.Concat(
		[]string{"access B/own flags: full; link: unset", "content B/again", "content B/his"}, kept,
		[]string{"move B/renamed from /B/elsewhere", "trash B/folder/his", "undelete B/" + spare + " something else has the name taken"})...)
	w.same(w.state(false), "again=bea", "both=bea", "folder", "folder/hers=bea", "hers=bea", "his=0", "made=bea", "opened=0", "own=0", "renamed=bea", "taken=bea", spare+"=0")
	w.rewinds("/", Rewind{To: then, By: "bob"}, kept...)
}

func TestRewindOfEverybodyReopensNothing(t *testing.T) {
	w := newTeam(t)
	w.put("bob", "/B/secret", "0")
	w.change("/B/secret", Change{Link: new(authz.Public)})
	then := w.now()
	w.put("bob", "/B/secret", "1")
	w.change("/B/secret", Change{Link: new(authz.Private), Flags: new(authz.Flags)})
	w.rewinds("/B", Rewind{To: then}, "content B/secret")
	if info := w.info("/B/secret"); info.Link != authz.Private || info.Flags != 0 {
		t.Errorf("it is open again: %+v", info)
	}
}

func TestRewindAfterARevocationUndoesAllButThat(t *testing.T) {
	w := newTeam(t)
	change := func(user, name string, c Change) { w.ok(officeErr(w.fs.Change(w.as(user), name, c))) }
	for _, name := range []string{"/B/opened", "/B/public", "/B/closed"} {
		w.put("bob", name, "0")
		change("bob", name, Change{Flags: new(authz.Flags)})
	}
	change("bob", "/B/public", Change{Link: new(authz.Public)})
	change("bob", "/B/closed", Change{Link: new(authz.Public)})
	then := w.now()
	change("bob", "/B/opened", Change{Flags: new(authz.Full), Link: new(authz.Public)})
	change("bob", "/B/public", Change{Flags: new(authz.Full)})
	change("bob", "/B/closed", Change{Link: new(authz.Private)})
	w.put("bob", "/B/note", "pay")
	change("bob", "/B/note", Change{Link: new(authz.Public)})
	w.ok(officeErr(w.fs.EndLinksOf(w.as("ada"), UserFrom(w.as("bob")).ID)))

	kept := []string{"kept B/opened changed afterwards by ada", "kept B/public changed afterwards by ada"}
	w.rewinds("/B", Rewind{To: then, By: "bob"}, slices.Concat(
		[]string{"access B/closed link: public", "access B/opened flags: none", "access B/public flags: none"}, kept, []string{"trash B/note"})...)
	for _, name := range []string{"/B/opened", "/B/public"} {
		if info := w.info(name); info.Link != authz.Private || info.Flags != 0 {
			t.Errorf("it is open: %+v", info)
		}
	}
	w.rewinds("/B", Rewind{To: then, By: "bob"}, kept...)
}

func TestRewindStaysWithinItsPath(t *testing.T) {
	w := newTeam(t)
	w.mkdir("/B/in", "/B/in/deep", "/B/out")
	for _, name := range []string{"/B/in/left", "/B/in/deep/file", "/B/out/came", "/B/out/file"} {
		w.put("bob", name, "0")
	}
	then := w.now()
	w.put("bob", "/B/out/file", "1")
	w.move("bob", "/B/in/left", "/B/out/left")
	w.move("bob", "/B/out/came", "/B/in/came")
	w.move("bob", "/B/in", "/B/renamed")
	w.rewinds("/B/in/deep", Rewind{To: then}, "failed B/in this folder above the path was moved or deleted; rewind it instead")
	want := []string{"move B/in from /B/renamed", "move B/in/left from /B/out/left", "move B/out/came from /B/renamed/came"}
	w.same(w.rewind("/B/renamed", Rewind{To: then, DryRun: true}), want...)
	w.rewinds("/B/in", Rewind{To: then}, want...)
	w.same(w.state(false), "in", "in/deep", "in/deep/file=0", "in/left=0", "out", "out/came=0", "out/file=1")

	w.refused(officeErr(w.fs.Rewind(w.as("bob"), "/B", Rewind{To: then})), 403, "admin")
	w.refused(officeErr(w.fs.Rewind(w.as("ada"), "/B/never", Rewind{To: then})), 404, "")
	w.refused(officeErr(w.fs.Rewind(w.as("ada"), "/B", Rewind{To: then, By: "nobody"})), 400, "nobody")
	w.refused(officeErr(w.fs.Rewind(w.as("ada"), "/B", Rewind{To: w.now().Add(time.Hour)})), 400, "future")
}

func TestRewindNamesWhatIsLost(t *testing.T) {
	w := newTeam(t).keeping(2, 0, 0)
	for _, name := range []string{"/B/pushed", "/B/purged", "/B/safe"} {
		w.put("bob", name, "0")
	}
	then := w.now()
	for i := range 3 {
		w.put("bob", "/B/pushed", fmt.Sprint("junk", i))
	}
	w.put("bob", "/B/safe", "junk")
	id := w.info("/B/purged").ID
	w.remove("bob", "/B/purged")
	w.ok(w.fs.Purge(w.as("bob"), id))
	w.rewinds("/B", Rewind{To: then}, "content B/safe",
		"failed B/purged it has left the trash, or was removed on the disk", "failed B/pushed its content of that time is no longer kept")
}

func TestRewindGivesBackAFileThatAMoveTookOver(t *testing.T) {
	w := newOffice(t, func(c *authz.Config) {
		c.Homes = &authz.Homes{Groups: []string{"b"}, Root: "home", MoveChangesOwner: true}
	})
	then := w.now()
	w.put("bea", "/~bea/plan", "0")
	w.ok(w.fs.Grant(w.as("bea"), "/~bea", "bob", authz.Write))
	later := w.now()
	w.move("bob", "/~bea/plan", "/~bob/plan")
	w.change("/~bob/plan", Change{Link: new(authz.Private)})
	w.rewinds("/", Rewind{To: later}, "access home/bea/plan owner", "move home/bea/plan from /home/bob/plan")
	w.reads(w.info("/home/bea/plan").Owner.Name, "bea")
	w.rewinds("/", Rewind{To: then}, "trash home/bea/plan") // and not the homes, which the server made
}

// meddle does something at random, which may be refused. The names include those of programs' own files.
func (w *office) meddle(random *rand.Rand, user string) {
	pick := func(words ...string) string { return words[random.IntN(len(words))] }
	folder := func() string { return "/B" + pick("", "", "/d", "/e", "/d/e", "/e/d") }
	file := func() string {
		return folder() + "/" + pick("a.txt", "a.txt", "A.txt", "b.txt", "b.txt", "c.txt", "a.bak", "a.txt.locked", "a.txt~", "x.tmp", ".DS_Store", "a.txt-journal")
	}
	ctx := w.as(user)
	switch random.IntN(14) {
	case 0, 1, 2, 3:
		text := pick("", "same", fmt.Sprint(random.Int()), fmt.Sprint(random.Int()))
		_, _, _ = w.fs.Put(ctx, file(), strings.NewReader(text), int64(len(text)), time.Time{}, nil)
	case 4, 5, 6:
		_, _ = w.fs.Move(ctx, FromTo{From: file(), To: file(), Overwrite: true})
	case 7:
		_ = w.fs.Remove(ctx, pick(file(), file(), folder()), nil)
	case 8:
		_ = w.fs.Mkdir(ctx, folder(), nil)
	case 9:
		_, _ = w.fs.Move(ctx, FromTo{From: folder(), To: folder(), Overwrite: random.IntN(2) == 0})
	case 10:
		_, _ = w.fs.Copy(ctx, pickOne(random, FromTo{From: file(), To: file(), Overwrite: true}, FromTo{From: folder(), To: folder(), Overwrite: true}))
	case 11:
		if versions, _, _ := w.fs.Versions(ctx, file(), Page{}); len(versions) > 0 {
			id := pickOne(random, versions...).ID
			w.refused(w.fs.RemoveVersion(ctx, id), 403, "")
			_, _ = w.fs.RestoreVersion(ctx, id)
		}
	case 12:
		if deleted, _, _ := w.fs.Trash(ctx, Page{}); len(deleted) > 0 {
			id := pickOne(random, deleted...).ID
			w.refused(w.fs.Purge(ctx, id), 403, "")
			_, _ = w.fs.Restore(ctx, id, pick("", file()))
		}
	case 13:
		w.wait(pickOne(random, time.Minute, 2*time.Hour))
		w.ok(w.fs.Sweep())
	}
}

func pickOne[T any](random *rand.Rand, all ...T) T { return all[random.IntN(len(all))] }

// documents is the state without what programs keep for themselves.
func (w *office) documents() (lines []string) {
	names := w.onDisk("B")
	for i, line := range w.state(true) {
		w.ok(w.fs.view(w.as("ada"), "", "", func(o *op) error {
			e, err := o.find("/B/" + names[i])
			if err == nil && kindOf(e) == authz.Document {
				lines = append(lines, line)
			}
			return err
		}))
	}
	return lines
}

func TestWhateverNonAdminsDoCanBeRewound(t *testing.T) {
	for seed := range *rewindSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			w, random := newTeam(t), rand.New(rand.NewPCG(seed, 0))
			var times []time.Time
			var states [][]string
			for range 3 {
				for range 60 {
					w.meddle(random, pickOne(random, "bob", "bea"))
				}
				w.wait(2 * time.Hour) // which ends the saves under way
				w.ok(w.fs.Sweep())
				times, states = append(times, w.now()), append(states, w.documents())
			}
			check := func(i int, how Rewind) {
				t.Helper()
				// The first attempt is cut short.
				ctx, cancel := context.WithCancel(w.as("ada"))
				left := random.IntN(6)
				how.To, how.Report = times[i], func(RewindStep) {
					if left--; left < 0 {
						cancel()
					}
				}
				if _, err := w.fs.Rewind(ctx, "/B", how); !errors.Is(err, context.Canceled) {
					w.ok(err)
				}
				cancel()
				steps := w.rewind("/B", how)
				now := w.documents()
				// A file that was a program's own then may have become a document since.
				for _, line := range states[i] {
					if !slices.Contains(now, line) {
						t.Fatalf("after the rewind to state %d, %s is missing from\n%s\nThe steps:\n%s", i, line, strings.Join(now, "\n"), strings.Join(steps, "\n"))
					}
				}
				for _, line := range now {
					if name, _, _ := strings.Cut(line, "="); !slices.Contains(states[i], line) && strings.HasSuffix(name, ".txt") {
						t.Fatalf("after the rewind to state %d, there is still %s\nThe steps:\n%s", i, line, strings.Join(steps, "\n"))
					}
				}
			}
			for range 60 {
				w.meddle(random, "bob")
			}
			check(2, Rewind{By: "bob"})
			for _, i := range []int{0, 2, 1} {
				check(i, Rewind{})
			}
			w.sound()
		})
	}
}

var rewindSeeds = flag.Uint64("rewinds", 20, "how many random histories are rewound")
