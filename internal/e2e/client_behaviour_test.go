package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"roledav/internal/lab/drive"
)

// playStory sends steps such as "MOVE a b" or "wait 20s" in /B. A step begins with its status if it is
// not to succeed, and with "bob:" if the owner sends it. A PUT sends afterSave, or what follows the name.
func playStory(t *testing.T, d *drive.Drive, saver *drive.Client, story string) {
	t.Helper()
	for step := range strings.SplitSeq(story, "; ") {
		c, want := saver, 0
		if rest, ok := strings.CutPrefix(step, "bob: "); ok {
			c, step = d.As("bob"), rest
		}
		if n, _ := fmt.Sscanf(step, "%d", &want); n == 1 {
			step = step[4:]
		}
		words := append(strings.Fields(step), "")
		name := "/B/" + words[1]
		var answer *drive.Response
		switch words[0] {
		case "wait":
			pause, _ := time.ParseDuration(words[1])
			letPass(d, pause)
			continue
		case "MOVE":
			answer = c.Move(name, "/B/"+words[2], "Overwrite: "+map[bool]string{true: "F", false: "T"}[words[3] == "F"])
		case "LOCK":
			if answer = c.Lock(name); answer.Status < 300 {
				c.Unlock(name, answer.Token()).Want(204)
			}
		case "PUT":
			answer = c.Put(name, map[string]string{"": afterSave, "half": "ha", "nothing": "", "much": strings.Repeat("x", 4_000_001)}[words[2]])
		case "BREAK":
			answer = c.PutChunked(name, "ha", "X-Expected-Entity-Length: 4")
		default:
			answer = c.Do(words[0], name, "")
		}
		if want == 0 {
			answer.OK()
		} else {
			answer.Want(want)
		}
	}
}

func forEachStory(t *testing.T, stories map[string]string, savers string, test func(*testing.T, *drive.Drive, *drive.Client, *sharedDocument)) {
	t.Helper()
	t.Parallel()
	for name, story := range stories {
		for saver := range strings.FieldsSeq(savers) {
			t.Run(name+"/"+saver, func(t *testing.T) {
				d, _, _ := startColleagues(t)
				doc := newSharedDocument(t, d, "/B/plan.docx", allFlags)
				playStory(t, d, d.As(saver), story)
				test(t, d, d.As(saver), doc)
			})
		}
	}
}

func wantSaved(_ *testing.T, _ *drive.Drive, _ *drive.Client, doc *sharedDocument) {
	doc.want(afterSave, beforeSave)
	wantEqual(doc.t, "the trash", trashedIn(doc.d.As("ada"), "/B"), nil)
}

// Cam's role takes only .docx, and Sam may do nothing but write.
func TestASaveIsToldByWhatHappens(t *testing.T) {
	forEachStory(t, map[string]string{
		"AutoCAD":         "PUT sav41C7.tmp; MOVE plan.docx plan.bak F; MOVE sav41C7.tmp plan.docx F",
		"FreeCAD":         "PUT plan.docx.5f0c1d2e-1111; MOVE plan.docx plan.20261223-101500.FCBak F; MOVE plan.docx.5f0c1d2e-1111 plan.docx F",
		"JetBrains":       "PUT plan.docx___jb_bak___; MOVE plan.docx plan.docx___jb_old___; MOVE plan.docx___jb_bak___ plan.docx; DELETE plan.docx___jb_old___",
		"rclone --suffix": "MOVE plan.docx plan.docx.bak; PUT plan.docx",
		"sed -i.bak":      "LOCK sedX1y2Z3; PUT sedX1y2Z3; MOVE plan.docx plan.docx.bak; MOVE sedX1y2Z3 plan.docx",
		"Gnumeric":        "PUT .gsf-save-AB12CD half; PUT .gsf-save-AB12CD; MOVE .gsf-save-AB12CD plan.docx",
		"Excel":           "PUT 3A4F19C0; MOVE plan.docx 5B1D20E1 F; MOVE 3A4F19C0 plan.docx F; DELETE 5B1D20E1",
		"vim, late":       "MOVE plan.docx plan.docx~; DELETE plan.docx~; wait 50m; PUT plan.docx",
	}, "bob bea cam sam", wantSaved)
}

