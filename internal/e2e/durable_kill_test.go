package e2e

import (
	"crypto/sha256"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"roledav/internal/lab/drive"
)

var kills = flag.Int("kills", 25, "how often TestKilledUnderWriters kills the server")

// A keptFile is what a writer has been promised of one file.
type keptFile struct {
	id, flags string    // the id is empty until it has been seen
	sums      [3]string // of the content, then of the versions that are kept
}

// keptFiles are by path, with trashedAt in front for those in the trash.
type keptFiles map[string]keptFile

const trashedAt = "trash:"

func contentSum(content string) string { return fmt.Sprintf("%.8x", sha256.Sum256([]byte(content))) }

// A killedWriter works in folders of its own, one request at a time, so after a
// kill its files are as before its last request or as after it.
type killedWriter struct {
	*drive.Client
	tree         string // a folder that moves about, between the storages too
	files        keptFiles
	nextTree     string
	next         keptFiles // if the request under way takes effect
	names, whole int
}

func (w *killedWriter) tops() []string { return []string{"/B/" + w.Name, "/far/" + w.Name} }

// newName never repeats itself, since a name that was just deleted would bring its file back.
func (w *killedWriter) newName(folders ...string) string {
	w.names++
	return fmt.Sprintf("%s/n%d", folders[rand.IntN(len(folders))], w.names)
}

// plan chooses a request, and notes in next what it will do. The method is empty if no server told it what it needs for that.
func (w *killedWriter) plan() (method, target, body string, headers []string) {
	w.next, w.nextTree = maps.Clone(w.files), w.tree
	fresh := w.newName(append(w.tops(), w.tree)...)
	content := strings.Repeat(fmt.Sprint(w.Name, w.names, "\n"), 1+rand.IntN(1<<rand.IntN(15)))
	to := func(p string) []string { return []string{"Destination: " + drive.Href(p)} }
	if len(w.files) < 3 {
		w.next[fresh] = keptFile{flags: "view", sums: [3]string{contentSum(content)}}
		return "PUT", drive.Href(fresh), content, nil
	}
	name := slices.Collect(maps.Keys(w.files))[rand.IntN(len(w.files))]
	f := w.files[name]
	if was, deleted := strings.CutPrefix(name, trashedAt); deleted {
		id, answered := w.trashID(was)
		if !answered {
			return "", "", "", nil
		}
		delete(w.next, name)
		if len(w.files) > 4 || !slices.Contains(w.tops(), path.Dir(was)) {
			return "DELETE", "/api/v1/trash/" + id, "", nil
		}
		w.next[was] = f
		return "POST", "/api/v1/trash/" + id + "/restore", "", nil
	}
	switch choice := rand.IntN(10); {
	case choice == 0 && len(w.files) < 6:
		w.next[fresh] = keptFile{flags: strings.TrimSuffix(f.flags, "attach"), sums: [3]string{f.sums[0]}}
		return "COPY", drive.Href(name), "", to(fresh)
	case choice <= 1:
		delete(w.next, name)
		w.next[trashedAt+name] = f
		return "DELETE", drive.Href(name), "", nil
	case choice <= 3:
		delete(w.next, name)
		w.next[fresh] = f
		return "MOVE", drive.Href(name), "", to(fresh)
	case choice == 4:
		w.nextTree = w.newName(w.tops()...)
		for p, f := range w.files {
			if path.Dir(p) == w.tree {
				delete(w.next, p)
				w.next[w.nextTree+"/"+path.Base(p)] = f
			}
		}
		return "MOVE", drive.Href(w.tree), "", to(w.nextTree)
	case choice == 5:
		f.flags = map[string]string{"view": "attach", "attach": "view", "": "view"}[f.flags]
		w.next[name] = f
		return "PATCH", "/api/v1" + drive.Query("/files", "path", name), `{"flags":["` + f.flags + `"]}`, []string{"Content-Type: application/json"}
	}
	f.sums = [3]string{contentSum(content), f.sums[0], f.sums[1]}
	w.next[name] = f
	return "PUT", drive.Href(name), content, nil
}

// trashID gives an id that no request accepts if the trash lacks the file.
func (w *killedWriter) trashID(was string) (id string, answered bool) {
	var trash struct{ Items []drive.Item }
	answer, err := w.Try("GET", "/api/v1/trash", nil)
	if err != nil || answer.Status == 503 {
		return "", false
	}
	_ = json.Unmarshal([]byte(answer.Body), &trash) // it then lacks the file
	for _, item := range trash.Items {
		if item.Path == was {
			return item.ID, true
		}
	}
	return "not-in-the-trash", true
}

