package e2e

import (
	"slices"
	"strings"
	"testing"
	"time"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

func TestAPIMe(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide+`quota = "1kB"`, drive.Options{})
	type usage struct {
		Name        string
		Used, Quota int64
	}
	type me struct {
		Name         string
		FullName     string `json:"full_name"`
		Admin        bool
		Roles, Roots []string
		Usage        []usage
		DavURL       string `json:"dav_url"`
	}
	dual := d.As("dual")
	dual.Put("/C/a.txt", "12345").Want(201)
	apiEqual(t, "/me", drive.Decode[me](apiGet(dual, "/me").Want(200)), me{
		Name: "dual", FullName: lab.FullName("dual"), Roles: []string{"b", "c"}, Roots: []string{"B", "C"},
		Usage: []usage{{"B", 0, 0}, {"C", 5, 1000}}, DavURL: d.URL + "/dav/",
	})
	apiEqual(t, "ada is an admin", drive.Decode[me](apiGet(d.As("ada"), "/me")).Admin, true)
}

func TestAPIDescribesAFile(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.Nested, drive.Options{})
	bea, cam := d.As("bea"), d.As("cam")
	const name = "a+b; 100% ü&#.txt"
	bea.Put("/B/C/"+name, "hello").Want(201)
	bea.Put("/B/outer.txt", "x").Want(201)

	f := bea.File("B/C/" + name)
	if time.Since(f.Modified).Abs() > time.Hour || !slices.Contains(f.Can, "file.share") || slices.Contains(f.Can, "file.chown") {
		t.Errorf("the owner gets %+v", f)
	}
	apiEqual(t, "the file", f, drive.File{
		ID: bea.Prop("/B/C/"+name, "id"), Path: "/C/" + name, Owner: "bea", Size: 5, Modified: f.Modified,
		Flags: []string{"view", "attach"}, Labels: map[string]string{}, Can: f.Can,
	})
	apiEqual(t, "what a member of c can", slices.Sorted(slices.Values(cam.File(f.Path).Can)), []string{"file.attach", "file.copy", "file.read"})
	if r := apiGet(cam, "/files", "path", f.Path).WantText(d.URL + "/f/" + f.ID); strings.Contains(r.Body, `"items"`) {
		t.Errorf("%s, with items for a file", r)
	}

	missing := apiGet(cam, "/files", "path", "/C/missing.txt").Want(404)
	bea.Patch(f.Path, drive.Object{"flags": []string{"attach"}}).Want(200)
	for _, hidden := range []string{f.Path, "/B/outer.txt", "/B", "/.roledav"} {
		apiEqual(t, "the answer for "+hidden, apiGet(cam, "/files", "path", hidden).Want(404).Body, missing.Body)
	}
	apiGet(cam, "/files", "path", "/C/../B/outer.txt").Want(400, 404)
}

func TestAPIListsAFolderByPages(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	bea, bob := d.As("bea"), d.As("bob")
	d.As("ada").Mkcol("/B/f").Want(201)
	for _, name := range []string{"e", "a &", "c", "d"} {
		bea.Create("/B/"+name, "x", "view")
		bea.Put("/B/"+name+" private", "x").Want(201)
	}
	want := []string{"/B/a &", "/B/c", "/B/d", "/B/e", "/B/f"}
	apiEqual(t, "one page", apiPaths(apiList(bob, "/files", "path", "/B/")), want)
	pages := apiPages(t, bob, "/files", "path", "B")
	apiEqual(t, "several pages", apiPaths(pages), want)
	apiEqual(t, "which are folders", []bool{pages[0].Folder, pages[4].Folder}, []bool{false, true})
	for _, top := range []string{"", "/"} {
		apiEqual(t, "the top", apiPaths(apiList(bob, "/files", "path", top)), []string{"/B"})
	}
	if can := bob.File("/B").Can; !slices.Contains(can, "file.add") || slices.Contains(can, "folder.add") {
		t.Errorf("in the folder bob can %q", can)
	}
}

