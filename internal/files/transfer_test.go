package files

import (
	"path"
	"testing"

	"roledav/authz"
)

func (w *office) transfers(from, to string, want int) {
	w.t.Helper()
	if got, err := w.fs.Transfer(w.as("ada"), from, to, Transfer{}); err != nil || got.Files != want {
		w.t.Fatalf("got %d files, %v; want %d", got.Files, err, want)
	}
}

func TestTransferHandsOverALeaversFiles(t *testing.T) {
	w := newOffice(t, nil)
	w.mkdir("/B/sub")
	for _, name := range []string{"/B/live.txt", "/B/deleted.txt", "/B/sub/inside.txt"} {
		w.put("bob", name, "his")
	}
	w.flag("/B/live.txt", authz.View)
	w.put("cam", "/C/other.txt", "other")
	w.remove("bob", "/B/deleted.txt")
	w.remove("ada", "/B/sub")
	w.dismiss("id-bob")

	w.refused(officeErr(w.fs.Transfer(w.as("bea"), "bob", "bea", Transfer{})), 403, "admin")
	w.transfers("bob", "bea", 3)
	w.transfers("bob", "bea", 0)
	if info := w.info("/B/live.txt"); info.Owner.Name != "bea" || info.Flags != authz.View || w.info("/C/other.txt").Owner.Name != "cam" {
		t.Errorf("it is now %+v", info)
	}
	w.same(w.trash("bea"), "/B/sub/inside.txt by ada [trash.restore]", "/B/deleted.txt by bob (gone) [trash.restore]")
	w.sound()
}

func TestTransferRefusesANameThatTwoHaveHad(t *testing.T) {
	w := newOffice(t, nil)
	w.put("bob", "/B/old.txt", "old")
	w.dismiss("id-bob")
	w.hire("id-bob2", "bob", "b")
	w.put("bob", "/B/new.txt", "new")
	ada := w.as("ada")
	w.refused(officeErr(w.fs.Transfer(ada, "bob", "bea", Transfer{})), 409, "id-bob for bob (gone)")
	w.refused(officeErr(w.fs.Transfer(ada, "nobody", "bea", Transfer{})), 400, "nobody")
	w.refused(officeErr(w.fs.Transfer(ada, "", "bea", Transfer{})), 400, "no user")
	w.refused(officeErr(w.fs.Transfer(ada, "id-bob", "nobody", Transfer{})), 400, "nobody")
	w.refused(officeErr(w.fs.Transfer(ada, "bea", "bea", Transfer{})), 400, "same")
	w.transfers("id-bob", "bob", 1)
	w.reads(w.text(w.fs.Open(w.as("bob"), "/B/old.txt")), "old")
}

func TestTransferRevivesNoLinkUnlessAsked(t *testing.T) {
	w := newOffice(t, func(c *authz.Config) { c.DefaultLink = authz.Protected })
	w.hire("id-bob", "bob", "b", "c")
	w.mkdir("/B/kept", "/B/early")
	ids := map[string]string{}
	for _, name := range []string{"/B/public", "/B/kept/public", "/B/early/public", "/B/private", "/C/by default"} {
		ids[name] = w.put("bob", name, "his")
		if link := authz.Audience(path.Base(name)); link != "by default" {
			w.change(name, Change{Link: &link})
		}
	}
	transfers := func(how Transfer, want Transferred) {
		t.Helper()
		if got, err := w.fs.Transfer(w.as("ada"), "bob", "bea", how); err != nil || got != want {
			t.Fatalf("%+v gives %+v, %v; want %+v", how, got, err, want)
		}
	}
	transfers(Transfer{Path: "/B/early"}, Transferred{Files: 1, OpenLinks: 1}) // while he is here, it has not ended
	w.dismiss("id-bob")
	transfers(Transfer{DryRun: true}, Transferred{Files: 4, EndedLinks: 3, Unreachable: 1})
	w.reads(w.info("/B/public").Owner.Name, "bob (gone)")
	transfers(Transfer{Path: "/B/kept", KeepLinks: true}, Transferred{Files: 1, OpenLinks: 1})
	transfers(Transfer{}, Transferred{Files: 3, EndedLinks: 2, Unreachable: 1})

	w.reads(w.text(w.fs.OpenLink(w.as(""), ids["/B/early/public"])), "his")
	w.reads(w.text(w.fs.OpenLink(w.as(""), ids["/B/kept/public"])), "his")
	w.refused(officeErr(w.fs.OpenLink(w.as(""), ids["/B/public"])), 401, "")
	w.refused(officeErr(w.fs.OpenLink(w.as("rex"), ids["/C/by default"])), 404, "")
	w.refused(officeErr(w.fs.Transfer(w.as("ada"), "bob", "bea", Transfer{Path: "/B/nowhere"})), 404, "")
}
