package store

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"roledav/internal/disk"
	"roledav/internal/failpoint"
	"roledav/internal/lab"
)

// sh runs a script at the top of the main storage, as an administrator would.
func (s *site) sh(script string) {
	s.t.Helper()
	cmd := exec.Command("sh", "-euc", script)
	cmd.Dir = s.disk("")
	if out, err := cmd.CombinedOutput(); err != nil {
		s.t.Fatalf("%s: %v\n%s", script, err, out)
	}
}

// tarKeepsTimes is false on bindfs: libfuse 2 ignores a call that sets only one of a file's times.
func tarKeepsTimes() bool {
	var st unix.Statfs_t
	return unix.Statfs(os.Getenv(testDir), &st) != nil || st.Type != unix.FUSE_SUPER_MAGIC
}

// twinSite has two folders whose files have the same names, sizes and times, and different owners.
func twinSite(t *testing.T) *site {
	s := newSite(t)
	s.mkdirs("now", "now/sub", "next", "next/sub")
	for _, f := range [][2]string{{"now/f", "ann"}, {"now/sub/g", "ann"}, {"next/f", "bob"}, {"next/sub/g", "bob"}} {
		must(t, s.put(f[0], f[1], f[1]))
	}
	must(t, s.on("now", func(tx *Tx, e *Entry) error { return notes.Of(e.ID).Put(tx, "k", "a grant") }))
	return s
}

// looks are the ways in which the store may first meet a change on disk.
var looks = map[string]func(s *site, p string) Record{
	"stat": func(s *site, p string) Record { return s.stat(p).Record },
	"fetch": func(s *site, p string) (r Record) {
		must(s.t, s.View(func(tx *Tx) error {
			e, err := tx.Fetch(Path{p})
			if err == nil {
				r = e.Record
			}
			return err
		}))
		return r
	},
	"a listing for ann": func(s *site, p string) (r Record) {
		must(s.t, s.View(func(tx *Tx) error {
			r = Record{}
			entries, err := tx.List(&Entry{Path: Path{p}.Parent()}, func(e *Entry) bool { return e.Owner == "ann" })
			if slices.ContainsFunc(entries, func(e Entry) bool { return e.Path.s == p }) {
				r.Owner = "ann"
			}
			return err
		}))
		return r
	},
	"a repair":  func(s *site, p string) Record { s.findings(true); return s.stat(p).Record },
	"a restart": func(s *site, p string) Record { must(s.t, s.start()); return s.stat(p).Record },
	"a restore": func(s *site, p string) Record {
		must(s.t, only(s.Restore(s.backup())))
		return s.stat(p).Record
	},
	"an upload beside it": func(s *site, p string) Record {
		s.putChecked(Path{p}.Parent().child("new").s)
		equal(s.t, "the upload's owner", s.stat(Path{p}.Parent().child("new").s).Owner, "cy")
		return s.stat(p).Record
	},
	"a move to another storage": func(s *site, p string) Record {
		must(s.t, s.move("now", "S/now"))
		return s.stat("S/" + p).Record
	},
}

// putChecked looks at the folder first, as a server does.
func (s *site) putChecked(p string) {
	s.t.Helper()
	must(s.t, s.staged(p, "new", func(st *Staged) error {
		return s.on(Path{p}.Parent().s, func(tx *Tx, _ *Entry) error { return only(tx.Create(Path{p}, st, Record{Owner: "cy"})) })
	}))
}

func TestWhatTakesANameOnDisk(t *testing.T) {
	for _, c := range []struct{ script, file, owner string }{
		{"rm -r now && mv next now", "now/f", ""},
		{"rm -r now && mv next now", "now/sub/g", ""},
		{"mv now old && mv next now && mv old next", "now/f", ""},
		{"mv next/f now/f", "now/f", ""},
		{"ln -f next/f now/f", "now/f", ""},
		{"mv next/f now/f && echo more >> now/f", "now/f", ""},
		{"mv now old && mkdir now && echo new > now/f", "now/f", ""},
		{"mv now old && cp -a old now && echo different > now/f", "now/f", ""},

		{"echo edited >> now/f", "now/f", "ann"},
		{"echo saved > now/.f.tmp && mv now/.f.tmp now/f", "now/f", "ann"},
		{"mv now/f now/f~ && echo saved > now/f", "now/f", "ann"},
		{"mv now old && cp -a old now && rm -r old", "now/sub/g", "ann"},
		{"mv now old && tar c -C old . > ../now.tar && mkdir now && tar xf ../now.tar -C now", "now/f", "ann"},
	} {
		t.Run(c.script+", "+c.file, func(t *testing.T) {
			if strings.Contains(c.script, "tar ") && !tarKeepsTimes() {
				t.Skip("tar loses times here")
			}
			for name, look := range looks {
				s := twinSite(t)
				if strings.Contains(c.script, "echo more") && name == "a repair" && s.stat("now/f").onDisk.Born == 0 {
					continue // with no birth time, and the other record retired first, it is just an inode that is used again
				}
				s.sh(c.script)
				equal(t, "the owner after "+name, look(s, c.file).Owner, c.owner)
				if name != "a move to another storage" {
					equal(t, "the owner at the next look after "+name, s.stat(c.file).Owner, c.owner)
				}
				s.findings(true)
				s.clean()
				s.stop()
			}
		})
	}
}

