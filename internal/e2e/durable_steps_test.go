package e2e

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"roledav/internal/failpoint"
	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// The tests here set the process's one failpoint hook, so none is parallel.

// durableConfig keeps state, files and a second storage below one folder, and syncs.
func durableConfig(data string) string {
	return fmt.Sprintf(`
default_flags = ["view"]
state_dir = "%[1]s/state"

[storage]
path = "%[1]s/files"
keep_versions = 2

[storages.far]
path = "%[1]s/far"

[roles.b]
groups = ["b", "staff"]
root = ["B", "far"]
allow = ["access", "upload", "folders", "trash.empty"]
`, data) + drive.Admins
}

// A folderImage is what a folder holds at one moment.
type folderImage []imagedFile

type imagedFile struct {
	rel      string
	content  []byte // nil for a folder
	modified time.Time
}

func imageOf(dir string) (im folderImage, err error) {
	err = filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err != nil || info.Name() == "ballast" || !info.IsDir() && !info.Mode().IsRegular() {
			return err
		}
		f := imagedFile{rel: path[len(dir):], modified: info.ModTime()}
		if !info.IsDir() {
			f.content, err = os.ReadFile(path)
		}
		im = append(im, f)
		return err
	})
	return im, err
}

func (im folderImage) replace(dir string) error {
	err := os.RemoveAll(dir)
	for i := 0; i < len(im) && err == nil; i++ {
		if f := im[i]; f.content == nil {
			err = os.Mkdir(dir+f.rel, 0o700)
		} else if err = os.WriteFile(dir+f.rel, f.content, 0o600); err == nil {
			err = os.Chtimes(dir+f.rel, f.modified, f.modified)
		}
	}
	return err
}

// A stepRig is a drive that can be put back to any moment.
type stepRig struct {
	*drive.Drive
	t     *testing.T
	data  string
	known string // holds the ids that were there from the start
}

func (r *stepRig) image() folderImage {
	im, err := imageOf(r.data)
	if err != nil {
		r.t.Error(err)
	}
	return im
}

func (r *stepRig) startFrom(im folderImage) {
	r.t.Helper()
	r.Stop()
	if err := im.replace(r.data); err != nil {
		r.t.Fatal(err)
	}
	r.Start()
}

var recordID = regexp.MustCompile(`[0-9a-f]{32}`)

// seen returns every file with its record and history, the trash, and what a colleague is shown.
func (r *stepRig) seen() string {
	r.t.Helper()
	ada, lines := r.As("ada").In(r.t), []string{}
	for folders := []string{"/B", "/far"}; len(folders) > 0; folders = folders[1:] {
		for _, e := range ada.Propfind(folders[0], "1", "D:resourcetype", "id", "owner", "flags", "link").Resources() {
			switch {
			case e.Path == folders[0]:
			case strings.Contains(e.Property("D:resourcetype").XML, "collection"):
				folders, lines = append(folders, e.Path), append(lines, e.Path+"/")
			default:
				line := fmt.Sprintf("%s %q", e.Path, r.ReadDisk(e.Path))
				for _, name := range []string{"id", "owner", "flags", "link"} {
					line += " " + name + "=" + e.Property(name).Text
				}
				if strings.HasSuffix(e.Path, ".odt") {
					for _, v := range ada.Versions(e.Path) {
						line += fmt.Sprintf(" was=%d", v.Size)
					}
				}
				lines = append(lines, line)
			}
		}
	}
	for _, item := range ada.Trash() {
		lines = append(lines, "trash: "+item.Path)
	}
	lines = append(lines, fmt.Sprint("sam sees ", r.As("sam").In(r.t).Names("/B")))
	slices.Sort(lines)
	return recordID.ReplaceAllStringFunc(strings.Join(lines, "\n"), func(id string) string {
		if r.known != "" && !strings.Contains(r.known, id) {
			return "new"
		}
		return id
	})
}