func TestALateSaveIsStillASave(t *testing.T) {
	forEachStory(t, map[string]string{
		"a queue":               "DELETE plan.docx; wait 8s; PUT a.docx; wait 8s; 400 BREAK b.docx; wait 8s; PUT c.docx; wait 8s; PUT plan.docx",
		"KeePassXC":             "PUT plan.docx.AbCdEf half; PUT plan.docx.AbCdEf; DELETE plan.docx; wait 50m; MOVE plan.docx.AbCdEf plan.docx F",
		"a second file waits":   "PUT next.docx; MOVE plan.docx plan-2025.docx; wait 5m; MOVE next.docx plan.docx",
		"the backup went first": "MOVE plan.docx plan.old; DELETE plan.old; wait 5s; PUT plan.docx",
	}, "bea cam", wantSaved)
}

func TestWhatIsNoSaveGetsNoLink(t *testing.T) {
	forEachStory(t, map[string]string{
		"a person's rename":            "MOVE plan.docx plan-2025.docx; PUT plan.docx",
		"and a file made after it":     "MOVE plan.docx plan-2025.docx; PUT next.tmp; MOVE next.tmp plan.docx",
		"a file made after a delete":   "DELETE plan.docx; PUT next.docx; wait 16s; MOVE next.docx plan.docx",
		"a file made long before":      "PUT next.docx; wait 11m; DELETE plan.docx; wait 16s; MOVE next.docx plan.docx",
		"a second file after the hour": "PUT next.docx; DELETE plan.docx; wait 61m; MOVE next.docx plan.docx",
		"late":                         "MOVE plan.docx plan.bak; wait 16s; PUT plan.docx",
		"a queue that began late":      "DELETE plan.docx; wait 16s; PUT a.docx; PUT plan.docx",
		"a queue with a gap":           "DELETE plan.docx; wait 8s; PUT a.docx; wait 16s; PUT b.docx; PUT plan.docx",
		"somebody else's queue":        "DELETE plan.docx; wait 10s; bob: PUT a.docx; wait 10s; PUT plan.docx",
		"somebody else":                "bob: MOVE plan.docx plan.bak; PUT plan.docx",
		"the renamed file was edited":  "MOVE plan.docx plan.txt; bob: PUT plan.txt half; PUT plan.docx",
	}, "bea", func(t *testing.T, _ *drive.Drive, bea *drive.Client, doc *sharedDocument) {
		bea.WantProp(doc.path, "owner", "bea")
		bea.WantProp(doc.path, "link", "")
		if link := doc.owner.Visit("/f/" + doc.id); link.Body == afterSave {
			t.Fatal(link)
		}
	})
}

func TestASaveTakesNoOwnershipWhereARenameWould(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, "[homes]\ngroups = [\"b\"]\nmove_changes_owner = true", drive.Options{})
	bob, bea := d.As("bob"), d.As("bea")
	bob.Put("/~bob/plan.txt", beforeSave).Want(201)
	bob.Grant("/~bob", "bea", "write").OK()
	record := bob.Props("/~bob/plan.txt", "id", "owner")
	bea.Move("/~bob/plan.txt", "/~bob/plan.bak").Want(201)
	bea.Put("/~bob/plan.txt", afterSave).Want(201)
	wantEqual(t, "the record", bob.Props("/~bob/plan.txt", "id", "owner"), record)
	bob.Get("/~bob/plan.bak").WantBody(beforeSave)
}

func TestOneTemporaryNameServesManyNewFiles(t *testing.T) {
	d, bob, bea := startColleagues(t)
	playStory(t, d, bea, "PUT upload; MOVE upload a.txt; PUT upload half; MOVE upload b.txt; PUT 1.jpg; PUT 2.jpg half; MOVE 2.jpg 3.jpg; MOVE 1.jpg 2.jpg")
	bob.WantNames("/B", "2.jpg", "3.jpg", "a.txt", "b.txt") // he only views them, so none is a backup
	bob.Get("/B/a.txt").WantBody(afterSave)
	bob.Get("/B/3.jpg").WantBody("ha")
}