func TestAnotherFolderGetsNoRows(t *testing.T) {
	for script, want := range map[string]bool{"rm -r now && mv next now": false, "mv now old && mkdir now": false, "mv now old && cp -a old now": true} {
		s := twinSite(t)
		id := s.stat("now").ID
		s.sh(script)
		equal(t, "found by its id after "+script, s.locate(id).Exists, want)
		s.putChecked("now/new")
		equal(t, "its row after "+script, strings.Contains(s.describe(nil), "a grant"), want)
	}
}

func TestANewFolderIsKnownAtOnce(t *testing.T) {
	s := newSite(t)
	must(t, s.on("box", func(tx *Tx, e *Entry) error { return only(tx.Mkdir(e.Path, Record{Owner: "ann"})) }))
	s.sh("mkdir other && echo x > other/f && mv -T other box")
	equal(t, "the other folder's owner", s.stat("box").Owner, "")
}

func TestAReplacedFileHasANewTag(t *testing.T) {
	s := twinSite(t)
	s.writeOnDisk("unregistered", "abc")
	for _, p := range []string{"now/f", "unregistered"} {
		before := s.stat(p)
		s.sh(fmt.Sprintf("printf xyz > tmp && touch -r %s tmp && mv tmp %[1]s", p))
		after := s.stat(p)
		equal(t, "the size, the time and the id", after.Size == before.Size && after.Modified.Equal(before.Modified) && after.ID == before.ID, true)
		equal(t, "the tag of "+p+" is new", after.ETag() != before.ETag(), true)
		equal(t, "the tag once that is recorded", s.stat(p).ETag(), after.ETag())
	}
}

func TestACopiedStorageKeepsEverything(t *testing.T) {
	lab.Need(t, "rsync", "rsync")
	for _, copyTo := range []string{"rsync -aH ./ %s", "mkdir %[1]s && tar c . | tar x -C %[1]s"} {
		if strings.Contains(copyTo, "tar ") && !tarKeepsTimes() {
			continue
		}
		for _, running := range []bool{false, true} {
			s := twinSite(t).fill()
			s.mkdirs("empty")
			s.sh("printf ANN > now/f") // and nobody has seen that
			before, tag := s.describe(nil), s.stat("A/doc").ETag()
			if !running {
				s.stop()
			}
			s.sh(fmt.Sprintf(copyTo, "../copy") + " && cd .. && mv files old && mv copy files && rm -r old")
			if !running {
				must(t, s.start())
			}
			must(t, s.Reach(Path{}))
			must(t, s.Sweep())
			equal(t, "after "+copyTo, s.describe(nil), before)
			equal(t, "the tag", s.stat("A/doc").ETag(), tag)
			s.clean()
			s.sh("rm -r now && mv next now")
			equal(t, "the owner after a swap in the copy", s.stat("now/f").Owner, "")
		}
	}
}

// forgetIdentities makes the records what format 1 had.
func (s *site) forgetIdentities() {
	writes := map[string][]byte{formatKey: []byte("1")}
	must(s.t, s.observe(func(tx *Tx) error {
		tx.scan("", func(key, value []byte) bool {
			var r Record
			if kind := string(key[:1]); kind == keyIdentity || strings.HasPrefix(string(key), keyMeta+"epoch/") {
				writes[string(key)] = nil
			} else if kind == keyEntry && r.decode(value, "") {
				r.identity = disk.Identity{}
				writes[string(key)] = r.encode()
			}
			return true
		})
		return nil
	}))
	s.tamper(writes)
}

