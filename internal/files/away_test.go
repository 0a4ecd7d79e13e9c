package files

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"roledav/authz"
	"roledav/store"
)

// newOfficeWithStorage also gives the role b a second storage, A. Leave takes that away.
func newOfficeWithStorage(t *testing.T) (w *office, leave func()) {
	t.Helper()
	dir, w := t.TempDir(), newOffice(t, nil)
	second := filepath.Join(dir, "second")
	w.ok(os.Mkdir(second, 0o755))
	w.disk, w.database = filepath.Join(dir, "files"), ""
	w.open(store.Options{
		StateDir: filepath.Join(dir, "state"), Main: store.Storage{Path: w.disk}, Storages: map[string]store.Storage{"A": {Path: second}},
		NoSync: true, KeepTrash: 30 * 24 * time.Hour, Now: w.now, Log: w.fs.log,
	}, Options{People: w, Log: w.fs.log, Rules: officeRules(t, func(c *authz.Config) {
		c.Storages, c.Sharing = map[string]authz.Storage{"A": {}}, authz.Sharing{People: authz.Anyone}
		officeRole("b", func(r *authz.Role) { r.Roots = []string{"A", "B"} })(c)
	})})
	return w, func() {
		w.ok(os.Rename(second, second+".away"))
		for _, fs := range w.servers {
			w.refused(fs.store.Ping(), 503, "")
		}
	}
}

func TestASharedFileIsNotMissingWhileItsStorageIsAway(t *testing.T) {
	w, leave := newOfficeWithStorage(t)
	w.put("bob", "/A/shared.txt", "text")
	w.put("bob", "/A/private.txt", "text")
	w.ok(officeErr(w.fs.Share(w.as("bob"), "/A/shared.txt", Invitation{User: "cam", Level: authz.Write})))
	leave()
	w.refused(officeErr(w.fs.Open(w.as("cam"), "/A/shared.txt")), 503, "storage")
	w.refused(officeErr(w.fs.StartUpload(w.as("cam"), "/A/shared.txt", 1, nil)), 503, "storage")
	w.alike(404, officeErr(w.fs.Open(w.as("cam"), "/A/private.txt")), officeErr(w.fs.Open(w.as("cam"), "/Z/none.txt")))
	w.alike(404, officeErr(w.fs.Open(w.as("rex"), "/A/shared.txt")), officeErr(w.fs.Open(w.as("rex"), "/Z/none.txt")))
}

func TestAShareOnAStorageThatIsAwayStopsNothingElse(t *testing.T) {
	w, leave := newOfficeWithStorage(t)
	w.mkdir("/A/way", "/A/way/folder")
	w.put("bob", "/A/way/folder/inner.txt", "text")
	w.put("bob", "/B/near.txt", "text")
	for _, name := range []string{"/A/way/folder", "/B/near.txt"} {
		w.ok(officeErr(w.fs.Share(w.as("bob"), name, Invitation{User: "cam", Level: authz.Read})))
	}
	w.ok(officeErr(w.fs.Share(w.as("bob"), "/A/way/folder", Invitation{User: "nel", Level: authz.Read})))
	w.put("cam", "/C/own.txt", "text")
	w.put("cam", "/C/old.txt", "text")
	w.remove("cam", "/C/old.txt")
	leave()

	cam := w.as("cam")
	top := func(user string) (names []string) {
		items, _, err := w.fs.List(w.as(user), "/", Page{})
		w.ok(err)
		for _, item := range items {
			names = append(names, item.Name)
		}
		return names
	}
	w.same(top("cam"), "A", "B", "C")
	w.same(top("nel"), "A") // who has no role
	for _, name := range []string{"/A", "/A/way", "/A/way/folder", "/A/way/folder/inner.txt"} {
		w.refused(officeErr(w.fs.Describe(cam, name)), 503, "storage")
		w.refused(officeErr(w.fs.Describe(w.as("nel"), name)), 503, "storage")
	}
	w.ok(officeErr(w.fs.Me(cam)))
	w.ok(officeErr(w.fs.Copy(cam, FromTo{From: "/C/own.txt", To: "/C/copy.txt"})))
	w.same(w.search(cam, "near"), "/B/near.txt")
	if trash := w.trash("cam"); len(trash) != 1 {
		t.Errorf("the trash has %v; want old.txt", trash)
	}
	for user, q := range map[string]ShareQuery{"cam": {WithMe: true}, "bob": {}} {
		if list, err := w.fs.Shares(w.as(user), q); err != nil || len(list) != 1 || list[0].Path != "/B/near.txt" {
			t.Errorf("%s has the shares %v, %v; want that of near.txt", user, list, err)
		}
	}
	w.refused(officeErr(w.fs.Shares(w.as("ada"), ShareQuery{All: true})), 503, "storage") // a report leaves nothing out

	w.dismiss("id-bob")
	w.same(top("cam"), "C")
	w.alike(404, officeErr(w.fs.Describe(cam, "/A/way")), officeErr(w.fs.Describe(cam, "/Z/none")))
}

func TestTheSweepGoesOnPastAStorageThatIsAway(t *testing.T) {
	w, leave := newOfficeWithStorage(t)
	bob := w.as("bob")
	for _, root := range []string{"/A", "/B"} {
		w.put("bob", root+"/plan.txt", "text")
		w.ok(officeErr(w.fs.Share(bob, root+"/plan.txt", Invitation{User: "bea", Level: authz.Read, Expires: w.now().Add(time.Hour)})))
		w.move("bob", root+"/plan.txt", root+"/plan.tmp")
		upload, err := w.fs.StartResumable(bob, Resumable{Name: root + "/long.txt", Length: 10}, nil)
		w.ok(err)
		w.ok(officeErr(w.fs.Resume(bob, upload.ID, 0, strings.NewReader("half"), 4)))
	}
	leave()
	w.wait(25 * time.Hour)
	w.ok(w.fs.Sweep())
	w.ok(w.store.View(func(tx *store.Tx) error {
		for name, left := range map[string]int{"saves": reservations.Count(tx, ""), "shares": shares.Count(tx, ""), "uploads": resumables.Count(tx, "")} {
			if left != 1 {
				t.Errorf("%d %s are left; want the one on the storage that is away", left, name)
			}
		}
		return nil
	}))
}
