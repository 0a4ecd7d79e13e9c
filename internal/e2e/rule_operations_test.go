package e2e

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"roledav/internal/lab/drive"
)

// ruleOperations are the sixteen, each with the least that it needs beside its
// own permission and the right to see. Each works in a folder of its own, which
// holds x.txt, x.zip, the empty folders "empty" and "to", and full/x.txt.
var ruleOperations = []struct {
	permission, also string
	status           int
	try              func(c *drive.Client, in string) *drive.Response
}{
	{"file.read", "", 200, func(c *drive.Client, in string) *drive.Response { return c.Get(in + "/x.txt") }},
	{"file.add", "folder.write", 201, func(c *drive.Client, in string) *drive.Response { return c.Put(in+"/new.txt", "x") }},
	{"file.write", "", 204, func(c *drive.Client, in string) *drive.Response { return c.Put(in+"/x.txt", "x") }},
	{"file.copy", "file.add folder.write", 201, func(c *drive.Client, in string) *drive.Response { return c.Copy(in+"/x.txt", in+"/y.txt") }},
	{"file.move", "folder.write", 201, func(c *drive.Client, in string) *drive.Response { return c.Move(in+"/x.txt", in+"/to/x.txt") }},
	{"file.rename", "folder.write", 201, func(c *drive.Client, in string) *drive.Response { return c.Move(in+"/x.txt", in+"/y.txt") }},
	{"file.unzip", "file.add folder.write", 201, func(c *drive.Client, in string) *drive.Response { return ruleUnzip(c, in+"/x.zip", in+"/to") }},
	{"file.delete", "folder.write", 204, func(c *drive.Client, in string) *drive.Response { return c.Delete(in + "/x.txt") }},
	{"folder.read", "", 207, func(c *drive.Client, in string) *drive.Response { return c.Propfind(in+"/full", "1") }},
	{"folder.add", "folder.write", 201, func(c *drive.Client, in string) *drive.Response { return c.Mkcol(in + "/new") }},
	{"folder.write", "file.add", 201, func(c *drive.Client, in string) *drive.Response { return c.Put(in+"/new.txt", "x") }},
	{"folder.copy", "folder.add folder.write", 201, func(c *drive.Client, in string) *drive.Response { return c.Copy(in+"/empty", in+"/new") }},
	{"folder.move", "folder.write", 201, func(c *drive.Client, in string) *drive.Response { return c.Move(in+"/empty", in+"/to/empty") }},
	{"folder.rename", "folder.write", 201, func(c *drive.Client, in string) *drive.Response { return c.Move(in+"/full", in+"/new") }},
	{"folder.delete", "folder.write", 204, func(c *drive.Client, in string) *drive.Response { return c.Delete(in + "/empty") }},
	{"folder.delete-tree", "file.delete folder.write", 204, func(c *drive.Client, in string) *drive.Response { return c.Delete(in + "/full") }},
}

func TestEachOfTheSixteenOperationsAlone(t *testing.T) {
	d, ada := ruleStart(t, drive.Admins+ruleRole("b", "b", "B", "read"))
	var sixteen []string
	for _, op := range ruleOperations {
		sixteen = append(sixteen, op.permission)
	}
	for _, folder := range []string{"", "/empty", "/to", "/full"} {
		ada.Mkcol("/B/model" + folder).Want(201)
	}
	ada.Put("/B/model/x.txt", "old").Want(201)
	ada.Put("/B/model/full/x.txt", "old").Want(201)
	ada.Put("/B/model/x.zip", ruleZip(t, "a.txt")).Want(201)
	for _, op := range ruleOperations {
		// bea has this one alone, and cam has the fifteen others.
		alone := strings.Fields("file.read folder.read " + op.permission + " " + op.also)
		others := slices.DeleteFunc(slices.Clone(sixteen), func(p string) bool {
			return p == op.permission || op.permission == "folder.delete" && p == "folder.delete-tree"
		})
		d.Reload(drive.Admins + ruleRole("b", "b", "B", strings.Join(slices.Compact(slices.Sorted(slices.Values(alone))), " "), `files = "all"`) +
			ruleRole("c", "c", "B", strings.Join(others, " "), `files = "all"`))
		in := "/B/" + op.permission
		ada.Copy("/B/model", in).Want(201)
		untouched := ruleUntouched(t, d.Disk(in))
		if strings.HasSuffix(op.permission, ".read") {
			op.try(d.As("cam"), in).Is(403, 404)
		} else {
			op.try(d.As("cam"), in).Is(403)
		}
		for _, other := range ruleOperations {
			implied := op.permission == "folder.delete-tree" && other.permission == "folder.delete"
			if !slices.Contains(alone, other.permission) && !implied {
				other.try(d.As("bea"), in).Is(403)
			}
		}
		untouched()
		d.Advance(time.Minute) // a delete just after a refused upload would be taken for its clean-up
		op.try(d.As("bea"), in).Is(op.status)
	}
}