func TestASaveThatFailsLeavesTheDocument(t *testing.T) {
	forEachStory(t, map[string]string{
		"rclone":               "413 PUT plan.docx much; 409 DELETE plan.docx",
		"rclone, twice":        "400 BREAK plan.docx; 409 DELETE plan.docx; 400 BREAK plan.docx; 409 DELETE plan.docx",
		"vim on gvfs":          "MOVE plan.docx plan.docx~; 413 PUT plan.docx much; DELETE plan.docx~",
		"vim on rclone":        "MOVE plan.docx plan.docx~; DELETE plan.docx~; wait 1m; 413 PUT plan.docx much; 409 DELETE plan.docx",
		"a program steps back": "MOVE plan.docx plan.bak; 400 BREAK plan.docx; MOVE plan.bak plan.docx F",
		"mv on davfs2":         "DELETE plan.docx; LOCK plan.docx; 413 PUT plan.docx much",
		"a lock and no upload": "DELETE plan.docx; LOCK plan.docx",
		"tar on rclone":        "DELETE plan.docx; 400 BREAK plan.docx; 409 DELETE plan.docx",
		"rsync on davfs2":      "LOCK .plan.docx.9RphbF; 413 PUT .plan.docx.9RphbF much; 409 MOVE .plan.docx.9RphbF plan.docx",
		"KeePassXC on davfs2":  "LOCK plan.docx.SIvgEN; 413 PUT plan.docx.SIvgEN much; DELETE plan.docx; 409 MOVE plan.docx.SIvgEN plan.docx",
		"sed on gvfs":          "413 PUT sedJ3Oki9 much; MOVE plan.docx plan.docx.bak; 404 MOVE sedJ3Oki9 plan.docx",
		"Finder":               "PUT plan.docx nothing; 413 PUT plan.docx much; 409 DELETE plan.docx",
		"Explorer":             "DELETE plan.docx; PUT plan.docx nothing; LOCK plan.docx; 400 BREAK plan.docx; 409 DELETE plan.docx",
	}, "cam", func(t *testing.T, d *drive.Drive, _ *drive.Client, doc *sharedDocument) {
		doc.want(beforeSave)
		wantEqual(t, "the trash", trashedIn(d.As("ada"), "/B"), nil)
	})
}

func TestADeleteThatIsMeantGoesThrough(t *testing.T) {
	forEachStory(t, map[string]string{
		"the second":        "400 BREAK plan.docx; 409 DELETE plan.docx; DELETE plan.docx",
		"later":             "400 BREAK plan.docx; wait 16s; DELETE plan.docx",
		"somebody else's":   "400 BREAK plan.docx; bob: DELETE plan.docx",
		"after a new try":   "400 BREAK plan.docx; PUT plan.docx; DELETE plan.docx",
		"and a late upload": "DELETE plan.docx; wait 16s; 400 BREAK plan.docx",
		"and a colleague's": "DELETE plan.docx; bob: 400 BREAK plan.docx",
	}, "bea", func(t *testing.T, _ *drive.Drive, _ *drive.Client, doc *sharedDocument) {
		wantEqual(t, "the trash", trashedIn(doc.owner, "/B"), []string{doc.path})
	})
}

