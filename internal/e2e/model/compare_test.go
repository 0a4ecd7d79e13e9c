package model

import (
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"roledav/internal/lab/drive"
)

func (r *run) touch(places ...string) { r.touched = append(r.touched, places...) }

// compare checks what actors see: everything, or the folders that the step touched.
func (r *run) compare(actors []*actor, everywhere bool) {
	if !everywhere && len(r.touched) == 0 {
		return
	}
	r.learn()
	var folders []*node
	for _, it := range where(r.everything(), item.isFolder) {
		if everywhere || slices.ContainsFunc(r.touched, func(p string) bool { return it.place == dir(p) || within(it.place, p) }) {
			folders = append(folders, it.node)
		}
	}
	if r.changed || everywhere {
		r.compareDisk()
	}
	for _, a := range where(actors, func(a *actor) bool { return r.gate(a) == 0 }) {
		for _, folder := range folders {
			if r.sees(a, folder.here()) {
				q := r.listing(folder.place())
				r.checkListing(a, folder, q, r.send(a, q))
			}
		}
		if everywhere {
			r.compareRoots(a)
			r.compareTrash(a)
			r.checkAttachments(a, r.attachments, r.send(a, r.api(http.MethodGet, "/attachments?node="+page, nil)))
		}
	}
	r.checkLeaks()
}

func (r *run) same(got, want []string, answer fmt.Stringer) {
	r.t.Helper()
	r.between(got, want, nil, answer)
}

// between fails unless got holds all of want, and besides only what is optional.
func (r *run) between(got, want, optional []string, answer fmt.Stringer) {
	r.t.Helper()
	surplus, missing := slices.Clone(got), []string{}
	for i, line := range slices.Concat(want, optional) {
		if at := slices.Index(surplus, line); at >= 0 {
			surplus = slices.Delete(surplus, at, at+1)
		} else if i < len(want) {
			missing = append(missing, line)
		}
	}
	if len(surplus)+len(missing) > 0 {
		r.t.Fatalf("surplus: %q\nmissing: %q\nin %.300s", surplus, missing, answer)
	}
}

// learn fetches the ids that the server gave to new files, versions and entries of the trash.
func (r *run) learn() {
	for _, it := range r.files() {
		if it.id == "" && it.owner != "" {
			if it.id = r.root.client.File("/" + it.place).ID; it.id == "" || slices.Contains(r.tokens, it.id) {
				r.t.Fatalf("%s should have a new id, but has %q", it.place, it.id)
			}
			r.tokens = append(r.tokens, it.id)
		}
		if slices.Contains(r.touched, it.place) && it.owner != "" {
			r.learnVersions(it)
		}
	}
	if len(r.touched) > 0 {
		r.learnTrash()
	}
}

const listedProperties = `<propfind xmlns="DAV:" xmlns:r="urn:roledav"><prop><resourcetype/><getcontentlength/><lockdiscovery/>` +
	`<r:id/><r:owner/><r:flags/><r:link/><note xmlns="urn:example"/></prop></propfind>`

func (r *run) listing(place string) request {
	if r.chance(70) {
		return r.apiAt("/files", place)
	}
	return r.dav("PROPFIND", place, listedProperties, "Depth: 1")
}

// A record is what every route must say of a file.
func record(place, id, owner, flags, link, size string) string {
	if owner == "" {
		id = "" // whether an unregistered file has one is not specified; it gets one with a version
	}
	return fmt.Sprintf("%s id=%s owner=%s flags=%s link=%s size=%s", place, id, owner, flags, link, size)
}

func (w *world) record(n *node) string {
	owner := n.owner
	if owner != "" && owner == w.gone && !w.disabled {
		owner += " (gone)"
	}
	return record(n.place(), n.id, owner, strings.Join(n.flags, " "), n.link, fmt.Sprint(len(n.content)))
}

type apiFile struct {
	drive.File
	Folder bool
	Items  []apiFile
}

// What a listing's "can" is compared on. The others depend on where a file would go or what it would become.
var plainPermissions = words("file.read file.write file.delete file.attach file.properties file.share file.chown version.read version.remove")