// write goes on until a request gets no answer.
func (w *killedWriter) write(answered func()) {
	for {
		method, target, body, headers := w.plan()
		if method == "" {
			return
		}
		var reader io.Reader
		if body != "" {
			reader = strings.NewReader(body)
		}
		answer, err := w.Try(method, target, reader, headers...)
		if err != nil || !answer.Is(200, 201, 204) {
			return
		}
		w.files, w.tree = w.next, w.nextTree
		answered()
	}
}

// look reads all the writer's files and versions back.
func (w *killedWriter) look(t *testing.T) (found keptFiles, tree string) {
	found = keptFiles{}
	for folders := w.tops(); len(folders) > 0; folders = folders[1:] {
		for _, e := range w.Propfind(folders[0], "1", "D:resourcetype", "id", "owner", "flags").Resources() {
			switch {
			case e.Path == folders[0]:
			case strings.Contains(e.Property("D:resourcetype").XML, "collection"):
				folders, tree = append(folders, e.Path), tree+e.Path
			case e.Property("owner").Text != w.Name:
				t.Fatalf("%s belongs to %q", e.Path, e.Property("owner").Text)
			default:
				f := keptFile{id: e.Property("id").Text, flags: e.Property("flags").Text}
				f.sums[0] = contentSum(w.Get(e.Path).OK().Body)
				for i, v := range w.Versions(e.Path) {
					f.sums[1+i] = contentSum(w.API("GET", "/versions/"+v.ID+"/content", nil).OK().Body)
				}
				found[e.Path] = f
			}
		}
	}
	for _, item := range w.Trash() {
		found[trashedAt+item.Path] = keptFile{}
	}
	return found, tree
}

// settle accepts the files as they are now, if that is as before or after the last request.
func (w *killedWriter) settle(t *testing.T, kill int) {
	found, tree := w.look(t)
	fits := func(promised keptFiles) bool {
		for p, f := range found {
			want, ok := promised[p]
			if strings.HasPrefix(p, trashedAt) {
				f = want // it is read when it comes back
			} else if want.id == "" {
				want.id = f.id
			}
			if !ok || f != want {
				return false
			}
			found[p] = f
		}
		return len(found) == len(promised)
	}
	switch {
	case tree == w.tree && fits(w.files):
	case tree == w.nextTree && fits(w.next):
		w.whole++
	default:
		t.Fatalf("after kill %d, %s has\n%s %v\nwant\n%s %v\nor\n%s %v", kill, w.Name, tree, found, w.tree, w.files, w.nextTree, w.next)
	}
	w.files, w.tree = found, tree
}

func TestKilledUnderWriters(t *testing.T) {
	t.Parallel()
	killUnderWriters(t, drive.Prepare(t, durableConfig("$DIR"), drive.Options{}), *kills, func() {})
}

// killUnderWriters calls whileDead between each kill and the next start.
func killUnderWriters(t *testing.T, d *drive.Drive, kills int, whileDead func()) {
	server := d.Spawn()
	var writers []*killedWriter
	for _, name := range []string{"bea", "bob", "sam", "sue", "sid", "sol"} {
		w := &killedWriter{Client: d.As(name), tree: "/B/" + name + "/tree", files: keptFiles{}}
		for _, folder := range append(w.tops(), w.tree) {
			w.Mkcol(folder).OK()
		}
		writers = append(writers, w)
	}
	var answered atomic.Int64
	for kill := 1; kill <= kills && !t.Failed(); kill++ {
		var wg sync.WaitGroup
		last, running := answered.Load()+1+rand.Int64N(60), server
		for _, w := range writers {
			wg.Go(func() {
				w.write(func() {
					if answered.Add(1) == last {
						time.AfterFunc(rand.N(3*time.Millisecond), func() { running.Signal(syscall.SIGKILL) })
					}
				})
			})
		}
		if wg.Wait(); answered.Load() < last {
			t.Fatalf("the writers stopped before the kill\n%s", server.Log())
		}
		d.Stop()
		whileDead()
		server = d.Spawn()
		d.Visitor().Visit("/readyz").OK()
		// First, since reading would put some faults right.
		d.Run("fsck").Want(0)
		for _, w := range writers {
			w.settle(t, kill)
		}
	}
	whole := 0
	for _, w := range writers {
		whole += w.whole
	}
	t.Logf("%d kills: %d answered writes kept; of %d unanswered ones, %d were whole and the rest absent",
		kills, answered.Load(), kills*len(writers), whole)
}