func TestSavingUnderAQuotaThatIsExceeded(t *testing.T) {
	t.Parallel()
	const role = drive.Admins + "[roles.b]\ngroups = [\"b\"]\nroot = \"B\"\nallow = [\"access\", \"upload\"]\n"
	d := drive.Start(t, role, drive.Options{})
	bob, bea := d.As("bob"), d.As("bea")
	bob.Put("/B/plan.txt", strings.ToUpper(afterSave)).Want(201)
	bob.Create("/B/other.txt", "more than the quota", "full")
	doc := shareDocument(t, d, "/B/plan.txt", allFlags)
	d.Reload(role + "quota = 10")
	for _, story := range []string{
		"DELETE plan.txt; PUT plan.txt", "PUT plan.txt nothing; PUT plan.txt", "DELETE plan.txt; PUT plan.txt nothing; PUT plan.txt",
		"LOCK sedX1y2Z3; PUT sedX1y2Z3; MOVE plan.txt plan.bak; MOVE sedX1y2Z3 plan.txt",
		"DELETE plan.txt; DELETE other.txt; PUT other.txt half; PUT plan.txt", "DELETE other.txt; DELETE plan.txt; PUT other.txt half; PUT plan.txt",
		// A save that grows is refused. It neither loses the document nor becomes Bea's new file.
		"DELETE plan.txt; 507 PUT plan.txt much", "PUT plan.txt nothing; 507 PUT plan.txt much", "507 PUT notes; 507 PUT plan.pdf",
	} {
		playStory(t, d, bea, story)
		wantEqual(t, "the document after "+story, doc.wantRecordAt(doc.path), afterSave)
		d.Advance(time.Minute)
	}
}

func TestADocumentAboveMaxFileSizeCanBeSavedSmaller(t *testing.T) {
	d, bob, _ := startColleagues(t)
	large := strings.Repeat("y", 4_000_001)
	bob.Put("/B/plan.docx", large).Want(201)
	doc := shareDocument(t, d, "/B/plan.docx", allFlags)
	playStory(t, d, d.As("cam"), "MOVE plan.docx plan.docx~; 413 PUT plan.docx much; DELETE plan.docx~; wait 1m; MOVE plan.docx plan.docx~; PUT plan.docx; DELETE plan.docx~")
	doc.want(afterSave, large)
	doc.wantAlone()
}

func TestFailedSavesDoNotOutgrowAQuota(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, "[roles.b]\ngroups = [\"b\"]\nroot = \"B\"\nallow = [\"access\", \"upload\"]\nquota = 40", drive.Options{})
	bea := d.As("bea")
	playStory(t, d, bea, "PUT a.txt; DELETE a.txt; PUT b.txt; 507 PUT a.txt; wait 1m; DELETE a.txt; DELETE b.txt; PUT c.txt; PUT b.txt; 507 PUT a.txt")
	bea.WantNames("/B", "b.txt", "c.txt")
	playStory(t, d, bea, "DELETE b.txt; DELETE c.txt")
	bea.Put("/B/b.txt", afterSave+afterSave).Want(507)
	bea.Get("/B/b.txt").WantBody(afterSave)
}

