package e2e

import (
	"slices"
	"strings"
	"testing"
	"time"

	"roledav/internal/lab/drive"
)

const allFlags = "view attach full"

func forEachReplay(t *testing.T, test func(*testing.T, *drive.Drive, replay)) {
	t.Parallel()
	for _, r := range replays {
		t.Run(r.program, func(t *testing.T) {
			d, _, _ := startColleagues(t)
			test(t, d, r)
		})
	}
}

func TestEveryWayOfSavingKeepsTheDocument(t *testing.T) {
	forEachReplay(t, func(t *testing.T, d *drive.Drive, r replay) {
		var documents []*sharedDocument
		for _, saver := range r.savers() {
			p, doc := newPlayer(t, d, saver, allFlags)
			for _, step := range r.steps() {
				p.play(step)
			}
			doc.want(afterSave, beforeSave)
			doc.wantAlone()
			wantEqual(t, "the locks left", len(locksOn(doc.owner, doc.path)), 0)
			documents = append(documents, doc)
		}
		letPass(d, 25*time.Hour)
		for _, doc := range documents {
			doc.want(afterSave, beforeSave)
			doc.wantAlone()
		}
	})
}

func TestASaveGoesOnAcrossRestarts(t *testing.T) {
	forEachReplay(t, func(t *testing.T, d *drive.Drive, r replay) {
		p, doc := newPlayer(t, d, r.savers()[len(r.savers())-1], allFlags)
		for _, step := range r.steps() {
			p.play(step)
			d.Restart()
		}
		doc.want(afterSave, beforeSave)
		doc.wantAlone()
	})
}

// Each cut has a folder of its own, so that one restart and one clock serve them all.
func TestASaveThatIsCutOffLosesNothing(t *testing.T) {
	forEachReplay(t, func(t *testing.T, d *drive.Drive, r replay) {
		var cuts []cutSave
		for _, saver := range slices.Compact([]string{"bea", r.savers()[len(r.savers())-1]}) {
			for n := 1; n < len(r.steps()); n++ {
				p, doc := newPlayer(t, d, saver, allFlags)
				for _, step := range r.steps()[:n] {
					p.play(step)
				}
				cuts = append(cuts, cutSave{p, doc, strings.TrimSpace(r.steps()[n-1])})
			}
		}
		d.Restart()
		for _, cut := range cuts {
			cut.wantNothingLost()
			if r.needs != "file.add" {
				cut.wantDraftsPrivate()
			}
		}
		letPass(d, 61*time.Minute)
		for _, cut := range cuts {
			if at := cut.wantNothingLost(); at != cut.doc.path && (cut.c.Name == "sam" || strings.Contains(at, finderBox)) {
				t.Errorf("an hour after %s's %q the document is at %q, not back under its name", cut.c.Name, cut.after, at)
			}
		}
		letPass(d, 25*time.Hour)
		for _, cut := range cuts {
			if cut.wantNothingLost() == "" {
				cut.restore()
			}
			// Neither a lock nor a reservation outlives the program.
			cut.doc.owner.Put(cut.doc.path, "the owner's next text").OK()
		}
	})
}

type cutSave struct {
	*player
	doc   *sharedDocument
	after string
}

// wantNothingLost looks for the document as its owner would, and returns its path, or "" if it is in the trash.
func (cut cutSave) wantNothingLost() string {
	doc := cut.doc
	doc.t.Helper()
	if strings.Contains(cut.after, "DELETE") || strings.Contains(cut.after, "404") {
		if slices.Contains(trashedIn(doc.owner, cut.folder), doc.path) {
			return ""
		}
	}
	content := doc.owner.Visit("/f/" + doc.id)
	at := cut.locate(cut.folder)
	if at == "" {
		doc.t.Fatalf("after %s's %q the document is gone; %s", cut.c.Name, cut.after, content)
	}
	if strings.Contains(at, finderBox) {
		// The box is private. The document is safe in it, and comes back within the hour.
		doc.d.As("ada").In(doc.t).Get(at).WantBody(beforeSave)
		return at
	}
	now := doc.wantRecordAt(at)
	if now != beforeSave && !slices.Contains(doc.history(at), beforeSave) {
		doc.t.Fatalf("after %s's %q the old text is neither in %s nor among its versions", cut.c.Name, cut.after, at)
	}
	if cut.carries["report.docx"] && (now != afterSave || at != doc.path) {
		doc.t.Fatalf("after %s's %q the new text was saved, but the document is %s and holds %q", cut.c.Name, cut.after, at, now)
	}
	return at
}

