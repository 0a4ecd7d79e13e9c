package e2e

import (
	"os"
	"strings"
	"testing"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

const diskRoles = `
default_flags = []
[homes]
groups = ["b"]
root = "home"
[roles.b]
groups = ["b"]
root = "B"
allow = ["access", "upload", "folders"]
` + drive.Admins

// published makes a file of bea's with a public link.
func published(d *drive.Drive, path string) (link string) {
	bea := d.As("bea")
	bea.Put(path, "public").Want(201)
	bea.Patch(path, drive.Object{"link": "public", "flags": []string{"view"}}).OK()
	return "/f/" + bea.File(path).ID
}

func TestFoldersSwappedOnDiskLeakNothingAndRejoin(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, diskRoles, drive.Options{})
	ada, bea, bob := d.As("ada"), d.As("bea"), d.As("bob")
	ada.Mkcol("/B/current").OK()
	ada.Mkcol("/B/next").OK()
	link := published(d, "/B/current/prices.txt")
	bob.Put("/B/next/prices.txt", "secret").Want(201)
	shell(t, d.Disk("/B"), "mv current old && mv next current")

	bea.WantNames("/B/current")
	ada.WantNames("/B/current", "prices.txt")
	d.Visitor().Visit(link).Want(401, 404)
	bea.Get("/B/current/prices.txt").Want(404)

	// Not even an adoption for somebody else takes a renamed file from its owner.
	ada.API("POST", "/adopt", drive.Object{"path": "/B", "owner": "bea", "flags": []string{"view"}}).OK()
	bea.Get("/B/current/prices.txt").Want(404)
	bob.Get("/B/current/prices.txt").WantBody("secret")
	bob.Get("/B/old/prices.txt").WantBody("public")
	d.Visitor().Visit(link).WantBody("public")
}

func TestAGrantStaysWithItsFolder(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, diskRoles, drive.Options{})
	bea, bob := d.As("bea"), d.As("bob")
	for _, folder := range []string{"shared", "diary"} {
		bea.Mkcol("/~bea/" + folder).OK()
		bea.Put("/~bea/"+folder+"/a.txt", folder).Want(201)
	}
	bea.Grant("/~bea/shared", "bob", "read").OK()
	shell(t, d.Disk("/home/bea"), "mv shared zz && mv diary shared")
	bob.Propfind("/~bea/shared", "1").Want(404)
	d.As("ada").API("POST", "/adopt", drive.Object{"path": "/"}).OK()
	bob.Get("/~bea/shared/a.txt").Want(404)
	bob.Get("/~bea/zz/a.txt").WantBody("shared")
	bea.Get("/~bea/shared/a.txt").WantBody("diary")
}

func TestNamesThatAreNotUTF8(t *testing.T) {
	t.Parallel()
	d := drive.Prepare(t, diskRoles, drive.Options{})
	d.Spawn()
	long := strings.Repeat("\xe0", 200) // and three times that as text
	for _, name := range []string{"\xdcbersicht 5%.txt", long} {
		d.WriteDisk("/B/B\xfcro/"+name, "old")
	}
	d.WriteDisk("/B/B\xfcro/%DC.txt", "a name like an escape")
	d.Run("adopt", "B/B%FCro", "--owner", "bea", "--flags", "full").Want(0, "3 adopted")
	d.Run("fsck").Want(0, `"/B/B\xfcro/\xdcbersicht 5%.txt": note: has a name that is not UTF-8`, "Clean")
	bea := d.As("bea")

	// WebDAV's addresses hold the bytes, and the API's paths the escapes. Either takes both.
	const raw, text = "/B/B\xfcro/\xdcbersicht 5%.txt", "/B/B%FCro/%DCbersicht 5%25.txt"
	bea.Propfind("/B/B\xfcro", "1").WantText("/B/B%FCro/%DCbersicht%205%25.txt<", ">%DCbersicht 5%25.txt<")
	listed := drive.Items[drive.File](bea.API("GET", drive.Query("/files", "path", "/B/B%FCro"), nil))
	if len(listed) != 3 || listed[1].Path != text {
		t.Fatalf("the API lists %+v", listed)
	}
	for _, f := range listed {
		if bea.Get(f.Path).Want(200); bea.File(f.Path).ID != f.ID {
			t.Errorf("%s leads to another file", f.Path)
		}
	}
	bea.Get("/B/B%FCro/%DC.txt").WantBody("a name like an escape")
	bea.Put(text, "new").Want(204)
	bea.Get(raw).WantBody("new")
	bea.Delete(text).Want(204)
	if deleted := bea.Trash()[0]; deleted.Path != text {
		t.Errorf("the trash has %q", deleted.Path)
	}
	bea.API("POST", "/trash/"+bea.Trash()[0].ID+"/restore", nil).OK()
	bea.Move(raw, "/B/\xdcbersicht 5%.txt").Want(201)
	bea.Put("/B/\xdc new.txt", "no new such name").Want(400)

	bea.API("POST", "/keys", drive.Object{"name": "k", "scopes": []drive.Object{{"path": "/B/B%FCro", "level": "read"}}}).Want(400).WantText("UTF-8")

	bea.Move("/B/%DCbersicht 5%25.txt", "/B/Übersicht.txt").Want(201)
	bea.Move("/B/B\xfcro/"+long, "/B/B\xfcro/long").Want(201)
	bea.Move("/B/B%FCro", "/B/Büro").Want(201)
	bea.Visit("/f/" + listed[1].ID).WantBody("new")
}