func TestABackupIsForTheDocumentsWriters(t *testing.T) {
	t.Parallel()
	start := func(t *testing.T) (d *drive.Drive, bob, bea *drive.Client, doc *sharedDocument) {
		d, bob, bea = startColleagues(t)
		doc = newSharedDocument(t, d, "/B/plan.docx", allFlags)
		playStory(t, d, bea, "MOVE plan.docx plan.bak; PUT plan.docx")
		return d, bob, bea, doc
	}
	t.Run("who sees it", func(t *testing.T) {
		d, bob, bea, doc := start(t)
		for _, writer := range []*drive.Client{bob, bea, d.As("sam")} {
			writer.Get("/B/plan.bak").WantBody(beforeSave)
		}
		bob.SetProp("/B/plan.bak", "link", "public").WantProps(403)
		bob.Attach("/B/plan.bak", "a page").Want(403)
		bob.SetProp(doc.path, "flags", "view").WantProps(200)
		bea.WantNames("/B", "plan.docx")
		bea.Delete("/B/plan.bak").Want(404)
		bob.Delete(doc.path).Want(204)
		bea.Get("/B/plan.bak").Want(404)
	})
	t.Run("turns keep one", func(t *testing.T) {
		d, bob, _, doc := start(t)
		for _, saver := range []string{"bob", "cam", "sam", "bea"} {
			playStory(t, d, d.As(saver), "MOVE plan.docx plan.bak")
			d.As(saver).Put(doc.path, saver).Want(201)
		}
		doc.want("bea", "sam", "cam", "bob", afterSave, beforeSave)
		bob.WantNames("/B", "plan.bak", "plan.docx")
		bob.Get("/B/plan.bak").WantBody("sam")
		bob.Delete("/B/plan.bak").Want(204)
		doc.wantAlone()
	})
	t.Run("an ordinary file of its name", func(t *testing.T) {
		d, bob, bea, doc := start(t)
		bea.Put("/B/plan.bak", "by hand").Want(204)
		bob.SetProp("/B/plan.bak", "flags", "full").WantProps(200)
		playStory(t, d, bea, "MOVE plan.docx plan.bak; PUT plan.docx half")
		doc.want("ha", afterSave, beforeSave)
		wantEqual(t, "the versions of that file", doc.history("/B/plan.bak"), []string{"by hand", beforeSave})
	})
	t.Run("with no version it goes to the trash", func(t *testing.T) {
		_, bob, bea, doc := start(t)
		bob.API("DELETE", "/versions/"+bob.Versions(doc.path)[0].ID, nil).OK()
		bea.Delete("/B/plan.bak").Want(204)
		wantEqual(t, "the owner's trash", trashedIn(bob, "/B"), []string{"/B/plan.bak"})
	})
	for story, name := range map[string]string{"PUT plan.bak half": "plan.bak", "MOVE plan.bak kept.docx": "kept.docx"} {
		t.Run(story, func(t *testing.T) {
			d, bob, bea, _ := start(t)
			playStory(t, d, bea, story)
			wantEqual(t, "its record", bob.Props("/B/"+name, "owner", "flags"), map[string]string{"owner": "bob", "flags": ""})
			bea.Get("/B/" + name).Want(404)
			bob.SetProp("/B/"+name, "flags", "view").WantProps(200)
		})
	}
	t.Run("renumbered", func(t *testing.T) {
		d, bob, bea, _ := start(t)
		playStory(t, d, bea, "MOVE plan.bak plan.bak1; MOVE plan.bak1 plan.bak2")
		bob.Get("/B/plan.bak2").WantBody(beforeSave)
	})
	t.Run("past a limit it lasts a day", func(t *testing.T) {
		d, _, _, doc := start(t)
		playStory(t, d, d.As("cam"), "MOVE plan.docx plan.bak; PUT plan.docx half; 403 MOVE plan.bak kept.old; wait 25h")
		doc.wantAlone()
	})
}

// A share that was moved in has its programs' old backups, as ordinary files.
func TestAnOldBackupMakesWayUnderExtensions(t *testing.T) {
	t.Parallel()
	for story, backup := range map[string]string{
		"PUT sav41C7.tmp; DELETE plan.bak; MOVE plan.docx plan.bak F; MOVE sav41C7.tmp plan.docx F": "/B/plan.bak",
		"PUT sedX1y2Z3; MOVE plan.docx plan.docx.bak; MOVE sedX1y2Z3 plan.docx":                     "/B/plan.docx.bak",
		"MOVE plan.docx plan.docx~; PUT plan.docx":                                                  "/B/plan.docx~",
	} {
		t.Run(story, func(t *testing.T) {
			d, bob, _ := startColleagues(t)
			cam := d.As("cam")
			doc := newSharedDocument(t, d, "/B/plan.docx", allFlags)
			bob.Create(backup, "older", "view")
			cam.Move(doc.path, backup).Want(403) // he may not delete it
			bob.SetProp(backup, "flags", "full").WantProps(200)
			playStory(t, d, cam, story)
			doc.want(afterSave, beforeSave)
			cam.Get(backup).WantBody(beforeSave)
			wantEqual(t, "the trash", trashedIn(bob, "/B"), []string{backup})
		})
	}
}