// locate finds the document by its id, as an admin.
func (cut cutSave) locate(folder string) string {
	for _, r := range cut.doc.d.As("ada").In(cut.doc.t).Propfind(folder, "1", "id").Resources() {
		if r.Property("id").Text == cut.doc.id {
			return r.Path
		}
		if r.Path != folder && strings.HasSuffix(r.Path, finderBox) {
			if at := cut.locate(r.Path); at != "" {
				return at
			}
		}
	}
	return ""
}

// wantDraftsPrivate checks that a third person cannot read the new text before it is the document's.
func (cut cutSave) wantDraftsPrivate() {
	for name, carries := range cut.carries {
		// Excel's second file could be a date, so it is ordinary for one who may add it.
		if carries && name != "report.docx" && (name != "3A4F19C0" || cut.c.Name == "sam") {
			cut.doc.d.As("dual").In(cut.doc.t).Get(cut.folder + "/" + name).Want(404)
		}
	}
}

func (cut cutSave) restore() {
	for _, item := range cut.doc.owner.Trash() {
		if item.Path == cut.doc.path {
			cut.doc.owner.API("POST", "/trash/"+item.ID+"/restore", nil).OK()
		}
	}
	cut.doc.want(beforeSave)
}

// The program is played to its end whatever it is answered, and so is cut off
// after every step as well: each step is followed by a look at the document.
func TestSavingGivesNothingToThoseWhoMayNotWrite(t *testing.T) {
	forEachReplay(t, func(t *testing.T, d *drive.Drive, r replay) {
		var documents []*sharedDocument
		for _, who := range []struct{ name, flags string }{{"bea", "view"}, {"sam", "view"}, {"bea", ""}} {
			p, doc := newPlayer(t, d, who.name, who.flags)
			for _, step := range r.steps() {
				if resp, _ := p.try(step); resp.Status >= 500 || who.flags == "" && strings.Contains(resp.Body, beforeSave) {
					t.Fatal(resp)
				}
				doc.owner.Get(doc.path).WantBody(beforeSave)
				wantEqual(t, "the locks after "+step, len(locksOn(doc.owner, doc.path)), 0)
			}
			doc.want(beforeSave)
			documents = append(documents, doc)
		}
		d.Restart()
		letPass(d, 25*time.Hour)
		for _, doc := range documents {
			doc.want(beforeSave)
			doc.owner.Put(doc.path, afterSave).Want(204)
		}
	})
}

func TestNoWayOfSavingGetsPastAColleaguesLock(t *testing.T) {
	forEachReplay(t, func(t *testing.T, d *drive.Drive, r replay) {
		p, doc := newPlayer(t, d, "bea", allFlags)
		token := doc.owner.Lock(doc.path).Token()
		for _, step := range r.steps() {
			p.try(step)
			doc.owner.Get(doc.path).WantBody(beforeSave)
		}
		doc.owner.Put(doc.path, afterSave, drive.If(token)).Want(204)
		doc.want(afterSave, beforeSave)
	})
}

