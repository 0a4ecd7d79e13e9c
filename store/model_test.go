package store

import (
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// A wanderer makes random changes, through the store and behind its back. Each
// content is written once and names its file's owner, or nobody if it came by hand.
type wanderer struct {
	*site
	files map[string]string // what must be there, by path
	n     int
}

func (w *wanderer) onDisk(p string) string {
	if rest, second := strings.CutPrefix(p, "S/"); second {
		return w.dir + "/second/" + rest
	}
	return w.disk(p)
}

// pick returns a path that is taken or free, in a folder that exists.
func (w *wanderer) pick(t *rapid.T, taken bool) string {
	var fitting []string
	for _, p := range strings.Fields("a b a/a a/b b/a b/b a/a/a a/b/a b/a/a S/a S/b S/a/a S/a/b S/a/a/a") {
		_, missing := os.Lstat(w.onDisk(p))
		if dir, err := os.Stat(filepath.Dir(w.onDisk(p))); err == nil && dir.IsDir() && (missing == nil) == taken {
			fitting = append(fitting, p)
		}
	}
	if len(fitting) == 0 {
		t.Skip("no such path")
	}
	return rapid.SampledFrom(fitting).Draw(t, "path")
}

func (w *wanderer) content(owner string) string {
	w.n++
	return owner + ":" + strings.Repeat(".", w.n)
}

// carry moves the expected files at and below a path, or with no destination drops them.
func (w *wanderer) carry(from, to string) {
	for p, content := range maps.Clone(w.files) {
		if (Path{p}).Within(Path{from}) {
			if delete(w.files, p); to != "" {
				w.files[to+p[len(from):]] = content
			}
		}
	}
}

// deleted leaves out the versions that the store rescues by itself, as it may do in the middle of a delete.
func (w *wanderer) deleted() []Entry {
	return slices.DeleteFunc(w.trashed(), func(e Entry) bool { return e.Deletion.By == "" })
}

func (w *wanderer) actions() map[string]func(*rapid.T) {
	return map[string]func(*rapid.T){
		"create": func(t *rapid.T) {
			p, owner := w.pick(t, false), rapid.SampledFrom([]string{"ann", "bob"}).Draw(t, "owner")
			w.files[p] = w.content(owner)
			must(w.t, w.put(p, owner, w.files[p]))
		},
		"replace": func(t *rapid.T) {
			p := w.pick(t, true)
			if owner, _, isFile := strings.Cut(w.files[p], ":"); isFile {
				w.files[p] = w.content(owner)
				must(w.t, w.put(p, "cy", w.files[p]))
			}
		},
		"mkdir": func(t *rapid.T) { w.mkdirs(w.pick(t, false)) },
		"move": func(t *rapid.T) {
			if from, to := w.pick(t, true), w.pick(t, false); !(Path{to}).Within(Path{from}) {
				must(w.t, w.move(from, to))
				w.carry(from, to)
			}
		},
		"delete": func(t *rapid.T) {
			p := w.pick(t, true)
			w.now = w.now.Add(1)
			must(w.t, w.delete(p))
			w.carry(p, trashMark+w.deleted()[0].Path.s)
		},
		"restore or purge": func(t *rapid.T) {
			deleted := w.deleted()
			if len(deleted) == 0 {
				t.Skip("the trash is empty")
			}
			from, to := deleted[rapid.IntRange(0, len(deleted)-1).Draw(t, "entry")].Path.s, ""
			if rapid.Bool().Draw(t, "restore") {
				to = w.pick(t, false)
				must(w.t, w.move(from, to))
			} else {
				must(w.t, w.destroy(from))
			}
			w.carry(trashMark+from, to)
		},
		"remove by hand": func(t *rapid.T) {
			p := w.pick(t, true)
			must(w.t, os.RemoveAll(w.onDisk(p)))
			w.carry(p, "")
			if rapid.Bool().Draw(t, "seen") {
				w.stat(p)
			}
		},
		"write by hand": func(t *rapid.T) {
			p := w.pick(t, false)
			w.stat(p) // only a file that was seen to be missing loses its record
			if rapid.Bool().Draw(t, "in a folder") {
				must(w.t, os.Mkdir(w.onDisk(p), 0o700))
				p += "/a"
			}
			w.files[p] = w.content("")
			must(w.t, os.WriteFile(w.onDisk(p), []byte(w.files[p]), 0o600))
		},
		"repair": func(*rapid.T) { w.verify() },
	}
}

const trashMark = "deleted:"

func (w *wanderer) verify() {
	for _, f := range w.findings(true) {
		if !strings.Contains(f.Problem, "but is missing on disk") && !strings.HasPrefix(f.Problem, "has no record") {
			w.t.Fatalf("changes on disk do not explain %+v", f)
		}
	}
	w.clean()
	usage := map[string]int64{}
	for p, want := range w.files {
		e := w.stat(strings.TrimPrefix(p, trashMark))
		f, err := w.openFile(e.Path)
		must(w.t, err)
		got, _ := io.ReadAll(f)
		f.Close()
		owner, _, _ := strings.Cut(want, ":")
		equal(w.t, p, fmt.Sprint(e.Owner, " ", string(got)), fmt.Sprint(owner, " ", want))
		if e.Deletion == nil {
			usage[owner] += e.Size
		}
	}
	for _, owner := range []string{"ann", "bob"} {
		equal(w.t, "the usage of "+owner, w.usage("", owner), usage[owner])
	}
}

// shrinking sends failures to rapid, which then looks for a shorter way to them.
type shrinking struct {
	testing.TB
	run *rapid.T
}

func (s shrinking) Fatal(args ...any)                 { s.run.Fatal(args...) }
func (s shrinking) Fatalf(format string, args ...any) { s.run.Fatalf(format, args...) }

func TestRandomChangesHereAndOnDisk(t *testing.T) {
	dir := quickDir(t)
	rapid.Check(t, func(run *rapid.T) {
		must(t, os.RemoveAll(dir))
		databases.Delete(dir)
		w := &wanderer{site: openSite(shrinking{t, run}, dir), files: map[string]string{}}
		defer w.stop()
		run.Repeat(w.actions())
		w.verify()
	})
}