// expect returns which of the states the drive is in.
func (r *stepRig) expect(when string, states ...string) string {
	r.t.Helper()
	got := r.seen()
	if !slices.Contains(states, got) {
		r.t.Fatalf("%s:\n%s\n\nwant:\n%s", when, got, strings.Join(states, "\n\nor:\n"))
	}
	if findings := r.Findings(); len(findings) > 0 {
		r.t.Fatalf("%s, fsck finds %+v", when, findings)
	}
	return got
}

// putBack returns the state if it differs from the one before only in that a save which
// had emptied the document's name is undone, and otherwise that one.
func (r *stepRig) putBack(before string) string {
	document := regexp.MustCompile(`(?m)^/B/doc\.odt .*$`)
	if now := r.seen(); document.FindString(before) == "" && document.FindString(now) == document.FindString(r.known) &&
		!strings.Contains(now, "trash: ") && strings.Count(now, `"by bob"`) == strings.Count(before, `"by bob"`) {
		return now
	}
	return before
}

type oneWrite func(*drive.Client) *drive.Response

func putting(path, content string) oneWrite {
	return func(c *drive.Client) *drive.Response { return c.Put(path, content) }
}

func moving(from, to string) oneWrite {
	return func(c *drive.Client) *drive.Response { return c.Move(from, to) }
}

func copying(from, to string) oneWrite {
	return func(c *drive.Client) *drive.Response { return c.Copy(from, to) }
}

func deleting(path string) oneWrite {
	return func(c *drive.Client) *drive.Response { return c.Delete(path) }
}

// savedByBob is bea's document after any way of saving it.
const savedByBob = `(?m)^/B/doc.odt "by bob" id=[0-9a-f]{32} owner=bea flags=full link=protected was=3 was=2$`

const saveBox = "/B/doc.odt.sb-1a2b3c4d-XyZ123"

var steppedWrites = []struct {
	name, user string
	requests   []oneWrite
	leaves     string // a pattern
}{
	{"PUT a new file", "bob", []oneWrite{putting("/B/new.txt", "new")}, `new.txt "new" id=new owner=bob flags=view`},
	{"PUT onto a file", "bob", []oneWrite{putting("/B/doc.odt", "by bob")}, savedByBob},
	{"COPY a file", "bea", []oneWrite{copying("/B/private.txt", "/far/copy.txt")}, `copy.txt "secret" id=new owner=bea flags= `},
	{"COPY a tree", "bea", []oneWrite{copying("/B/tree", "/B/copy")}, `copy/leaf.txt "leaf" id=new`},
	{"MOVE a file", "bea", []oneWrite{moving("/B/private.txt", "/B/moved.txt")}, `moved.txt "secret" id=\w{32} owner=bea flags= `},
	{"MOVE onto a file", "bea", []oneWrite{moving("/B/doc.odt", "/B/private.txt")}, `(?s)private.txt "333" id=\w{32} owner=bea flags= .*trash: /B/doc.odt`},
	{"MOVE a tree", "bea", []oneWrite{moving("/B/tree", "/B/moved")}, `moved/leaf.txt "leaf" id=\w{32}`},
	{"MOVE a tree to another storage", "bea", []oneWrite{moving("/B/tree", "/far/tree")}, `far/tree/leaf.txt "leaf" id=\w{32}`},
	{"DELETE a tree and restore it", "bea", []oneWrite{deleting("/B/tree"), func(c *drive.Client) *drive.Response {
		return c.API("POST", "/trash/"+c.Trash()[0].ID+"/restore", nil)
	}}, `B/tree/leaf.txt "leaf" id=\w{32}`},
	{"restore a version", "bea", []oneWrite{func(c *drive.Client) *drive.Response {
		return c.API("POST", "/versions/"+c.Versions("/B/doc.odt")[1].ID+"/restore", nil)
	}}, `doc.odt "1" id=\w{32} .* was=3 `},
	{"save like LibreOffice", "bob", []oneWrite{putting("/B/lu1a2b.tmp", "by bob"), moving("/B/lu1a2b.tmp", "/B/doc.odt")}, savedByBob},
	{"save like Word", "bob", []oneWrite{
		putting("/B/~WRD0001.tmp", "by bob"), moving("/B/doc.odt", "/B/~WRL0002.tmp"), moving("/B/~WRD0001.tmp", "/B/doc.odt"), deleting("/B/~WRL0002.tmp"),
	}, savedByBob},
	{"save like vim", "bob", []oneWrite{moving("/B/doc.odt", "/B/doc.odt~"), putting("/B/doc.odt", "by bob"), deleting("/B/doc.odt~")}, savedByBob},
	{"save like macOS", "bob", []oneWrite{
		func(c *drive.Client) *drive.Response { return c.Mkcol(saveBox) }, putting(saveBox+"/new", "by bob"),
		moving("/B/doc.odt", saveBox+"/old"), moving(saveBox+"/new", "/B/doc.odt"), deleting(saveBox),
	}, savedByBob},
	{"save like Explorer", "bob", []oneWrite{deleting("/B/doc.odt"), putting("/B/doc.odt", "by bob")}, savedByBob},
}

