package store

import (
	"flag"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"roledav/internal/disk"
	"roledav/internal/lab"
)

// crossingOperations are run by the tests of each step. They take the way that a known boundary leads to.
var crossingOperations = []operation{
	{name: "replace across a boundary", do: func(s *site) error {
		s.crossings.add(crossing{Path{private}, Path{"B"}})
		s.crossings.add(crossing{Path{"B"}, Path{private}})
		return s.put("B/tmp", "cy", "fresh")
	}},
	{name: "move a folder that cannot be renamed", do: func(s *site) error {
		s.crossings.add(crossing{Path{"A/sub"}, Path{"B"}})
		s.crossings.add(immovable(Path{"A/sub"}))
		return s.move("A/sub", "B/sub")
	}},
}

// A layout makes a filled site whose folder B, at least, lies beyond a boundary.
var layouts = map[string]func(t *testing.T) func(t *testing.T) *site{
	"Btrfs subvolumes": func(t *testing.T) func(*testing.T) *site {
		return onDisk(lab.MountBtrfs(t), func(t *testing.T, files string) {
			lab.Btrfs(t, "subvolume", "create", files+"/A")
			lab.Btrfs(t, "subvolume", "create", files+"/B")
		})
	},
	"XFS projects": func(t *testing.T) func(*testing.T) *site {
		return onDisk(lab.MountXFS(t), func(t *testing.T, files string) {
			for id, name := range map[string]string{"1": "/A", "2": "/B"} {
				must(t, os.Mkdir(files+name, 0o700))
				lab.MakeProject(t, files+name, id)
			}
		})
	},
	"a mount inside": func(t *testing.T) func(*testing.T) *site {
		return onDisk(quickDir(t), func(t *testing.T, files string) { lab.MountBind(t, quickDir(t), files+"/B") })
	},
	"mergerfs": func(t *testing.T) func(*testing.T) *site {
		return onDisk(quickDir(t), func(t *testing.T, files string) {
			one, other := quickDir(t), quickDir(t)
			must(t, os.Mkdir(one+"/A", 0o700))
			must(t, os.Mkdir(other+"/B", 0o700))
			lab.MountMergerfs(t, one, other, files)
		})
	},
	"overlayfs": func(*testing.T) func(*testing.T) *site {
		return func(t *testing.T) *site {
			s := newSite(t).fill()
			s.stop()
			must(t, os.Rename(s.disk(""), s.dir+"/lower"))
			lab.MountOverlay(t, s.dir+"/lower", s.disk(""))
			must(t, s.start())
			return s
		}
	},
}

func onDisk(top string, prepare func(t *testing.T, files string)) func(*testing.T) *site {
	return func(t *testing.T) *site {
		dir, err := os.MkdirTemp(top, "")
		must(t, err)
		must(t, os.Mkdir(dir+"/files", 0o700))
		prepare(t, dir+"/files")
		return openSite(t, dir).fill()
	}
}

var ids = regexp.MustCompile(`[0-9a-f]{32}`)

// resultOf describes a site after an operation, whatever ids it drew.
func resultOf(s *site, op operation) string {
	before := s.describe(nil)
	must(s.t, op.do(s))
	after := s.describe(&before)
	s.clean()
	for _, f := range s.image() {
		if strings.Contains(f.rel, disk.Private+"-") || strings.Contains(f.rel, "/staging/") {
			s.t.Errorf("%s is left", f.rel)
		}
	}
	must(s.t, s.start())
	equal(s.t, "after a restart", s.describe(&before), after)
	lines := strings.Split(ids.ReplaceAllString(after, "ID"), "\n")
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

func TestOperationsAcrossBoundaries(t *testing.T) {
	want := map[string]string{}
	for _, op := range operations {
		want[op.name] = resultOf(newSite(t).fill(), op)
	}
	for name, layout := range layouts {
		t.Run(name, func(t *testing.T) {
			filled, ran, crossed := layout(t), false, 0
			for _, op := range operations {
				t.Run(op.name, func(t *testing.T) {
					s := filled(t) // skips if the layout cannot be made here
					ran = true
					first := s.Store
					equal(t, "the outcome", resultOf(s, op), want[op.name])
					crossed += len(first.crossings.known)
				})
			}
			if ran && crossed == 0 {
				t.Error("no rename met a boundary")
			}
		})
	}
}

func TestAMoveAcrossABoundaryIsLikeARename(t *testing.T) {
	lab.OnlyAlone(t, "a cluster refuses a boundary inside a storage")
	s := layouts["a mount inside"](t)(t)
	s.mkdirs("A/sub/empty")
	must(t, s.on("A/sub/empty", func(tx *Tx, e *Entry) error { return notes.Of(e.ID).Put(tx, "k", "a grant") }))
	lab.Need(t, "setfacl", "acl")
	s.sh("cd A/sub && ln -s deep link && mkfifo pipe && chown 7:8 deep && chmod 604 deep && setfacl -m u:9:r deep && chmod 2751 .")
	const show = "stat -c '%N %A %u %g' . * && stat -c %y deep && getfacl -n deep"
	s.sh("cd A/sub && (" + show + ") > ../../../before")
	tag := s.stat("A/sub/deep").ETag()
	must(t, s.move("A/sub", "B/sub"))
	s.sh("cd B/sub && (" + show + ") | diff ../../../before -")
	equal(t, "the tag", s.stat("B/sub/deep").ETag(), tag)
	contains(t, s.describe(nil), "a grant")
	s.clean()
}

func TestAHiddenNameWithNoPointerIsFound(t *testing.T) {
	s := newSite(t).fill()
	temp := tempBeside(Path{"B/x"})
	s.writeOnDisk(temp.s, "after a loss of power")
	equal(t, "the listing", s.list("B"), "tmp")
	is(t, only(ParsePath(temp.s)), ErrPrivate)
	found := s.findings(true)
	equal(t, "the finding", len(found) == 1 && found[0].Path == temp.s && found[0].Repaired, true)
	s.clean()
}

// testDir names a folder in which the sites lie, in place of memory.
const testDir = "ROLEDAV_TEST_DIR"

var everyStep = flag.Bool("every-step", false, "try every step of each write also in a cluster, and on Btrfs, XFS and FUSE")

// TestOnOtherFileSystems runs the package's tests again.
func TestOnOtherFileSystems(t *testing.T) {
	lab.OnlyAlone(t, "a cluster's file system is a shared one")
	skip := "OnOtherFileSystems|Cluster|Boundar|MountInside|OrderOfSyncs|DamagedRecords"
	if !*everyStep {
		skip += "|EachStep"
	}
	for name, mount := range map[string]func(testing.TB) string{
		"Btrfs": lab.MountBtrfs,
		"XFS":   lab.MountXFS,
		"FUSE": func(t testing.TB) string {
			dir := t.TempDir()
			lab.MountFUSE(t, quickDir(t), dir)
			return dir
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cmd := exec.Command(os.Args[0], "-test.skip="+skip, "-test.timeout=0", "-rapid.checks=10", "-rapid.nofailfile")
			cmd.Env = append(os.Environ(), testDir+"="+mount(t))
			if out, err := cmd.CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, out)
			}
		})
	}
}