func (r *run) describe(f apiFile) string {
	if f.Path != r.name(r.placeOf(f.Path)) {
		r.t.Fatalf("%s is not given by its innermost root", f.Path)
	}
	if f.Folder {
		return r.placeOf(f.Path)
	}
	can := common(plainPermissions, f.Can)
	if f.Owner == "" {
		can = nil
	}
	return fmt.Sprint(record(r.placeOf(f.Path), f.ID, f.Owner, strings.Join(f.Flags, " "), f.Link, fmt.Sprint(f.Size)),
		" title=", f.Title, " stage=", f.Labels["stage"], " can=", can)
}

func (r *run) description(a *actor, n *node) string {
	if n.isFolder() {
		return n.place()
	}
	stage := ""
	if r.stages {
		stage = n.stage
	}
	can := where(plainPermissions, func(p string) bool { return n.owner != "" && r.mayStore(a, n.here(), p) })
	return fmt.Sprint(r.record(n), " title=", n.title, " stage=", stage, " can=", can)
}

// checkListing holds the answer to a listing request against the model. Of a file, it is the file alone.
func (r *run) checkListing(a *actor, n *node, q request, answer *drive.Response) {
	r.t.Helper()
	nodes := append(r.listed(a, n), n)
	var got, want []string
	if q.method == http.MethodGet {
		self := drive.Decode[apiFile](answer.Want(http.StatusOK))
		for _, f := range append(self.Items, self) {
			got = append(got, r.describe(f))
		}
		for _, n := range nodes {
			want = append(want, r.description(a, n))
		}
		r.same(got, want, answer)
		return
	}
	for _, res := range answer.Resources() {
		text := func(name string) string { return res.Property(name).Text }
		line := r.placeOf(res.Path)
		if !strings.Contains(res.Property("D:resourcetype").XML, "collection") {
			line = record(line, text("id"), text("owner"), text("flags"), text("link"), text("D:getcontentlength")) + " note=" + text("{urn:example}note")
		}
		got = append(got, fmt.Sprint(line, " locks=", strings.Count(res.Property("D:lockdiscovery").XML, "activelock>")/2))
	}
	for _, n := range nodes {
		line := n.place()
		if !n.isFolder() {
			line = r.record(n) + " note=" + n.note
		}
		want = append(want, fmt.Sprint(line, " locks=", len(r.locksOn(n.place()))))
	}
	r.same(got, want, answer)
}

// compareRoots checks the top of the drive.
func (r *run) compareRoots(a *actor) {
	var got, want, optional []string
	answer := r.send(a, request{"PROPFIND", "/dav/", "", []string{"Depth: 1"}})
	for _, res := range answer.Resources()[1:] {
		got = append(got, res.Path)
	}
	own := (&setup{roles: r.rolesOf(a.user)}).roots()
	for _, place := range r.visited(a.user) {
		own = append(own, r.entrance(place))
	}
	for _, it := range r.everything() {
		switch {
		case !r.sees(a, it):
		case a.user == admin && homeOf(it.place) != "":
			optional = append(optional, "/home", "/"+it.place)
		case slices.Contains(own, it.place), dir(it.place) == "" && (a.user == admin || homeOf(it.place) != ""):
			want = append(want, r.name(it.place))
		}
	}
	r.between(got, want, optional, answer)
}

type label string

func (l label) String() string { return string(l) }

// compareDisk checks every file's content, and that nothing else is there.
func (r *run) compareDisk() {
	var got, want []string
	for _, top := range r.top.entries() {
		root := r.disk(top.name)
		r.must(filepath.WalkDir(root, func(file string, e fs.DirEntry, err error) error {
			if err != nil {
				return err
			}
			if e.Name() == ".roledav" {
				return fs.SkipDir
			}
			var content []byte
			if !e.IsDir() {
				content, err = os.ReadFile(file)
			}
			got = append(got, path.Join(top.name, file[len(root):])+" "+string(content))
			return err
		}))
	}
	for _, it := range r.everything() {
		want = append(want, it.place+" "+it.content)
	}
	r.same(got, want, label("the files on the disk"))
}

func (r *run) disk(place string) string { return r.d.Disk(strings.Replace(place, "~", "home/", 1)) }