func TestReadingAloneAndAddingAlone(t *testing.T) {
	d, ada := ruleStart(t, drive.Admins+ruleRole("b", "b", "B", "file.read")+ruleRole("c", "c", "B", "folder.read")+
		ruleRole("staff", "staff", "B", "upload"), "/B/sub")
	ruleGive(t, ada, "/B/x.txt", "bob", "full")
	d.As("bea").Get("/B/x.txt").Want(200)
	d.As("bea").Propfind("/B", "1").Want(403, 404)
	d.As("cam").WantNames("/B", "sub")
	d.As("cam").Get("/B/x.txt").Want(404)
	d.As("sam").Put("/B/dropped.txt", "x").Want(201)
	d.As("sam").Get("/B/dropped.txt").Want(404)
}

func TestARenameThatAlsoLeavesItsFolderIsAMove(t *testing.T) {
	d, ada := ruleStart(t, drive.Admins+ruleRole("b", "b", "B", "read folder.write file.rename folder.rename"), "/B/to", "/B/sub")
	ruleGive(t, ada, "/B/x.txt", "bea", "")
	d.As("bea").Move("/B/x.txt", "/B/to/y.txt").Want(403)
	d.As("bea").Move("/B/sub", "/B/to/other").Want(403)
}

func TestATreeGoesOnlyIfEveryFileMay(t *testing.T) {
	d, ada := ruleStart(t, drive.Admins+ruleRole("b", "b", "B", "access upload folders")+
		ruleRole("c", "c", "B", "read folders", `files = "all"`), "/B/tree", "/B/tree/deep", "/B/to")
	bea := d.As("bea")
	bea.Create("/B/tree/a.txt", "a", "")
	bea.Create("/B/tree/deep/z.txt", "z", "")
	ruleGive(t, ada, "/B/tree/deep/bobs.txt", "bob", "")
	untouched := ruleUntouched(t, d.Disk("/"))
	for _, flags := range []string{"", "view attach"} {
		ada.SetProp("/B/tree/deep/bobs.txt", "flags", flags).WantProps(200)
		for _, r := range []*drive.Response{
			bea.Delete("/B/tree"), bea.Move("/B/tree", "/B/to/tree"), bea.Move("/B/to", "/B/tree", "Overwrite: T"), bea.Copy("/B/to", "/B/tree"),
		} {
			if r.Is(403); flags == "" && strings.Contains(r.Body, "bob") {
				t.Errorf("%s, which tells of a hidden file", r)
			}
		}
	}
	d.As("cam").Delete("/B/tree").Is(403)
	d.As("cam").Move("/B/tree", "/B/to/tree").Is(403)
	untouched()
	ada.SetProp("/B/tree/deep/bobs.txt", "flags", "full").WantProps(200)
	bea.Move("/B/tree", "/B/to/tree").Want(201)
	bea.Delete("/B/to/tree").Want(204)
}

