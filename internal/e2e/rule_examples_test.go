package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"roledav/internal/lab/drive"
)

// ruleExamples says for each file in docs/examples what its comments claim.
// The function "as" logs in one of the file's local accounts.
var ruleExamples = map[string]func(t *testing.T, d *drive.Drive, as func(string) *drive.Client){
	"office.toml": func(t *testing.T, _ *drive.Drive, as func(string) *drive.Client) {
		bea, bob, cam, cyd := as("bea"), as("bob"), as("cam"), as("cyd")
		bea.WantNames("/", "Common", "Sales", "Website", "~bea")
		bea.Put("/Sales/offer.txt", "x").Want(201)
		bob.Put("/Sales/offer.txt", "y").Want(204)
		bob.Mkcol("/Sales/folder").Want(403)
		cam.Get("/Sales/offer.txt").Want(404)
		cam.Put("/Personnel/salaries.txt", "x").Want(201)
		cyd.Get("/Personnel/salaries.txt").Want(404)
		cam.Put("/Common/menu.txt", "x").Want(201)
		bob.Get("/Common/menu.txt").WantBody("x")
		bob.Put("/Common/menu.txt", "y").Want(403)
		cam.Mkcol("/Website/Pictures").Want(201)
		bob.Mkcol("/~bob/Joplin").Want(201)
		bob.Mkcol("/~bob/Joplin/.sync").Want(201)

		page, err := os.ReadFile("../../docs/office.md")
		example, _ := os.ReadFile("../../docs/examples/office.toml")
		tables := regexp.MustCompile("(?s)```toml\n(.*?)```").FindAllStringSubmatch(string(page), -1)
		if err != nil || len(tables) < 2 {
			t.Fatal("office.md shows no configuration", err)
		}
		for _, table := range tables[1:] { // the first is the directory's
			if !strings.Contains(string(example), table[1]) {
				t.Errorf("office.md shows what the example lacks:\n%s", table[1])
			}
		}
	},
	"webfm.toml": func(t *testing.T, _ *drive.Drive, as func(string) *drive.Client) {
		bob, cam := as("bob"), as("cam")
		bob.Put("/B/C/x.pdf", "x").Want(201)
		bob.Put("/B/x.exe", "x").Want(403)
		bob.Mkcol("/B/folder").Want(403)
		ruleWantSpace(t, bob, "/B", 1, 10_000_000_000-1)
		cam.WantNames("/", "C")
		cam.Get("/C/x.pdf").WantBody("x")
		cam.Attach("/C/x.pdf", "node/1").OK()
		cam.Put("/C/y.pdf", "x").Want(403)
		bob.SetProp("/C/x.pdf", "flags", "").WantProps(200)
		cam.Get("/C/x.pdf").Want(404)
	},
	"typo3.toml": func(_ *testing.T, _ *drive.Drive, as func(string) *drive.Client) {
		ada, vic, cora, ed, manager := as("ada"), as("vic"), as("cora"), as("ed"), as("max")
		manager.Mkcol("/Site/Incoming").Want(201)
		ed.WantNames("/", "Site", "media", "scans")
		ed.Put("/Site/Incoming/x.txt", "x").Want(201)
		vic.Get("/Site/Incoming/x.txt").WantBody("x")
		vic.Put("/Site/Incoming/x.txt", "y").Want(403)
		cora.Put("/Site/Incoming/x.txt", "y").Want(204)
		cora.Put("/Site/y.txt", "y").Want(403)
		ed.Move("/Site/Incoming/x.txt", "/Site/Incoming/y.txt").Want(201)
		ed.Move("/Site/Incoming/y.txt", "/Site/y.txt").Want(403)
		ed.Delete("/Site/Incoming").Want(403)
		ed.Mkcol("/media/clips").Want(201)
		manager.Move("/Site/Incoming/y.txt", "/media/clips/y.txt").Want(201)
		ed.Delete("/Site/Incoming").Want(204)
		ed.Delete("/media/clips").Want(204)
		ada.Put("/archive/scans/x.txt", "x").Want(403)
		vic.WantNames("/scans")
		ada.API("POST", "/adopt", drive.Object{"path": "/archive", "owner": "ada"}).OK()
		vic.Get("/scans/letter.txt").Want(200)
		manager.Copy("/scans/letter.txt", "/Site/letter.txt").Want(201)
		manager.Delete("/scans/letter.txt").Want(403)
	},
	"ibexa.toml": func(t *testing.T, _ *drive.Drive, as func(string) *drive.Client) {
		ada, bo, aud, pat, cleo, rea := as("ada"), as("bo"), as("aud"), as("pat"), as("cleo"), as("rea")
		ada.Mkcol("/Site/Blog").Want(201)
		ada.Mkcol("/Site/Pictures").Want(201)
		bo.Mkcol("/Site/Blog/2026").Want(201)
		bo.Put("/Site/Blog/2026/x.pdf", "x").Want(201)
		bo.Put("/Site/Pictures/x.png", "x").Want(201)
		bo.Put("/Site/Pictures/x.pdf", "x").Want(403)
		bo.Put("/Site/x.png", "x").Want(403)

		const x = "/Site/x.txt"
		aud.Put(x, "draft").Want(201)
		aud.Put(x, "done").Want(204)
		ruleLabel(aud, x, "stage", "proofreading").Want(200)
		aud.Put(x, "more").Want(403)
		ruleLabel(aud, x, "stage", "published").Want(403)
		rea.Get(x).Want(404)
		ruleLabel(pat, x, "stage", "published").Want(200)
		rea.Get(x).WantBody("done")

		version := ruleVersion(t, pat, x)
		pat.API("DELETE", version, nil).Want(403)
		cleo.API("GET", version+"/content", nil).Want(403)
		cleo.API("DELETE", version, nil).OK()
		pat.Delete(x).Want(204)
		ruleEqual(t, "a cleaner's trash", rulePaths(cleo.Trash()), "")
		pat.API("POST", ruleTrashed(t, pat, x)+"/restore", nil).OK()
		ruleLabel(pat, x, "section", "media").Want(200)
		pat.Delete(x).Want(204)
		pat.API("DELETE", ruleTrashed(t, pat, x), nil).Want(403)
		cleo.API("DELETE", ruleTrashed(t, cleo, x), nil).OK()
	},
	"alfresco.toml": func(t *testing.T, _ *drive.Drive, as func(string) *drive.Client) {
		con, tri, col, coco, rev := as("con"), as("tri"), as("col"), as("coco"), as("rev")
		tri.Mkcol("/Library/bills").Want(201)
		tri.Create("/Library/open.pdf", "x", "view")
		tri.Create("/Library/open.txt", "x", "view")
		col.Put("/Library/private.pdf", "x").Want(201)
		con.Get("/Library/private.pdf").WantBody("x")
		con.Put("/Library/new.txt", "x").Want(403)
		tri.Put("/Library/private.pdf", "y").Want(403)
		col.Put("/Library/open.txt", "y").Want(204)
		col.Delete("/Library/open.txt").Want(403)
		rev.WantNames("/Library", "bills", "open.pdf")
		ruleEqual(t, "a reviewer approves", rev.Explain("invoice.approve", "/Library/open.pdf").Allowed, true)
		ruleEqual(t, "a consumer approves", con.Explain("invoice.approve", "/Library/open.pdf").Allowed, false)
		coco.SetProp("/Library/open.pdf", "owner", "coco").WantProps(200)
		tri.Delete("/Library/open.pdf").Want(403)
		tri.Delete("/Library/open.txt").Want(204)
	},
	"lfss.toml": func(_ *testing.T, d *drive.Drive, as func(string) *drive.Client) {
		hal, wren, rea := as("hal"), as("wren"), as("rea")
		hal.Put("/~hal/x.txt", "x").Want(201)
		d.Visitor().Visit("/f/" + hal.Prop("/~hal/x.txt", "id")).WantBody("x")
		rea.Get("/~hal/x.txt").Want(404)
		hal.Grant("/~hal", "rea", "read").OK()
		hal.Grant("/~hal", "wren", "write").OK()
		rea.Get("/~hal/x.txt").WantBody("x")
		rea.Delete("/~hal/x.txt").Want(403)
		wren.Mkcol("/~hal/sub").Want(201)
		wren.Move("/~hal/x.txt", "/~hal/sub/x.txt").Want(201)
		hal.WantProp("/~hal/sub/x.txt", "owner", "wren")
		hal.Grant("/~hal", "wren", "none").OK()
		wren.Put("/~hal/sub/x.txt", "y").Want(204)
	},
}

func TestTheExamplesDoWhatTheyClaim(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob("../../docs/examples/*.toml")
	ruleMust(t, err)
	ruleEqual(t, "examples", len(files), len(ruleExamples))
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			t.Parallel()
			toml, err := os.ReadFile(file)
			ruleMust(t, err)
			// With Sync and NoLDAP, only the line that says where to listen is added.
			d := drive.Prepare(t, string(toml), drive.Options{NoLDAP: true, Sync: true})
			if _, ok := d.Config.Storages["archive"]; ok {
				ruleMust(t, os.CopyFS(filepath.Join(d.Dir, "archive"), os.DirFS("../../docs/examples/archive")))
			}
			d.Start()
			ruleEqual(t, "warnings", len(d.Config.Warnings), 0)
			ruleExamples[filepath.Base(file)](t, d, d.Local)
		})
	}
}
