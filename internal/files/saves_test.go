package files

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"roledav/authz"
)

const someBox = "plan.sb-0123abcd-AbCdEf"

// play sends steps such as "MOVE a b" or "wait 20s" in /B. A PUT sends the text, and EMPTY nothing.
func (w *office) play(user, text, story string) {
	w.t.Helper()
	for step := range strings.SplitSeq(strings.ReplaceAll(story, "BOX", someBox), "; ") {
		var err error
		words := strings.Fields(step)
		switch name := "/B/" + words[1]; words[0] {
		case "wait":
			var pause time.Duration
			pause, err = time.ParseDuration(words[1])
			w.wait(pause)
		case "PUT":
			err = w.tryPut(user, name, text)
		case "EMPTY":
			err = w.tryPut(user, name, "")
		case "MKCOL":
			err = w.fs.Mkdir(w.as(user), name, nil)
		case "DELETE":
			err = w.fs.Remove(w.as(user), name, nil)
		case "MOVE":
			_, err = w.fs.Move(w.as(user), FromTo{From: name, To: "/B/" + words[2], Overwrite: true})
		default:
			w.t.Fatalf("%q is no step", step)
		}
		if err != nil {
			w.t.Fatalf("%s by %s: %v", step, user, err)
		}
		w.changeServer()
	}
}

// Bea has the flag, Rex a share within his root, Cam one from outside, and Eve's role takes few extensions.
func TestProgramsSaveForEveryKindOfWriter(t *testing.T) {
	for program, story := range map[string]string{
		"Word":        "PUT ~$a.pln; EMPTY ~WRD1.tmp; PUT ~WRD1.tmp; MOVE a.pln ~WRL2.tmp; MOVE ~WRD1.tmp A.PLN; DELETE ~WRL2.tmp; DELETE ~$a.pln",
		"Excel":       "EMPTY 3A4F19C0; PUT 3A4F19C0; MOVE a.pln 5B1D20E1.tmp; MOVE 3A4F19C0 a.pln; DELETE 5B1D20E1.tmp",
		"ReplaceFile": "PUT a.pln.crdownload; EMPTY a.pln~RF1.TMP; MOVE a.pln a.pln~RF1.TMP; MOVE a.pln.crdownload a.pln; DELETE a.pln~RF1.TMP",
		"Photoshop":   "EMPTY ps1A2B.tmp; PUT ps1A2B.tmp; DELETE a.pln; MOVE ps1A2B.tmp a.pln",
		"macOS":       "MKCOL BOX; PUT BOX/new; MOVE a.pln BOX/old; MOVE BOX/new a.pln; DELETE BOX",
		"Blender":     "PUT a.pln@; MOVE A.pln A.pln1; MOVE a.pln@ A.pln; MOVE a.pln1 a.pln2",
		"FreeCAD":     "PUT a.pln.5f0c1d2e-1111; MOVE a.pln a.20261223.FCBak; MOVE a.pln.5f0c1d2e-1111 a.pln; DELETE a.20261223.FCBak",
		"KiCad":       "MOVE a.pln a.pln-bak; PUT a.pln",
		"ArchiCAD":    "PUT a.pln.new; MOVE a.pln a.bpn; MOVE a.pln.new a.pln",
		"QSaveFile":   "EMPTY a.pln.AbCdEf; PUT a.pln.AbCdEf; MOVE a.pln.AbCdEf a.pln",
		"GLib":        "PUT .goutputstream-7XK2Q2; MOVE a.pln a.pln~; MOVE .goutputstream-7XK2Q2 a.pln",
		"JetBrains":   "PUT a.pln___jb_tmp___; MOVE a.pln a.pln___jb_old___; MOVE a.pln___jb_tmp___ a.pln; DELETE a.pln___jb_old___",
		"Syncthing":   "PUT .syncthing.a.pln.tmp; DELETE a.pln; MOVE .syncthing.a.pln.tmp a.pln",
		"robocopy":    "DELETE A.PLN; EMPTY A.PLN; PUT A.PLN",
		"Cyberduck":   "PUT a.pln-0b7e5c1a-93f2; DELETE a.pln; MOVE a.pln-0b7e5c1a-93f2 a.pln",
		"WinSCP":      "PUT a.pln.filepart; wait 20m; DELETE a.pln; MOVE a.pln.filepart a.pln",
	} {
		for _, saver := range []string{"bea", "rex", "cam", "eve"} {
			t.Run(program+"/"+saver, func(t *testing.T) {
				w := newOffice(t, func(c *authz.Config) {
					c.Sharing = authz.Sharing{People: authz.Anyone, Links: true}
					officeRole("readers", func(r *authz.Role) { r.Allow = []string{"access", "upload"} })(c)
					c.Roles["few"] = authz.Role{Groups: []string{"few"}, Roots: []string{"B"}, Allow: []string{"access", "upload"}, Extensions: []string{"pln"}}
				}).keeping(20, week, 0)
				w.hire("id-eve", "eve", "few")
				id := w.put("bob", "/B/a.pln", "0")
				if saver == "rex" || saver == "cam" {
					w.ok(officeErr(w.fs.Share(w.as("bob"), "/B/a.pln", Invitation{User: saver, Level: authz.Write})))
				} else {
					w.flag("/B/a.pln", authz.Full)
				}
				link, err := w.fs.MakeLink(w.as("bob"), "/B/a.pln", LinkRequest{Mode: ReadLink})
				w.ok(err)
				flags := w.info("/B/a.pln").Flags
				for i, user := range []string{saver, "bob", saver} {
					w.wait(time.Hour)
					w.play(user, fmt.Sprint(i+1), story)
				}
				if now := w.info("/B/a.pln"); now.ID != id || now.Owner.Name != "bob" || now.Flags != flags {
					t.Errorf("the document is now %+v", now)
				}
				w.reads(w.text(w.fs.Open(WithVisit(w.as(""), Visit{ID: link.ID}), "a.pln")), "3")
				w.same(w.versionTexts("/B/a.pln"), "2", "1", "0")
				deleted, _, err := w.fs.Trash(w.as("ada"), Page{})
				if w.ok(err); slices.ContainsFunc(deleted, func(d Deleted) bool { return d.Size > 0 }) {
					t.Errorf("the trash holds %+v", deleted)
				}
				w.sound()
			})
		}
	}
}