// With no link and no version, nothing but its flags tells the document from a second file.
func TestASaveOverAnOldBackupKeepsAPrivateDocument(t *testing.T) {
	t.Parallel()
	for _, backup := range []string{"plan~.docx", "Backup_of_plan.wbk", "tmpzz12cd30"} {
		t.Run(backup, func(t *testing.T) {
			d, bob, bea := startColleagues(t)
			bea.Create("/B/plan.docx", beforeSave, "")
			bea.Create("/B/"+backup, "older", "")
			id := bea.Prop("/B/plan.docx", "id")
			playStory(t, d, bea, "wait 11m; PUT plan-0.docx; MOVE plan.docx "+backup+"; MOVE plan-0.docx plan.docx")
			bea.WantProp("/B/plan.docx", "id", id)
			bea.Get("/B/plan.docx").WantBody(afterSave)
			bea.Get("/B/" + backup).WantBody(beforeSave)
			bob.WantNames("/B")
			wantEqual(t, "the trash", trashedIn(bea, "/B"), nil)
		})
	}
}

func TestABackupMayGetItsNameAfterTheSave(t *testing.T) {
	d, bob, bea := startColleagues(t)
	doc := newSharedDocument(t, d, "/B/plan.docx", allFlags)
	const save = "PUT ~WRD0000.tmp; MOVE plan.docx ~WRL0001.tmp F; MOVE ~WRD0000.tmp plan.docx F; "
	for _, saver := range []string{"bea", "cam", "sam", "bob", "bea"} {
		playStory(t, d, d.As(saver), save+"MOVE ~WRL0001.tmp Backup_of_plan.wbk")
		bea.WantNames("/B", "Backup_of_plan.wbk", "plan.docx")
	}
	doc.want(afterSave, beforeSave)

	// Later, it is a person who keeps it.
	playStory(t, d, bea, save+"wait 16s; MOVE ~WRL0001.tmp kept.old")
	bob.WantProp("/B/kept.old", "owner", "bob")
	bea.Get("/B/kept.old").Want(404)
}

func TestSecondFilesUnderExtensions(t *testing.T) {
	d, bob, _ := startColleagues(t)
	cam := d.As("cam")
	bob.Create("/B/plan.docx", beforeSave, "view")
	names := []string{"plan.docx.AbCdEf", "sedX1y2Z3", ".gsf-save-AB12CD", ".plan.docx.a1B2c3", "plan.docx-journal", "plan.bak", "qt_temp.Hp1234"}
	for _, name := range names {
		cam.Put("/B/"+name, "x").Want(403) // he has nothing to save here
	}
	bob.SetProp("/B/plan.docx", "flags", "full").WantProps(200)
	for _, name := range names {
		cam.Put("/B/"+name, "a draft").Want(201)
		cam.SetProp("/B/"+name, "link", "public").WantProps(403)
		cam.Move("/B/"+name, "/B/tool.exe").Want(403)
		cam.Put("/B/"+name, strings.Repeat("x", 4_000_001)).Want(413)
	}
	bob.WantNames("/B", "plan.docx")
	for _, name := range []string{"tool.exe", "plan.docx.exe", "TOOL.EXE.", "run.sh", "film.mp4", "disk.iso", "plan.pdf", "otherdocx"} {
		cam.Put("/B/"+name, "x").Want(403).WantText("extensions")
	}
}

func TestEightHexDigitsAreADateUnlessRefused(t *testing.T) {
	d, bob, bea := startColleagues(t)
	bea.Put("/B/20261223", "readings").Want(201)
	bob.Get("/B/20261223").WantBody("readings")
	bob.Put("/B/20261223", "other").Want(403)
	d.As("cam").Put("/B/3A4F19C0", "a draft").Want(201)
	bob.Get("/B/3A4F19C0").Want(404)
}

func TestProbesAndJournalsSkipTheTrash(t *testing.T) {
	d, bob, bea := startColleagues(t)
	bob.Create("/B/data.db", "rows", "full")
	playStory(t, d, bea, "PUT 4913 nothing; DELETE 4913; PUT data.db-journal half; PUT data.db-journal")
	bob.Get("/B/data.db-journal").WantBody(afterSave) // the next writer needs it after a crash
	playStory(t, d, bea, "DELETE data.db-journal")
	wantEqual(t, "the trash", trashedIn(d.As("ada"), "/B"), nil)

	playStory(t, d, bea, "PUT later nothing; wait 16s; DELETE later; PUT emptied; PUT emptied nothing; DELETE emptied; PUT 2026.travel-journal; DELETE 2026.travel-journal")
	wantEqual(t, "the trash", trashedIn(bea, "/B"), []string{"/B/2026.travel-journal", "/B/emptied", "/B/later"})
}