func TestAPIChangesARecord(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	ada, bea, bob := d.As("ada"), d.As("bea"), d.As("bob")
	const path = "/B/a.txt"
	bea.Put(path, "a").Want(201)
	apiProblem(t, bob.Patch(path, drive.Object{"title": "mine"}), 404, "")

	bea.Patch(path, drive.Object{
		"flags": []string{"attach", "view"}, "link": "protected", "title": "<b>Plan</b>", "description": "two\nlines", "language": "de", "publisher": "Press",
	}).Want(200).WantText(`"flags":["view","attach"]`, `"link":"protected"`, `"description":"two\nlines"`, `"language":"de"`, `"publisher":"Press"`)
	bea.WantProp(path, "flags", "view attach")
	apiProblem(t, bob.Patch(path, drive.Object{"title": "mine"}), 403, "")

	bea.Patch(path, drive.Object{"flags": []string{"full"}}).Want(200).WantText(`"title":"<b>Plan</b>"`, `"link":"protected"`)
	bob.Patch(path, drive.Object{"title": "Ours"}).Want(200)
	for _, change := range []drive.Object{{"flags": []string{}}, {"link": "public"}, {"owner": "bob"}} {
		change["title"] = "half done"
		apiProblem(t, bob.Patch(path, change), 403, "")
	}
	apiEqual(t, "the title after refused changes", bea.File(path).Title, "Ours")

	bea.Patch(path, drive.Object{"flags": []string{}, "link": nil, "title": ""}).Want(200).
		WantText(`"flags":[]`, `"link":""`, `"link_in_force":"private"`, `"title":""`, `"language":"de"`)
	bea.Patch(path, drive.Object{"owner": "bob"}).Want(403)
	apiProblem(t, ada.Patch(path, drive.Object{"owner": "stranger"}), 400, "stranger")
	apiProblem(t, ada.Patch(path, drive.Object{"owner": nil}), 400, "")
	ada.Patch(path, drive.Object{"owner": "bob"}).Want(200).WantText(`"owner":"bob"`)
	bea.Get(path).Want(404)
	bob.Get(path).WantBody("a")
}

const apiStages = `
[labels.stage]
values = ["design", "proofreading", "published"]
default = "design"
transitions = { pass = { from = "design", to = "proofreading" }, publish = { from = "proofreading", to = "published" } }

[sets.reviewer]
include = ["read", "file.properties"]
expose = true

[sets.backstage]
include = ["read"]

[[roles.b.policies]]
allow = ["file.label"]
transitions = ["pass"]
`

func TestAPILabels(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide+apiStages, drive.Options{})
	bea := d.As("bea")
	bea.Put("/B/a.txt", "a").Want(201)
	apiGet(bea, "/labels").Want(200).WantText(`"name":"stage"`, `"default":"design"`, `{"name":"pass","from":"design","to":"proofreading"}`)
	apiGet(bea, "/files/labels", "path", "/B/a.txt").Want(200).WantText(`"stage":["proofreading"]`)
	apiGet(d.As("bob"), "/files/labels", "path", "/B/a.txt").Want(404)
	apiEqual(t, "a new file's labels", bea.File("/B/a.txt").Labels, map[string]string{"stage": "design"})
	for _, step := range []struct {
		stage  string
		status int
	}{{"lost", 400}, {"published", 403}, {"proofreading", 200}, {"published", 403}} {
		bea.Patch("/B/a.txt", drive.Object{"labels": drive.Object{"stage": step.stage}}).Want(step.status)
	}
	apiEqual(t, "the labels", bea.File("/B/a.txt").Labels, map[string]string{"stage": "proofreading"})
}

