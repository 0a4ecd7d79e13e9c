package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"roledav/internal/lab/drive"
)

var scratchNames = []string{"a.tmp", "B.TMP", "~WRD0001", ".~WRD0002", "report.docx~", ".goutputstream-7XK2Q2"}

func TestScratchFilesAreOpenToWhoeverAddsOrWritesThere(t *testing.T) {
	d, bob, bea := startColleagues(t)
	sam := d.As("sam")
	bob.Create("/B/report.docx", beforeSave, "view")
	sam.Put("/B/a.tmp", "x").Want(403)

	bob.SetProp("/B/report.docx", "flags", "full").WantProps(200)
	for _, maker := range []*drive.Client{bea, d.As("cam"), sam} {
		for _, name := range scratchNames {
			maker.Put("/B/"+name, "a draft").Want(201)
			maker.Get("/B/" + name).WantBody("a draft")
			maker.WantProp("/B/"+name, "flags", "")
			bob.Get("/B/" + name).Want(404)
			bob.WantNames("/B", "report.docx")
			maker.Delete("/B/" + name).Want(204)
		}
	}
	for _, nearMiss := range []string{"a.tmpx", "3A4F19C", "3A4F19C0F", "3A4F19CG", "~notes", "tmp"} {
		sam.Put("/B/"+nearMiss, "x").Want(403)
	}
}

func TestAnothersScratchFileIsRenamedAside(t *testing.T) {
	d, bob, bea := startColleagues(t)
	bea.Put("/B/~WRD0001.tmp", "Bea's draft").Want(201)
	id := bea.Prop("/B/~WRD0001.tmp", "id")
	letPass(d, 30*time.Minute)

	bob.Put("/B/~WRD0001.tmp", "Bob's draft").Want(201)
	bob.WantNames("/B", "~WRD0001.tmp")
	bob.WantProp("/B/~WRD0001.tmp", "owner", "bob")
	hers := bea.Names("/B")
	if len(hers) != 1 || hers[0] == "~WRD0001.tmp" {
		t.Fatalf("Bea sees %q, want her file under another name", hers)
	}
	bea.Get("/B/" + hers[0]).WantBody("Bea's draft")
	bea.WantProp("/B/"+hers[0], "id", id)

	// One that is in use is not idle.
	bob.Lock("/B/~WRD0001.tmp").Want(200)
	bea.Put("/B/~WRD0001.tmp", "Bea's second").Want(403, 423)
	bob.Get("/B/~WRD0001.tmp").WantBody("Bob's draft")
}

func TestADocumentStaysADocumentUnderAScratchName(t *testing.T) {
	d, bob, bea := startColleagues(t)
	bob.Create("/B/private.docx", beforeSave, "")
	bob.Move("/B/private.docx", "/B/private.tmp").Want(201)
	letPass(d, 2*time.Hour)
	bea.Put("/B/private.tmp", "Bea's draft").Want(403).WantText("taken")
	letPass(d, 48*time.Hour)
	bob.Get("/B/private.tmp").WantBody(beforeSave)
}

func TestSettingAsideReservesTheName(t *testing.T) {
	d, bob, bea := startColleagues(t)
	doc := newSharedDocument(t, d, "/B/report.docx", allFlags)
	bob.Put("/B/other.docx", "other").Want(201)
	bea.Move(doc.path, "/B/report.docx~").Want(201)
	d.Restart()

	doc.wantRecordAt("/B/report.docx~")
	bob.Get(doc.path).Want(404)
	bob.Put(doc.path, "Bob's").Want(423)
	bob.Lock(doc.path).Want(423)
	bob.Copy("/B/other.docx", doc.path).Want(423)
	bob.Move("/B/other.docx", doc.path).Want(423)
	d.As("ada").Mkcol(doc.path).Want(423)

	// A program that gives up puts the document back.
	bea.Move("/B/report.docx~", doc.path).Want(201)
	doc.want(beforeSave)
	bob.Put(doc.path, afterSave).Want(204)
}