// Each step of each request is an I/O error once, and a crash once. What is left is
// the state before or after the request, and from the one before, sending it again works.
func TestEachStepFailsAndCrashes(t *testing.T) {
	lab.OnlyAlone(t, "a crash is a copy of the state folder")
	data, err := os.MkdirTemp("/dev/shm", "roledav") // where some thousand syncs cost nothing
	if err != nil {
		data = t.TempDir()
	}
	t.Cleanup(func() { _ = os.RemoveAll(data) })
	d := drive.Start(t, durableConfig(data), drive.Options{})
	bea := d.As("bea")
	bea.Create("/B/private.txt", "secret", "")
	bea.Create("/B/doc.odt", "1", "full")
	bea.Put("/B/doc.odt", "22").OK()
	bea.Put("/B/doc.odt", "333").OK()
	bea.Patch("/B/doc.odt", drive.Object{"link": "protected"}).OK()
	bea.Mkcol("/B/tree").OK()
	bea.Put("/B/tree/leaf.txt", "leaf").OK()
	d.As("bob").Put("/far/bob.txt", "bob has been here").OK()
	whole := &stepRig{Drive: d, t: t, data: data}
	known, start, began := whole.seen(), whole.image(), d.Now()

	for _, w := range steppedWrites {
		t.Run(w.name, func(t *testing.T) {
			r := &stepRig{Drive: d, t: t, data: data, known: known}
			im, state := start, known
			for i, request := range w.requests {
				im, state = r.failEachStep(fmt.Sprint("request ", i), im, state, func() *drive.Response {
					d.Advance(began.Sub(d.Now())) // Explorer has 15 s for its two requests
					return request(d.As(w.user).In(t))
				})
			}
			if !regexp.MustCompile(w.leaves).MatchString(state) {
				t.Errorf("nothing matches %s in\n%s", w.leaves, state)
			}
		})
	}
}

// failEachStep returns what a crash just after the answer leaves.
func (r *stepRig) failEachStep(what string, start folderImage, before string, send func() *drive.Response) (folderImage, string) {
	r.startFrom(start)
	var crashes []folderImage
	steps := failpoint.During(func(int) error { crashes = append(crashes, r.image()); return nil }, func() { send().OK() })
	answered, after := r.image(), r.seen()
	if steps < 3 || after == before {
		r.t.Fatalf("%s took %d steps and left\n%s", what, steps, after)
	}
	for step := range steps {
		when := fmt.Sprintf("%s, after a crash at step %d", what, step)
		r.startFrom(crashes[step])
		r.expect(when, before, after)

		r.startFrom(start)
		var answer *drive.Response
		failpoint.During(func(n int) error {
			if n == step {
				return syscall.EIO
			}
			return nil
		}, func() { answer = send() })
		when = fmt.Sprintf("after an error at step %d, when %s", step, answer)
		if answer.Status == 500 {
			r.expect(when, before, r.putBack(before))
			answer = send()
		}
		answer.OK()
		r.Restart()
		r.expect(when+", and a restart", after)
	}
	r.startFrom(answered)
	return answered, r.expect(what+", after a crash that followed the answer", after)
}