// Two people who save different documents in one folder may use the same scratch
// names at the same time. One of them may be refused, but the texts never cross.
func TestTwoSavesInOneFolderDoNotMix(t *testing.T) {
	forEachReplay(t, func(t *testing.T, d *drive.Drive, r replay) {
		if r.needs == "file.add" {
			return // its second file is an ordinary one, under a random name
		}
		first := r.steps()
		second := strings.Split(strings.NewReplacer("report", "letter", "port", "tter").Replace(strings.Join(first, "\n")), "\n")
		var checks []func()
		for n := 1; n < len(first); n++ {
			bea, report := newPlayer(t, d, "bea", allFlags)
			dual := playerIn(bea.folder, d.As("dual").In(t), "the new letter")
			report.owner.Put(bea.folder+"/letter.docx", "the old letter").Want(201)
			letter := shareDocument(t, d, bea.folder+"/letter.docx", allFlags)
			bea.playOn(first[:n])
			letterSaved := dual.playOn(second)
			reportSaved := bea.playOn(first[n:])
			checks = append(checks, func() {
				cutSave{dual, letter, first[n-1]}.wantOwnText("the old letter", letterSaved)
				cutSave{bea, report, first[n-1]}.wantOwnText(beforeSave, reportSaved)
			})
		}
		letPass(d, 61*time.Minute)
		for _, check := range checks {
			check()
		}
	})
}

// wantOwnText checks that the document holds its own new text, or its old one if the program met a refusal.
func (cut cutSave) wantOwnText(old string, saved bool) {
	doc := cut.doc
	doc.t.Helper()
	if got := doc.owner.Visit("/f/" + doc.id); got.Body != cut.text && (saved || got.Body != old) {
		doc.t.Errorf("with another save begun after %q, %s saved %s (%t), and %s", strings.TrimSpace(cut.after), cut.c.Name, doc.path, saved, got)
	}
}

func TestANewDocumentSavedThroughABoxGetsTheDefaultFlags(t *testing.T) {
	d, bob, _ := startColleagues(t)
	cam, box := d.As("cam"), "/B/"+finderBox
	cam.Mkcol(box).Want(201)
	cam.Put(box+"/report.docx", afterSave).Want(201)
	cam.Move(box+"/report.docx", "/B/report.exe").Want(403)
	cam.Move(box+"/report.docx", "/B/report.docx").Want(201)
	cam.Delete(box).Want(204)
	letPass(d, 25*time.Hour)
	bob.Get("/B/report.docx").WantBody(afterSave)
	bob.WantProp("/B/report.docx", "owner", "cam")
}

func TestSavesThatLoseNothingMakeNoVersion(t *testing.T) {
	d, bob, bea := startColleagues(t)
	doc := newSharedDocument(t, d, "/B/report.docx", allFlags)
	bea.Put(doc.path, beforeSave).Want(204)
	bea.Put("/B/same.tmp", beforeSave).Want(201)
	bea.Move("/B/same.tmp", doc.path).Want(204)
	doc.want(beforeSave)

	bob.Put("/B/filled.txt", "").Want(201)
	bob.Put("/B/filled.txt", "text").Want(204)
	wantEqual(t, "the versions of a file that was empty", len(bob.Versions("/B/filled.txt")), 0)
}

func TestWhoeverMayAddAFileMayFillIt(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, `
		[roles.senders]
		groups = ["b"]
		root = "B"
		allow = ["read", "file.add", "folder.write"]`, drive.Options{})
	bob := d.As("bob")

	bob.Put("/B/explorer.pdf", "").Want(201)
	token := bob.Lock("/B/explorer.pdf").Token()
	bob.Put("/B/explorer.pdf", "sent", drive.If(token)).Want(204)
	bob.Do("PROPPATCH", "/B/explorer.pdf", win32Patch, drive.If(token)).WantProps(200)
	bob.Unlock("/B/explorer.pdf", token).Want(204)

	token = bob.Lock("/B/davfs.pdf").Want(201).Token()
	bob.Put("/B/davfs.pdf", "sent", drive.If(token)).Want(204)
	bob.Unlock("/B/davfs.pdf", token).Want(204)

	for _, path := range []string{"/B/explorer.pdf", "/B/davfs.pdf"} {
		bob.Put(path, "second thoughts").Want(403)
		bob.Put(path, "").Want(403)
		bob.Get(path).WantBody("sent")
	}
}