func TestWhatReachesAReservedNameIsTheNextVersion(t *testing.T) {
	t.Parallel()
	for method, arrive := range map[string]func(c *drive.Client, path string){
		"PUT": func(c *drive.Client, path string) { c.Put(path, afterSave).Want(201) },
		"LOCK": func(c *drive.Client, path string) {
			token := c.Lock(path).Want(201).Token()
			c.Put(path, afterSave, drive.If(token)).Want(204)
		},
		"COPY": func(c *drive.Client, path string) {
			c.Put("/B/new.tmp", afterSave).Want(201)
			c.Copy("/B/new.tmp", path).Want(201)
			c.Move("/B/new.tmp", path).Want(204)
		},
		"MOVE": func(c *drive.Client, path string) {
			c.Put("/B/new.docx", afterSave).Want(201)
			c.Move("/B/new.docx", path, "Overwrite: F").Want(201)
		},
	} {
		t.Run(method, func(t *testing.T) {
			d, bob, bea := startColleagues(t)
			doc := newSharedDocument(t, d, "/B/report.docx", allFlags)
			bea.Move(doc.path, "/B/report.docx~").Want(201)
			arrive(bea, doc.path)
			doc.want(afterSave, beforeSave)

			bea.Get("/B/report.docx~").WantBody(beforeSave)
			bea.WantProp("/B/report.docx~", "owner", "bea")
			bob.Get("/B/report.docx~").WantBody(beforeSave)
			d.Visitor().Visit("/f/" + bea.Prop("/B/report.docx~", "id")).Want(401)
			bea.Delete("/B/report.docx~").Want(204)
			doc.wantAlone()
		})
	}
}

func TestBackupsThatAreKeptDoNotStopTheNextSave(t *testing.T) {
	d, bob, bea := startColleagues(t)
	doc := newSharedDocument(t, d, "/B/report.docx", allFlags)
	history := []string{beforeSave}
	for i, saver := range []*drive.Client{bea, bea, bob, d.As("sam"), d.As("sam")} {
		text := fmt.Sprint("save ", i)
		saver.Move(doc.path, "/B/report.docx~", "Overwrite: T").Want(201, 204)
		saver.Put(doc.path, text).Want(201)
		doc.want(text, history...)
		saver.Get("/B/report.docx~").WantBody(history[0])
		history = slices.Insert(history, 0, text)
	}
}

func TestASettingAsideThatNothingFollows(t *testing.T) {
	t.Parallel()
	start := func(t *testing.T, saver string) (*drive.Drive, *drive.Client, *sharedDocument) {
		d, _, _ := startColleagues(t)
		doc := newSharedDocument(t, d, "/B/report.docx", allFlags)
		d.As(saver).Move(doc.path, "/B/old.tmp").Want(201)
		return d, d.As(saver), doc
	}
	t.Run("was a rename", func(t *testing.T) {
		d, bea, doc := start(t, "bea")
		letPass(d, 55*time.Minute)
		doc.owner.Put(doc.path, "too early").Want(423)
		letPass(d, 6*time.Minute)
		doc.wantRecordAt("/B/old.tmp")
		bea.Put(doc.path, "another document").Want(201)
		bea.WantProp(doc.path, "owner", "bea")
		wantEqual(t, "the renamed document", doc.wantRecordAt("/B/old.tmp"), beforeSave)
	})
	t.Run("was a delete", func(t *testing.T) {
		d, bea, doc := start(t, "bea")
		bea.Delete("/B/old.tmp").Want(204)
		d.As("ada").WantNames("/B")
		trash := doc.owner.Trash()
		wantEqual(t, "the entries of the trash", len(trash), 1)
		restored := drive.Decode[drive.File](doc.owner.API("POST", "/trash/"+trash[0].ID+"/restore", nil).OK())
		wantEqual(t, "the restored document", doc.wantRecordAt(restored.Path), beforeSave)
	})
	// Cam may rename, but not to another extension. Sam may neither rename nor delete.
	for _, saver := range []string{"cam", "sam"} {
		t.Run("is no rename for "+saver, func(t *testing.T) {
			d, _, doc := start(t, saver)
			letPass(d, 61*time.Minute)
			doc.want(beforeSave)
			doc.wantAlone()
		})
	}
	t.Run("is no delete for sam", func(t *testing.T) {
		_, sam, doc := start(t, "sam")
		sam.Delete("/B/old.tmp").Want(204, 403)
		doc.want(beforeSave)
		doc.wantAlone()
	})
	t.Run("is no first half of a rename for sam", func(t *testing.T) {
		d, sam, doc := start(t, "sam")
		sam.Move("/B/old.tmp", "/B/renamed.docx").Want(403)
		sam.Copy("/B/old.tmp", "/B/copied.docx").Want(403)
		sam.Move("/B/old.tmp", "/B/older.tmp").Want(201, 403)
		letPass(d, 61*time.Minute)
		doc.want(beforeSave)
		doc.wantAlone()
	})
}