func TestFolderDeleteRemovesOnlyAnEmptyFolder(t *testing.T) {
	d, ada := ruleStart(t, drive.Admins+ruleRole("b", "b", "B", "access folder.delete"), "/B/outer", "/B/outer/inner", "/B/hiding")
	ruleGive(t, ada, "/B/hiding/x.txt", "bob", "")
	bea := d.As("bea")
	bea.Delete("/B/hiding").Want(403)
	bea.Delete("/B/outer").Want(403)
	bea.Delete("/B/outer/inner").Want(204)
	bea.Delete("/B/outer").Want(204)
}

func TestCopyingAFolderCopiesWhatTheUserMayRead(t *testing.T) {
	d, ada := ruleStart(t, drive.Admins+ruleRole("b", "b", "B", "access upload folders")+
		ruleRole("c", "c", "B", "read folders file.add"), "/B/tree", "/B/tree/deep")
	ruleGive(t, ada, "/B/tree/hidden.txt", "bob", "attach")
	ruleGive(t, ada, "/B/tree/deep/open.txt", "bob", "view")
	for _, name := range []string{"bea", "cam"} {
		d.As(name).Copy("/B/tree", "/B/"+name).Want(201)
		ada.WantNames("/B/"+name, "deep")
		ada.WantProp("/B/"+name+"/deep/open.txt", "owner", name)
	}
}

func TestUnzippingNeedsFolderAddForNewFolders(t *testing.T) {
	d, ada := ruleStart(t, drive.SideBySide, "/B/to")
	bea := d.As("bea")
	bea.Put("/B/x.zip", ruleZip(t, "a.txt", "sub/b.txt")).Want(201)
	ruleUnzip(bea, "/B/x.zip", "/B/to").Want(403)
	ruleUnzip(bea, "/B/x.zip", "/B/new").Want(403, 404, 409)
	ada.WantNames("/B/to")
	ada.Mkcol("/B/to/sub").Want(201)
	ruleUnzip(bea, "/B/x.zip", "/B/to").OK()
	bea.Get("/B/to/sub/b.txt").WantBody("sub/b.txt")
}

func TestRightsForEachStorage(t *testing.T) {
	d, ada := ruleStart(t, `
[storages.archive]
path = "archive"
`+drive.Admins+ruleRole("editors", "b", "Site archive/scans", "read", `upload_folder = "Site/Incoming"`)+`
[roles.editors.storage.archive]
allow = ["all"]
`+ruleRole("viewers", "c", "Site archive/scans", "all")+`
[roles.viewers.storage.archive]
allow = ["read"]
`)
	bea, cam := d.As("bea"), d.As("cam")
	ada.WantNames("/", "Site", "archive")
	bea.WantNames("/", "Site", "scans")
	bea.Put("/Site/x.txt", "x").Want(403)
	bea.Create("/scans/x.txt", "scan", "full")
	ruleEqual(t, "on disk", d.ReadDisk("/archive/scans/x.txt"), "scan")
	bea.Propfind("/archive", "1").Want(404)
	cam.Put("/Site/x.txt", "x").Want(201)
	cam.Get("/archive/scans/x.txt").WantBody("scan")
	cam.Delete("/scans/x.txt").Want(403)
	cam.Move("/Site/x.txt", "/scans/y.txt").Want(403)
	me := drive.Decode[struct {
		UploadFolder string `json:"upload_folder"`
	}](bea.API("GET", "/me", nil))
	ruleEqual(t, "upload_folder", me.UploadFolder, "/Site/Incoming")
	ada.Delete("/archive").Want(403)
	ada.Move("/archive", "/Site/archive").Want(403)
}