func newFolderOffice(t *testing.T) *office {
	t.Helper()
	return newOffice(t, func(c *authz.Config) {
		c.DefaultFlags = authz.View
		officeRole("b", func(r *authz.Role) { r.Allow = []string{"access", "upload", "folders"} })(c)
	})
}

func TestAPrivateDocumentOfAnUnknownTypeStaysPrivate(t *testing.T) {
	for _, story := range []string{
		"wait 11m; PUT a.$$$; MOVE a.pln a.bpn; MOVE a.$$$ a.pln",
		"wait 11m; PUT 1.tmp; DELETE a.bpn; MOVE a.pln a.bpn; MOVE 1.tmp a.pln",
		"wait 11m; MOVE a.pln a.bak; PUT a.pln",
		"PUT 1.tmp; MOVE a.pln a.bpn; MOVE 1.tmp a.pln",
		"DELETE a.bpn; wait 1m; MOVE a.pln a.bpn; PUT a.pln",
		"DELETE a.bak; wait 1m; MOVE a.pln a.bak; PUT a.pln",
	} {
		t.Run(story, func(t *testing.T) {
			w := newFolderOffice(t)
			w.play("bob", "older", "PUT a.bpn; PUT a.bak")
			id := w.put("bob", "/B/a.pln", "old")
			w.flag("/B/a.pln", 0)
			w.play("bob", "new", story)
			w.refused(officeErr(w.fs.Open(w.as("bea"), "/B/a.pln")), 404, "")
			w.reads(w.info("/B/a.pln").ID, id)
			w.same(w.versionTexts("/B/a.pln"), "old")
			w.sound()
		})
	}
}

