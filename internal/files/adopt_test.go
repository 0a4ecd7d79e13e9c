package files

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"roledav/authz"
	"roledav/store"
)

func (w *office) unregistered(name string) []string {
	w.t.Helper()
	return officePages(w, func(i Info) string { return i.Path }, func(p Page) ([]Info, string, error) { return w.fs.Unregistered(w.as("ada"), name, p) })
}

func (w *office) adopts(name string, how Adoption, want Adopted) {
	w.t.Helper()
	if got, err := w.fs.Adopt(WithUser(context.Background(), authz.Operator()), name, how); err != nil || got != want {
		w.t.Fatalf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestAdoptRegistersWhatHasNoOwner(t *testing.T) {
	w := newOffice(t, func(c *authz.Config) {
		c.DefaultFlags = authz.View
		c.Labels = map[string]authz.Label{"stage": {Values: []string{"draft", "final"}, Default: "draft"}}
		officeRole("c", func(r *authz.Role) { r.DefaultFlags = new(authz.Attach) })(c)
	})
	w.put("bea", "/B/hers.txt", "hers")
	for _, name := range []string{"B/a/b/c.txt", "B/a/d.txt", "B/a.txt", "B/Thumbs.db", "B/z.txt", "C/other.txt"} {
		w.drop(name, "found")
	}
	w.same(w.unregistered("/"), "/B/Thumbs.db", "/B/a/b/c.txt", "/B/a/d.txt", "/B/a.txt", "/B/z.txt", "/C/other.txt")
	w.same(w.unregistered("/B/a"), "/B/a/b/c.txt", "/B/a/d.txt")

	w.adopts("/B/z.txt", Adoption{Owner: "bob", Flags: new(authz.Full)}, Adopted{Seen: 1, Adopted: 1})
	w.adopts("/B", Adoption{Owner: "bob"}, Adopted{Seen: 6, Adopted: 4})
	w.adopts("/", Adoption{Owner: "cam"}, Adopted{Seen: 7, Adopted: 1})
	w.same(w.unregistered("/"))
	for name, want := range map[string]string{
		"/B/hers.txt": "bea view false draft", "/B/z.txt": "bob full false draft", "/B/a/b/c.txt": "bob view false draft",
		"/B/Thumbs.db": "bob  true draft", "/C/other.txt": "cam attach false draft",
	} {
		info := w.info(name)
		w.reads(fmt.Sprint(info.Owner.Name, " ", info.Flags, " ", info.Temporary, " ", info.Labels["stage"]), want)
	}
	w.reads(w.text(w.fs.Open(w.as("bea"), "/B/a/b/c.txt")), "found")
	w.sound()
}

func TestAdoptIsForAdmins(t *testing.T) {
	w := newOffice(t, officeRole("b", func(r *authz.Role) { r.Allow, r.Files = []string{"all"}, authz.AllFiles }))
	w.drop("B/found.txt", "found")
	bob, ada := w.as("bob"), w.as("ada")
	w.alike(403, officeErr(w.fs.Adopt(bob, "/B/found.txt", Adoption{Owner: "bob"})), officeErr(w.fs.Adopt(bob, "/B/none", Adoption{Owner: "nobody"})))
	w.alike(403, officeListErr(w.fs.Unregistered(bob, "/B/found.txt", Page{})), officeListErr(w.fs.Unregistered(bob, "/B/none", Page{})))
	w.refused(officeErr(w.fs.Adopt(w.withKey("ada"), "/B", Adoption{Owner: "bob"})), 403, "key")
	w.refused(officeErr(w.fs.Adopt(ada, "/B", Adoption{Owner: "nobody"})), 400, "nobody")
	w.refused(officeErr(w.fs.Adopt(ada, "/B", Adoption{Flags: new(authz.View)})), 400, "owner")
	w.refused(officeErr(w.fs.Adopt(ada, "/B/none", Adoption{Owner: "bob"})), 404, "")
	w.same(w.unregistered("/B"), "/B/found.txt")
}

func TestAdoptWorksInBatchesWhileOthersGoOn(t *testing.T) {
	w := newOffice(t, nil)
	const files = adminBatch + 10
	for i := range files {
		w.drop(fmt.Sprintf("B/%03d.txt", i), "found")
	}
	var progress []string
	w.adopts("/B", Adoption{Owner: "bob", Progress: func(a Adopted) {
		if progress = append(progress, fmt.Sprint(a.Adopted)); a.Adopted == adminBatch {
			w.change("/B/515.txt", Change{Owner: new("bea")})
			w.remove("ada", "/B/516.txt")
		}
	}}, Adopted{Seen: files, Adopted: files - 2})
	w.same(progress, "512", "520")
	w.reads(w.info("/B/515.txt").Owner.Name, "bea")
	w.sound()
}

func TestAdoptWithNoOwnerRejoinsRetiredRecords(t *testing.T) {
	w := newOffice(t, officeHomes)
	w.ok(w.fs.Mkdir(w.as("bob"), "/~bob/shared", nil))
	w.ok(w.fs.Mkdir(w.as("bob"), "/~bob/shared/deep", nil))
	id := w.put("bob", "/~bob/shared/deep/plan.txt", "plan")
	w.ok(w.fs.Grant(w.as("bob"), "/~bob/shared", "cam", authz.Read))

	shared, away := filepath.Join(w.disk, "home/bob/shared"), filepath.Join(t.TempDir(), "away")
	w.ok(os.Rename(shared, away))
	w.ok(officeListErr(w.fs.List(w.as("bob"), "/~bob", Page{})))
	w.ok(os.Rename(away, shared))
	w.drop("home/bob/shared/deep/new.txt", "new")
	w.refused(officeErr(w.fs.Open(w.as("bob"), "/~bob/shared/deep/plan.txt")), 404, "")

	w.adopts("/~bob/shared/deep", Adoption{}, Adopted{Seen: 2, Adopted: 1, Unregistered: 1})
	w.reads(w.text(w.fs.OpenLink(w.as("cam"), id)), "plan")
	w.adopts("/", Adoption{Owner: "bob"}, Adopted{Seen: 2, Adopted: 1})
	w.sound()
}

func TestAdoptWorksOnAReadOnlyStorage(t *testing.T) {
	dir := t.TempDir()
	w := &office{t: t, disk: filepath.Join(dir, "scans"), users: map[string]authz.User{}}
	w.hire("id-rex", "rex", "readers")
	w.drop("2020/old.txt", "old")
	s, err := store.Open(store.Options{
		StateDir: filepath.Join(dir, "state"), Main: store.Storage{Path: filepath.Join(dir, "files")}, NoSync: true,
		Storages: map[string]store.Storage{"scans": {Path: w.disk, ReadOnly: true}},
	})
	w.ok(err)
	defer s.Close()
	w.fs, err = New(Options{Store: s, People: w, Rules: officeRules(t, func(c *authz.Config) {
		c.Storages = map[string]authz.Storage{"scans": {ReadOnly: true}}
		officeRole("readers", func(r *authz.Role) { r.Roots = []string{"scans"} })(c)
	})})
	w.ok(err)
	w.adopts("/", Adoption{Owner: "rex"}, Adopted{Seen: 1, Adopted: 1})
	w.same(w.search(w.as("rex"), "old"), "/scans/2020/old.txt")
}