func TestAReadOnlyStorageBindsAdminsToo(t *testing.T) {
	roles := drive.Admins + ruleRole("b", "b", "B archive", "all", `files = "all"`)
	d, ada := ruleStart(t, "[storages.archive]\npath = \"archive\"\n"+roles, "/archive/sub")
	ruleGive(t, ada, "/archive/x.txt", "bea", "")
	ada.Put("/archive/x.txt", "kept").Want(204)
	ada.Put("/archive/gone.txt", "x").Want(201)
	ada.Delete("/archive/gone.txt").Want(204)
	ada.Put("/B/x.zip", ruleZip(t, "a.txt")).Want(201)
	version, trashed := ruleVersion(t, ada, "/archive/x.txt"), ruleTrashed(t, ada, "/archive/gone.txt")
	d.Configure("[storages.archive]\npath = \"archive\"\nread_only = true\n" + roles)
	d.Restart()
	defer ruleUntouched(t, d.Disk("/archive"))()
	for _, c := range []*drive.Client{ada, d.As("bea")} {
		c.Get("/archive/x.txt").WantBody("kept")
		c.Copy("/archive/x.txt", "/B/"+c.Name).Is(201)
		c.API("GET", version+"/content", nil).Is(200)
		c.Patch("/archive/x.txt", drive.Object{"flags": []string{"view"}, "link": "public", "owner": c.Name}).Is(200)
		for _, name := range []string{"x.txt", "new.txt", "new.tmp", "~$x.txt", ".DS_Store"} {
			c.Put("/archive/"+name, "x").Is(403)
			c.Lock("/archive/" + name).Is(403)
			c.Copy("/B/x.zip", "/archive/"+name).Is(403)
			c.Move("/B/x.zip", "/archive/"+name).Is(403)
		}
		c.Mkcol("/archive/new").Is(403)
		c.Delete("/archive/x.txt").Is(403)
		c.Delete("/archive/sub").Is(403)
		c.Move("/archive/x.txt", "/B/x.txt").Is(403)
		c.Move("/archive/x.txt", "/archive/x.txt~").Is(403)
		c.SetProp("/archive/x.txt", "D:getlastmodified", "Mon, 01 Jan 2001 00:00:00 GMT").WantProps(403)
		ruleUnzip(c, "/B/x.zip", "/archive").Is(403)
		c.API("POST", version+"/restore", nil).Is(403)
		c.API("DELETE", version, nil).Is(403)
		c.API("POST", trashed+"/restore", nil).Is(403, 404)
		c.API("DELETE", trashed, nil).Is(403, 404)
	}
}

func TestAMoveToAnotherFileSystem(t *testing.T) {
	far, err := os.MkdirTemp("/dev/shm", "roledav")
	if err != nil {
		t.Skipf("no second file system: %v", err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(far) })
	d, ada := ruleStart(t, drive.SideBySide+"[storages.far]\npath = \""+far+"\"\n"+ruleRole("far", "b", "far", "access upload"), "/B/tree")
	bea, bob := d.As("bea"), d.As("bob")
	doc := ruleNewDocument(t, bea, "/B/x.txt")
	modified := bea.Prop("/B/x.txt", "D:getlastmodified")
	bob.Move("/B/x.txt", "/far/x.txt").Want(201)
	doc.wantAt(t, d, "/far/x.txt", "second", 1)
	bea.WantProp("/far/x.txt", "D:getlastmodified", modified)
	bea.API("GET", ruleVersion(t, bea, "/far/x.txt")+"/content", nil).WantBody("first")
	ada.WantNames("/B", "tree")

	bob.Put("/B/next.txt", "third").Want(201)
	bob.Move("/B/next.txt", "/far/x.txt").Want(204)
	bob.Delete("/far/x.txt").Want(204)
	bob.API("POST", ruleTrashed(t, bob, "/far/x.txt")+"/restore", drive.Object{"to": "/B/tree/x.txt"}).OK()
	doc.wantAt(t, d, "/B/tree/x.txt", "third", 2)

	bea.Put("/B/tree/private.txt", "x").Want(201)
	ada.Move("/B/tree", "/far/tree").Want(201)
	d.Restart()
	doc.wantAt(t, d, "/far/tree/x.txt", "third", 2)
	bob.WantNames("/far/tree", "x.txt")
	bob.API("POST", ruleVersion(t, bob, "/far/tree/x.txt")+"/restore", nil).OK()
	ruleEqual(t, "on disk", d.ReadDisk("/far/tree/x.txt"), "second")
	ada.WantNames("/B")
}