func TestDeletingAndBeginningAgain(t *testing.T) {
	t.Parallel()
	start := func(t *testing.T) (*drive.Drive, *drive.Client, *sharedDocument) {
		d, _, bea := startColleagues(t)
		doc := newSharedDocument(t, d, "/B/report.docx", allFlags)
		bea.Delete(doc.path).Want(204)
		return d, bea, doc
	}
	wantNewFile := func(t *testing.T, c *drive.Client, doc *sharedDocument) {
		t.Helper()
		c.Put(doc.path, afterSave).Want(201)
		c.WantProp(doc.path, "owner", c.Name)
		c.WantProp(doc.path, "flags", "view")
		c.Visit("/f/" + doc.id).Want(404)
		wantEqual(t, "the trash", trashedIn(doc.owner, "/B"), []string{doc.path})
	}
	t.Run("counts from the start of the upload", func(t *testing.T) {
		d, bea, doc := start(t)
		w := beginRequest(t, d, bea, "PUT", doc.path, "Expect: 100-continue", fmt.Sprint("Content-Length: ", len(afterSave)))
		w.want(100)
		letPass(d, 5*time.Minute)
		w.send(afterSave)
		w.want(201)
		doc.want(afterSave, beforeSave)
		doc.wantAlone()
	})
	t.Run("later is a new file", func(t *testing.T) {
		d, bea, doc := start(t)
		d.Advance(16 * time.Second)
		wantNewFile(t, bea, doc)
	})
	t.Run("by somebody else is a new file", func(t *testing.T) {
		d, _, doc := start(t)
		wantNewFile(t, d.As("dual"), doc)
	})
}

func TestAScratchFileBecomesADocumentByAnOrdinaryName(t *testing.T) {
	d, bob, _ := startColleagues(t)
	cam, sam := d.As("cam"), d.As("sam")
	bob.Create("/B/report.docx", beforeSave, "full")

	sam.Put("/B/sam.tmp", "a draft").Want(201)
	sam.Move("/B/sam.tmp", "/B/new.docx").Want(403)
	sam.Copy("/B/sam.tmp", "/B/new.docx").Want(403)

	cam.Put("/B/cam.tmp", "a draft").Want(201)
	cam.Move("/B/cam.tmp", "/B/new.exe").Want(403)
	cam.Move("/B/cam.tmp", "/B/new.docx").Want(201)
	cam.WantProp("/B/new.docx", "flags", "view")

	if cam.Put("/B/large.tmp", strings.Repeat("x", 4_000_001)).Want(201, 413).Status == 201 {
		cam.Move("/B/large.tmp", "/B/large.docx").Want(413)
		cam.Move("/B/large.tmp", "/B/report.docx").Want(413)
	}
	cam.Put("/B/first.docx", strings.Repeat("x", 3_500_000)).Want(201)
	cam.Put("/B/second.tmp", strings.Repeat("y", 3_500_000)).Want(201)
	cam.Move("/B/second.tmp", "/B/second.docx").Want(507)
	// Near the quota, a save still has room for its second copy.
	cam.Move("/B/second.tmp", "/B/first.docx").Want(204)

	letPass(d, 25*time.Hour)
	bob.Get("/B/new.docx").WantBody("a draft")
}

func TestAFileThatIsOnlyCalledTmpLasts(t *testing.T) {
	d, bob, bea := startColleagues(t)
	bob.Put("/B/notes.tmp", beforeSave).Want(201)
	doc := shareDocument(t, d, "/B/notes.tmp", allFlags)
	letPass(d, 72*time.Hour)
	bea.Get(doc.path).WantBody(beforeSave)
	bea.Put(doc.path, afterSave).Want(204)
	doc.want(afterSave, beforeSave)
	bob.Delete(doc.path).Want(204)
	wantEqual(t, "the trash", trashedIn(bob, "/B"), []string{doc.path})
}

func TestAScratchFileThatOnlyTheExemptionLetIn(t *testing.T) {
	d, bob, _ := startColleagues(t)
	cam := d.As("cam")
	cam.Put("/B/film.tmp", "not a .docx").Want(201)
	cam.SetProp("/B/film.tmp", "flags", "view").WantProps(403)
	cam.SetProp("/B/film.tmp", "link", "public").WantProps(403)
	cam.Attach("/B/film.tmp", "a page").Want(403)
	bob.Get("/B/film.tmp").Want(404)

	letPass(d, 23*time.Hour)
	cam.WantNames("/B", "film.tmp")
	letPass(d, 2*time.Hour)
	cam.WantNames("/B")
	wantEqual(t, "its maker's trash", trashedIn(cam, "/B"), []string{"/B/film.tmp"})
	wantEqual(t, "a colleague's trash", trashedIn(bob, "/B"), nil)
}
