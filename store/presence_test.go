package store

import (
	"os"
	"strings"
	"testing"
	"time"

	"roledav/internal/lab"
)

// allRefuse checks that every way to a path answers that it is away, and finds no file missing.
func (s *site) allRefuse(folder, file string) {
	s.t.Helper()
	is(s.t, s.View(func(tx *Tx) error { return only(tx.Stat(Path{file})) }), ErrUnavailable)
	is(s.t, s.View(func(tx *Tx) error { return only(tx.Fetch(Path{file})) }), ErrUnavailable)
	is(s.t, s.View(func(tx *Tx) error { return only(tx.List(&Entry{Path: Path{folder}}, nil)) }), ErrUnavailable)
	is(s.t, s.put(file, "cy", "x"), ErrUnavailable)
	is(s.t, s.delete(file), ErrUnavailable)
	is(s.t, s.Check(true, func(Finding) {}), ErrUnavailable)
}

func TestAStorageGoesAwayAndComesBack(t *testing.T) {
	for name, c := range map[string]struct{ leave, back string }{
		"renamed":             {"mv second away", "mv away second"},
		"an empty mountpoint": {"mv second away && mkdir second", "rmdir second && mv away second"},
		"emptied":             {"mkdir away && mv second/* second/.roledav away", "mv away/* away/.roledav second"},
		"another storage":     {"mv second away && mkdir -p second/.roledav && echo X > second/.roledav/mark", "rm -r second && mv away second"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t).fill()
			must(t, s.put("S/deleted", "ann", "x"))
			must(t, s.delete("S/deleted"))
			must(t, s.put("S/moved", "ann", "1"))
			for _, content := range []string{"22", "333"} {
				must(t, s.put("S/moved", "ann", content))
			}
			must(t, s.move("S/moved", "A/moved")) // its versions stay behind
			far := s.stat("S/far").Record
			s.sh("cd .. && " + c.leave)
			if name != "emptied" { // until the next look at the mark, the open folder serves the right files
				is(t, s.Ping(), ErrUnavailable)
				if s.peer != nil {
					is(t, s.peer.Ping(), ErrUnavailable)
				}
			}
			s.allRefuse("S", "S/far")
			contains(t, s.log.String(), "a storage is away")

			equal(t, "the top", s.list(""), "A B S")
			must(t, s.put("A/moved", "cy", "the others go on"))
			equal(t, "their trash", len(s.trashed()), 1)
			s.now = s.now.Add(2 * time.Hour)
			must(t, s.Sweep())
			equal(t, "their trash after the sweep", len(s.trashed()), 0)

			s.sh("cd .. && " + c.back)
			equal(t, "the record", s.stat("S/far").Record, far)
			equal(t, "its trash", len(s.trashed()), 1)
			must(t, s.put("S/far", "cy", "it is back"))
			must(t, s.Sweep())
			equal(t, "versions", len(s.versionsOf("A/moved")), 2)
			s.clean()
		})
	}
}

func TestAMountInsideGoesAwayAndComesBack(t *testing.T) {
	lab.OnlyAlone(t, "a cluster refuses a boundary inside a storage")
	dir, other := t.TempDir(), t.TempDir()
	lab.MountBind(t, other, dir+"/files/B")
	s := openSite(t, dir).fill()
	before := s.describe(nil)
	lab.Unmount(t, s.disk("B"))
	s.allRefuse("B", "B/tmp")
	equal(t, "the folder above", s.list(""), "A B S")
	lab.MountBind(t, other, s.disk("B"))
	equal(t, "with the mount back", s.describe(nil), before)
	s.clean()

	lab.Unmount(t, s.disk("B"))
	must(t, os.Remove(s.disk("B")))
	equal(t, "with the mount point removed", strings.Contains(s.list(""), "B") || s.stat("B/tmp").Exists, false)
}