func TestAFolderThatLeavesABoxHoldsDocuments(t *testing.T) {
	const build = "MKCOL BOX; MKCOL BOX/new; MKCOL BOX/new/data; PUT BOX/new/data/slide.xml; PUT BOX/new/1.tmp; "
	w := newFolderOffice(t)
	w.play("bob", "first", build+"MOVE BOX/new talk.key; DELETE BOX")
	id := w.info("/B/talk.key/data/slide.xml").ID
	t.Run("with the default flags", func(t *testing.T) {
		if _, err := w.fs.Describe(w.as("bea"), "/B/talk.key/data/slide.xml"); err != nil {
			t.Error(err)
		}
		if _, err := w.fs.Describe(w.as("bea"), "/B/talk.key/1.tmp"); err == nil {
			t.Error("a scratch file is no longer private")
		}
	})
	w.play("bob", "second", build+"MOVE talk.key BOX/old; MOVE BOX/new talk.key; DELETE BOX")
	w.ok(w.restore("bob", id, "/B/slide.xml"))
	w.reads(w.text(w.fs.Open(w.as("bob"), "/B/slide.xml")), "first")
	w.sound()
}

func TestAFolderLeavesNoBoxWithFilesThatWouldLastADay(t *testing.T) {
	w := newOffice(t, officeRole("b", func(r *authz.Role) {
		r.Allow, r.Extensions = []string{"access", "upload", "folders"}, []string{"xml"}
	}))
	w.play("bob", "text", "MKCOL BOX; MKCOL BOX/new; PUT BOX/new/slide.xml; PUT BOX/new/film.mov")
	w.refused(officeErr(w.fs.Move(w.as("bob"), FromTo{From: "/B/" + someBox + "/new", To: "/B/talk.key"})), 403, "film.mov")
	w.play("bob", "", "DELETE BOX/new/film.mov; MOVE BOX/new talk.key")
	w.sound()
}

// Bob may not empty the trash.
func TestWhatLastsDoesNotVanishAmongTemporaryFiles(t *testing.T) {
	for _, c := range []struct{ name, story string }{
		{"sub/plan.txt", "MKCOL BOX; PUT BOX/x; MOVE sub/plan.txt BOX/x; DELETE BOX"},
		{"sub/plan.txt", "PUT x.tmp; MOVE sub/plan.txt x.tmp; MOVE x.tmp .DS_Store; DELETE .DS_Store"},
		{"notes.tmp", "MKCOL BOX; MOVE notes.tmp BOX/x; DELETE BOX"},
	} {
		t.Run(c.story, func(t *testing.T) {
			w := newFolderOffice(t)
			w.mkdir("/B/sub")
			id := w.put("bob", "/B/"+c.name, "his")
			w.wait(time.Hour)
			w.play("bob", "other", c.story)
			w.ok(w.restore("bob", id, "/B/back.txt"))
			w.reads(w.text(w.fs.Open(w.as("bob"), "/B/back.txt")), "his")
			w.sound()
		})
	}
}

func TestABoxDoesNotDestroyTheOnlyCopyInABackup(t *testing.T) {
	w := newFolderOffice(t).keeping(0, 0, 0)
	w.mkdir("/B/sub")
	w.put("bob", "/B/sub/a.txt", "old")
	w.flag("/B/sub/a.txt", authz.Full)
	w.play("bob", "new", "MOVE sub/a.txt sub/a.bak; PUT sub/a.txt; MOVE sub/a.txt a.txt")
	id := w.info("/B/sub/a.bak").ID
	w.play("bea", "", "MKCOL BOX; MOVE sub BOX/sub; DELETE BOX")
	w.ok(w.restore("ada", id, "/B/back.txt"))
	w.reads(w.text(w.fs.Open(w.as("ada"), "/B/back.txt")), "old")
	w.sound()
}

func TestAnOldFileThatTakesADeletedNameKeepsItsVersions(t *testing.T) {
	w := newFolderOffice(t)
	w.put("bob", "/B/site.conf", "live")
	id := w.put("bob", "/B/site.conf.draft", "first")
	w.put("bob", "/B/site.conf.draft", "second")
	w.wait(24 * time.Hour)
	w.play("bob", "", "DELETE site.conf; MOVE site.conf.draft site.conf")
	w.reads(w.text(w.fs.Open(w.as("bob"), "/B/site.conf")), "second")
	w.ok(w.restore("bob", id, ""))
	w.same(w.versionTexts("/B/site.conf.draft"), "first")
	w.sound()
}