func TestIdentitiesAreLearnedWhereverThatIsCutShort(t *testing.T) {
	s := twinSite(t)
	for i := range learnBatch + 1 {
		s.writeOnDisk(fmt.Sprint("many/", i), "")
	}
	s.findings(true)
	before := s.describe(nil)
	for failing, steps := 0, 1; failing < steps; failing++ {
		s.forgetIdentities()
		s.stop()
		steps = failpoint.During(func(step int) error {
			if step >= failing {
				return syscall.EIO
			}
			return nil
		}, func() { _ = s.start(); s.stop() }) + 1
		steps = min(steps, 7) // a failure may be followed by tries that fail as well
		must(t, s.start())
		unknown := 0
		must(t, s.observe(func(tx *Tx) error {
			tx.scan(keyEntry, func(_, value []byte) bool {
				if r := new(Record); r.decode(value, "") && r.identity.Epoch == 0 {
					unknown++
				}
				return true
			})
			return nil
		}))
		equal(t, fmt.Sprint("records with no identity after a failure at step ", failing), unknown, 0)
		equal(t, "the site", s.describe(nil), before)
	}
	s.clean()
}

// adopt rejoins all that was renamed, each folder before what it holds.
func (s *site) adopt(folder string) {
	s.t.Helper()
	must(s.t, s.ReadDir(Path{folder}, func(p Path, isFolder bool) error {
		err := s.on(p.s, func(tx *Tx, e *Entry) error { return only(tx.RejoinRenamed(e)) })
		if isFolder {
			s.adopt(p.s)
		}
		return err
	}))
}

func TestWhatWasRenamedOnDiskRejoins(t *testing.T) {
	for script, renames := range map[string][]string{
		"mv now closed":                              {"\nnow", "\nclosed"},
		"mv now/f next/h":                            {"\nnow/f", "\nnext/h"},
		"mv now zz && mv next now":                   {"\nnow", "\nzz", "\nnext", "\nnow"},
		"mv now old && mv next now && mv old next":   {"\nnow", "\nnext", "\nnext", "\nnow"},
		"mv now/f x && mv next/f now && mv x next/f": {"\nnow/f", "\nnext/f", "\nnext/f", "\nnow/f"},
	} {
		for first, look := range map[string]func(*site){"nothing": func(*site) {}, "a listing": func(s *site) { s.list("") }, "a repair": func(s *site) { s.findings(true) }} {
			s := twinSite(t)
			want := strings.Split(strings.NewReplacer(renames...).Replace("\n"+s.withoutUsage()), "\n")[1:]
			slices.Sort(want)
			s.sh(script)
			look(s)
			s.adopt("")
			equal(t, fmt.Sprintf("after %s, %s and adopt", script, first), s.withoutUsage(), strings.Join(want, "\n"))
			equal(t, "ann's usage", s.usage("", "ann"), 6)
			s.clean()
		}
	}
}

func (s *site) withoutUsage() string {
	lines := strings.Split(s.describe(nil), "\n")
	for i := range lines {
		lines[i], _, _ = strings.Cut(lines[i], " map[")
	}
	return strings.Join(lines, "\n")
}

func TestANewFileRejoinsNoDeletedOne(t *testing.T) {
	s := twinSite(t)
	s.sh("rm -r now && mkdir new && echo other > new/f && echo other > g") // on ext4 and XFS, with the same inodes
	s.adopt("")
	equal(t, "owners", s.stat("new/f").Owner+s.stat("g").Owner+fmt.Sprint(s.stat("new").ID.IsZero()), "true")
}

func TestNamesThatAreNotUTF8AreNoted(t *testing.T) {
	s := newSite(t)
	must(t, s.put("\xdcbersicht", "ann", "x"))
	found := s.findings(false)
	equal(t, "findings", len(found) == 1 && found[0].Harmless && found[0].Path == "\xdcbersicht", true)
}

func TestReadDirVisitsEachNameOnce(t *testing.T) {
	s := newSite(t)
	must(t, os.Mkdir(s.disk("d"), 0o700))
	for i := range 300 {
		must(t, os.WriteFile(filepath.Join(s.disk("d"), fmt.Sprint(i)), nil, 0o600))
	}
	var seen []string
	must(t, s.ReadDir(Path{"d"}, func(p Path, _ bool) error { seen = append(seen, p.Name()); return nil }))
	equal(t, "the names", strings.Join(seen, " "), s.list("d"))
	is(t, s.ReadDir(Path{"d"}, func(Path, bool) error { return os.ErrInvalid }), os.ErrInvalid)
}
