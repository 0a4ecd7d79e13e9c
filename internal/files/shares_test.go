package files

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"roledav/authz"
)

func TestANewFolderInheritsNoShareFromOneThatWasRemovedOnDisk(t *testing.T) {
	for name, makeAgain := range map[string]func(*office){
		"through the server": func(w *office) { w.mkdir("B/Offer") },
		"on the disk":        func(w *office) { w.ok(os.Mkdir(filepath.Join(w.disk, "B/Offer"), 0o755)) },
	} {
		t.Run(name, func(t *testing.T) {
			w := newOffice(t, func(c *authz.Config) { c.Sharing = authz.Sharing{People: authz.InDomain, Links: true} })
			w.mkdir("B/Offer")
			w.put("bob", "B/Offer/terms.txt", "for the client")
			link, err := w.fs.MakeLink(w.as("bob"), "B/Offer", LinkRequest{Mode: ReadLink})
			w.ok(err)
			w.ok(officeErr(w.fs.Share(w.as("bob"), "B/Offer", Invitation{User: "bea", Level: authz.Read})))
			visitor := WithVisit(w.as(""), Visit{ID: link.ID})
			w.reads(w.text(w.fs.Open(visitor, "terms.txt")), "for the client")

			w.ok(os.RemoveAll(filepath.Join(w.disk, "B/Offer")))
			w.refused(officeErr(w.fs.Describe(w.as("bob"), "B/Offer")), 404, "")
			makeAgain(w)
			w.put("bob", "B/Offer/secret.txt", "for nobody")
			w.refused(officeErr(w.fs.Open(visitor, "secret.txt")), 404, "")
			w.refused(officeErr(w.fs.Open(w.as("bea"), "B/Offer/secret.txt")), 404, "")
			w.sound()
		})
	}
}

func TestANewFolderCanBeSharedLikeTheOneBeforeIt(t *testing.T) {
	w := newOffice(t, func(c *authz.Config) { c.Sharing = authz.Sharing{People: authz.InDomain, Links: true} })
	share := func() {
		w.ok(officeErr(w.fs.Share(w.as("bob"), "B/Offer", Invitation{User: "bea", Level: authz.Read})))
	}
	w.mkdir("B/Offer")
	share()
	link, err := w.fs.MakeLink(w.as("bob"), "B/Offer", LinkRequest{Mode: ReadLink})
	w.ok(err)
	w.ok(os.Remove(filepath.Join(w.disk, "B/Offer")))
	w.refused(officeErr(w.fs.Describe(w.as("bob"), "B/Offer")), 404, "")
	w.ok(os.Mkdir(filepath.Join(w.disk, "B/Offer"), 0o755))
	share()
	w.put("bob", "B/Offer/terms.txt", "for bea")
	w.reads(w.text(w.fs.Open(w.as("bea"), "B/Offer/terms.txt")), "for bea")
	w.refused(officeErr(w.fs.FindLink(w.as(""), link.Link.Token)), 404, "")
}

func TestAVisitorCannotGiveADatabaseAJournal(t *testing.T) {
	w := newOffice(t, func(c *authz.Config) { c.Sharing = authz.Sharing{Links: true} })
	w.mkdir("B/In")
	w.put("bob", "B/In/people.db", "a database")
	link, err := w.fs.MakeLink(w.as("bob"), "B/In", LinkRequest{Mode: UploadLink})
	w.ok(err)
	for _, name := range []string{"people.db-journal", "people.db-wal", "people.db-shm"} {
		e, _, err := w.fs.Put(WithVisit(w.as(""), Visit{ID: link.ID}), name, strings.NewReader("pages"), 5, time.Time{}, nil)
		w.ok(err)
		if e.Path.Name() == name {
			t.Errorf("%s has arrived under that name, where SQLite would apply it to the database", name)
		}
	}
}