func TestAStorageThatIsAwayGets503(t *testing.T) {
	t.Parallel()
	const config = `
[storages.far]
path = "$DIR/far"
[homes]
groups = ["b"]
root = "far/home"
[roles.b]
groups = ["b"]
root = ["B", "far/B2"]
allow = ["access", "upload"]
[roles.c]
groups = ["c"]
root = "C"
allow = ["access"]
` + drive.Admins
	d := drive.Prepare(t, config, drive.Options{Alone: true})
	nas := t.TempDir()
	lab.MountFUSE(t, nas, d.Dir+"/far")
	d.Start()
	ada, bea, bob := d.As("ada"), d.As("bea"), d.As("bob")
	link := published(d, "/B2/a.txt")
	bea.Put("/~bea/a.txt", "at home").Want(201)
	bea.Grant("/~bea", "bob", "read").OK()
	ada.Visit("/metrics").WantText(`roledav_storage_up{storage="/far"} 1`)

	lab.Unmount(t, d.Dir+"/far")
	d.Visitor().Visit("/readyz").Want(503)
	ada.Visit("/metrics").WantText(`roledav_storage_up{storage="/far"} 0`, `roledav_storage_up{storage="/"} 1`)
	for _, r := range []*drive.Response{
		bea.Get("/B2/a.txt"), bea.Get("/B2/none"), bea.Propfind("/B2", "1"), bea.Put("/B2/b.txt", "x"), bea.Delete("/B2/a.txt"),
		bea.API("GET", "/files?path=/B2", nil), bob.Get("/~bea/a.txt"), d.Visitor().Visit(link),
	} {
		if r.Want(503).Header.Get("Retry-After") == "" {
			t.Errorf("no Retry-After in %v", r)
		}
	}
	d.As("cam").Get("/far").Want(404) // as ever
	if left, _ := os.ReadDir(d.Dir + "/far"); len(left) > 0 {
		t.Errorf("the mount point now holds %v", left)
	}

	bea.WantNames("/", "B", "B2", "~bea")
	bea.API("GET", "/files?path=/", nil).OK()
	bea.API("GET", "/me", nil).OK()
	ada.Propfind("/", "1").Want(207).WantText("/far/")
	bob.Put("/B/near.txt", "goes on").Want(201)
	bob.Delete("/B/near.txt").Want(204)
	bob.API("POST", "/trash/"+bob.Trash()[0].ID+"/restore", nil).OK()
	d.Sweep()
	d.Reload(config)

	lab.MountFUSE(t, nas, d.Dir+"/far")
	d.Visitor().Visit(link).WantBody("public")
	bob.Get("/~bea/a.txt").WantBody("at home")
	d.Visitor().Visit("/readyz").Want(200)
	if findings := d.Findings(); len(findings) > 0 {
		t.Errorf("fsck finds %+v", findings)
	}
	d.SkipCheck("the storage is unmounted first")
}

// A nightly "find -type d -empty -delete" takes the storage's own folders with the rest.
func TestTheStoragesOwnFoldersAreMadeAgain(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, diskRoles, drive.Options{})
	bea := d.As("bea")
	tidy := func() {
		for _, name := range []string{"staging", "trash", "versions", "uploads"} {
			_ = os.Remove(d.Disk(".roledav/" + name)) // unless it holds something
		}
	}
	tidy()
	bea.Put("/B/a.txt", "first").Want(201)
	tidy()
	bea.Put("/B/a.txt", "second").Want(204)
	wantEqual(t, "the versions", len(bea.Versions("/B/a.txt")), 1)
	tidy()
	bea.Delete("/B/a.txt").Want(204)
	wantEqual(t, "the trash", trashedIn(bea, "/B"), []string{"/B/a.txt"})
}

func TestCheckOpensEveryStorage(t *testing.T) {
	t.Parallel()
	d := drive.Prepare(t, drive.Admins+"[storages.New]\npath = 'new'\n[storages.Gone]\npath = 'gone'\nread_only = true\n", drive.Options{Alone: true})
	d.Run("check").Want(1, "ok      storage New", "FAILED  storage Gone")
	if _, err := os.Stat(d.Dir + "/new"); err == nil {
		t.Error("check has made a storage")
	}
}

func TestWhatIsMadeTakesItsFoldersGroupAndACL(t *testing.T) {
	t.Parallel()
	lab.NeedRoot(t, "it gives a folder to another group")
	lab.Need(t, "setfacl", "acl")
	d := drive.Start(t, drive.Admins+"[storages.far]\npath = 'far'\n", drive.Options{})
	ada := d.As("ada")
	for _, folder := range []string{"/team", "/plain", "/far/plain"} {
		ada.Mkcol(folder).Want(201)
		ada.Put(folder+"/a", "x").Want(201)
	}
	shell(t, d.Disk("/"), "chgrp 4242 team && chmod 2770 team && setfacl -d -m g:4343:r team")
	ada.Put("/team/a", "overwritten").Want(204)
	ada.Put("/team/new", "x").Want(201)
	ada.Lock("/team/locked").Want(201)
	ada.Mkcol("/team/folder").Want(201)
	ada.Copy("/plain/a", "/team/copy").Want(201)
	ada.Copy("/plain", "/team/tree").Want(201)
	ada.Move("/far/plain", "/team/moved").Want(201)
	for _, name := range strings.Fields("a new locked folder copy tree tree/a moved moved/a") {
		wantPrinted(t, shell(t, d.Disk("/team"), "getfacl -n "+name), "# group: 4242", "\ngroup:4343:r")
	}
}