func TestAPIActivityIsForTheOwner(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	bea, bob := d.As("bea"), d.As("bob")
	bea.Create("/B/a.txt", "a", "full")
	bob.Put("/B/a.txt", "b").Want(204)
	d.As("dual").Get("/B/a.txt").Want(200)
	d.SweepIfCluster()
	events := apiPages(t, bea, "/files/activity", "path", "/B/a.txt")
	apiEqual(t, "who acted, newest first", apiField(events, func(e apiItem) string { return e.By }), []string{"dual", "bob", "bea", "bea"})
	apiEqual(t, "the last and first acts", []string{events[0].Action, events[3].Action}, []string{"read", "create"})
	apiGet(d.As("ada"), "/files/activity", "path", "/B/a.txt").Want(200)
	apiGet(bob, "/files/activity", "path", "/B/a.txt").Want(403)
	apiGet(d.As("cam"), "/files/activity", "path", "/B/a.txt").Want(404)
}

func TestAPISearch(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.Nested, drive.Options{})
	bea, bob, cam := d.As("bea"), d.As("bob"), d.As("cam")
	for _, path := range []string{"/B/Übersicht.txt", "/B/C/title.txt", "/B/C/description.txt", "/B/C/other.txt", "/B/C/übersicht gone.txt"} {
		bea.Put(path, "übersicht").Want(201)
	}
	bea.Create("/B/C/übersicht private.txt", "x", "attach")
	bea.Patch("/B/C/title.txt", drive.Object{"title": "JahresÜBERSICHT"}).Want(200)
	bea.Patch("/B/C/description.txt", drive.Object{"description": "Eine übersichtliche Liste"}).Want(200)
	bea.Delete("/B/C/übersicht gone.txt").Want(204)
	finds := func(c *drive.Client, q string, want ...string) {
		t.Helper()
		apiEqual(t, c.Name+" finds for "+q, slices.Sorted(slices.Values(apiPaths(apiPages(t, c, "/search", "q", q)))), want)
	}
	finds(bea, "üBERs", "/B/Übersicht.txt", "/C/description.txt", "/C/title.txt", "/C/übersicht private.txt")
	finds(bob, "Übers", "/B/Übersicht.txt", "/C/description.txt", "/C/title.txt")
	finds(cam, "übers", "/C/description.txt", "/C/title.txt")
	finds(cam, ".*")
	bea.Move("/B/C/other.txt", "/B/C/renamed.txt").Want(201)
	finds(cam, "other")
	finds(cam, "name", "/C/renamed.txt")
	finds(d.Bearer(bea.NewKey(drive.Scope{Path: "/C", Level: "read"}).Secret), "übersicht.txt")
}

func TestAPIExplain(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	ada, bea, bob := d.As("ada"), d.As("bea"), d.As("bob")
	bea.Create("/B/open.txt", "x", "view")
	bea.Create("/B/secret.txt", "x", "")
	if v := bob.Explain("file.read", "B/open.txt"); !v.Allowed || !strings.Contains(v.Reason, "role") {
		t.Errorf("reading: %+v", v)
	}
	if v := bob.Explain("file.write", "/B/open.txt"); v.Allowed || !strings.Contains(v.Reason, "flag") {
		t.Errorf("writing: %+v", v)
	}
	for _, permission := range apiList(bob, "/permissions") {
		hidden := apiGet(bob, "/explain", "permission", permission.Name, "path", "/B/secret.txt")
		absent := apiGet(bob, "/explain", "permission", permission.Name, "path", "/B/absent.txt")
		apiEqual(t, permission.Name+" on a hidden file, against an absent one", hidden.Body, absent.Body)
	}
	apiGet(bob, "/permissions").WantText("file.read", "folder.delete-tree")

	about := func(c *drive.Client, user string) *drive.Response {
		return apiGet(c, "/explain", "permission", "file.read", "path", "/B/secret.txt", "user", user)
	}
	about(ada, "bea").Want(200).WantText(`"allowed":true`)
	about(ada, "bob").Want(200).WantText(`"allowed":false`)
	apiProblem(t, about(ada, "stranger"), 400, "stranger")
	apiEqual(t, "a non-admin asks about a colleague, against a stranger", about(bob, "bea").Want(403).Body, about(bob, "stranger").Body)
}