func TestMoreLockFilesAndThoseOfTheConfiguration(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, colleagues+`
		[saving]
		lock_files = ["~{name}.lck"]
		swap_files = ["{stem}.sv$"]
		scratch_files = ["*.part"]
		litter = [".directory"]`, drive.Options{})
	bob, bea := d.As("bob"), d.As("bea")
	bob.Create("/B/hall.pdf", "a print of it", "")
	for lock, document := range map[string]string{
		"hall.dwl": "hall.dwg", "hall.dwl2": "hall.dwg", "~flyer~3xq7a(.idlk": "Flyer.indd", "cut.prlock": "cut.prproj",
		"logo.af~lock~": "logo.af", ".#notes.txt": "notes.txt", "~board.kicad_pcb.lck": "board.kicad_pcb",
	} {
		bob.Put("/B/"+document, "x").OK()
		bob.SetProp("/B/"+document, "flags", "full").WantProps(200)
		bob.Put("/B/"+lock, "Bob").Want(201)
		bea.Get("/B/" + lock).WantBody("Bob")
		bea.Put("/B/"+lock, "Bea", "If-None-Match: *").Want(412)
		bea.Delete("/B/" + lock).Want(204)
	}
	bob.Create("/B/site.dwg", "x", "view")
	for _, private := range []string{"/B/site.sv$", "/B/#site.dwg#", "/B/film.part", "/B/.directory"} {
		bob.Put(private, "x").Want(201)
		bea.Get(private).Want(404)
	}
	wantEqual(t, "the trash", trashedIn(d.As("ada"), "/B"), nil)
}

func TestOwnerAndHolderBreakALock(t *testing.T) {
	d, bob, bea := startColleagues(t)
	bob.Create("/B/plan.docx", beforeSave, "full")
	bob.Create("/B/private.docx", beforeSave, "")
	breakLock := func(c *drive.Client, path string) *drive.Response {
		return c.API("DELETE", drive.Query("/locks", "path", path), nil)
	}
	for _, c := range []*drive.Client{bob, bea} {
		token := bea.Lock("/B/plan.docx").Token()
		for _, other := range []*drive.Client{d.As("dual"), d.Bearer(c.NewKey(drive.Scope{Path: "/B", Level: "read"}).Secret), d.Bearer(d.As("ada").NewKey().Secret)} {
			breakLock(other, "/B/plan.docx").Want(403)
			other.API("GET", "/files?path=/B/plan.docx", nil).WantText(`"breakable":false`)
		}
		c.API("GET", "/files?path=/B/plan.docx", nil).WantText(`"breakable":true`)
		breakLock(c, "/B/plan.docx").Want(200).WantText(`"broken":1`)
		bob.Put("/B/plan.docx", c.Name).Want(204)
		bea.Put("/B/plan.docx", "from the laptop that woke up", drive.If(token)).Want(412)
	}
	bob.API("GET", "/files/activity?path=/B/plan.docx", nil).WantText(`"action":"break lock"`, "held by bea")
	breakLock(bob, "/B/plan.docx").Want(200).WantText(`"broken":0`)

	bob.Lock("/B/private.docx").Want(200)
	wantEqual(t, "the answer for a hidden file", breakLock(bea, "/B/private.docx").Want(404).Body, breakLock(bea, "/B/absent.docx").Body)
	bea.Lock("/B/plan.docx").Want(200)
	breakLock(bea, "/B").Want(200).WantText(`"broken":1`)
	wantEqual(t, "Bob's locks", len(locksOn(bob, "/B/private.docx")), 1)

	d.As("ada").Mkcol("/B/sub").Want(201)
	bob.Put("/B/sub/his.txt", "x").Want(201)
	d.As("ada").Lock("/B/sub").Want(200)
	breakLock(bob, "/B/sub/his.txt").Want(403).WantText("folder")
	breakLock(bob, "/B/sub").Want(403)
}
