package files

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"roledav/authz"
)

func (w *office) search(ctx context.Context, query string) []string {
	w.t.Helper()
	return officePages(w, func(i Info) string { return i.Path }, func(p Page) ([]Info, string, error) { return w.fs.Search(ctx, query, p) })
}

func TestSearchIgnoresLetterCaseAndUnicodeForm(t *testing.T) {
	w := newOffice(t, nil)
	for _, name := range []string{"Budget.ODS", "Müller.txt", "Straße.txt", "ΟΔΟΣ.txt", "İzmir.txt", "scan.pdf"} {
		w.put("bob", "/B/"+name, "text")
	}
	w.drop("B/Cafe\u0301.txt", "text")
	w.ok(officeErr(w.fs.Adopt(w.as("ada"), "/B", Adoption{Owner: "bob"})))
	w.change("/B/scan.pdf", Change{Title: new("Lease"), Description: new("Signed in Zürich")})
	for query, name := range map[string]string{
		"get.od": "Budget.ODS", "MÜLL": "Müller.txt", "mu\u0308ll": "Müller.txt", "STRASSE": "Straße.txt", "οδος": "ΟΔΟΣ.txt",
		"izmir": "İzmir.txt", "CAFÉ": "Cafe\u0301.txt", " lease ": "scan.pdf", "IN ZÜR": "scan.pdf",
	} {
		if got := w.search(w.as("bob"), query); len(got) != 1 || composed(got[0]) != composed("/B/"+name) {
			t.Errorf("%q finds %q", query, got)
		}
	}
	w.same(w.search(w.as("bob"), "B/"))
	w.refused(officeListErr(w.fs.Search(w.as("bob"), " ", Page{})), 400, "text")
	w.refused(officeListErr(w.fs.Search(w.as("bob"), "a", Page{After: "?"})), 400, "cursor")
}

func TestSearchFindsOnlyWhatTheUserMayReadAndReach(t *testing.T) {
	w := newOffice(t, nil)
	w.hire("id-bic", "bic", "b", "c", "readers")
	w.mkdir("/B/a", "/B/a/plans", "/B/a.d")
	shared := []string{"/B/a/plan", "/B/a/plans/plan", "/B/a/zplan", "/B/a.d/plan", "/B/plan", "/C/plan"}
	for _, name := range shared {
		w.put("ada", name, "text")
		w.flag(name, authz.View)
	}
	for _, name := range []string{"/B/own plan", "/B/.~lock.own plan#", "/B/attach plan", "/B/deleted plan", "/B/vanished plan"} {
		w.put("bob", name, "text")
	}
	w.flag("/B/attach plan", authz.Attach)
	w.remove("bob", "/B/deleted plan")
	w.ok(os.Remove(filepath.Join(w.disk, "B/vanished plan")))
	w.drop("B/unregistered plan", "text")

	w.same(w.search(w.as("bic"), "plan"), shared...)
	w.same(w.search(w.as("cam"), "plan"), "/C/plan")
	w.same(w.search(w.as("bob"), " plan"), "/B/a/plan", "/B/a/plans/plan", "/B/a/zplan", "/B/a.d/plan", "/B/attach plan", "/B/own plan", "/B/plan")
	w.same(w.search(w.withKey("ada", authz.Scope{Path: "B/a.d", Level: authz.Read}), "plan"), "/B/a.d/plan")
	if list, next, _ := w.fs.Search(w.as("bea"), "own plan", Page{Limit: 1}); len(list) > 0 || next != "" {
		t.Errorf("hidden files show as %+v, %q", list, next)
	}

	w.reload(officeRole("readers", func(r *authz.Role) {
		r.Allow, r.Policies = []string{"file.read"}, []authz.Policy{{Allow: []string{"folder.read"}, Subtree: "B/a/plans"}}
	}))
	w.same(w.search(w.as("rex"), "plan"), "/B/a/plans/plan")
}

func TestSearchReachesSharedFoldersOfHomes(t *testing.T) {
	w := newOffice(t, officeHomes)
	w.ok(w.fs.Mkdir(w.as("bob"), "/~bob/shared", nil))
	w.put("bob", "/~bob/shared/plan", "text")
	w.put("bob", "/~bob/plan", "text")
	w.ok(w.fs.Grant(w.as("bob"), "/~bob/shared", "cam", authz.Read))
	w.same(w.search(w.as("bob"), "plan"), "/~bob/plan", "/~bob/shared/plan")
	w.same(w.search(w.as("cam"), "plan"), "/~bob/shared/plan")
	w.same(w.search(w.as("bea"), "plan"))
}

func TestSearchIsNarrowedByTypeOwnerAndDate(t *testing.T) {
	w := newOffice(t, nil)
	w.mkdir("/B/Müller", "/C/Müller")
	w.ok(w.fs.Mkdir(w.as("bob"), "/B/Müller.sb-0123abcd-AbCdEf", nil))
	day := func(n int) time.Time { return time.Date(2029, 12, n, 0, 0, 0, 0, time.UTC) }
	for i, file := range [][2]string{{"bob", "/B/Müller/Müller 1.pdf"}, {"bea", "/B/2 Müller.xlsx"}, {"bob", "/B/Müller 3.JPG"}, {"bea", "/B/Müller private.pdf"}} {
		_, _, err := w.fs.Put(w.as(file[0]), file[1], strings.NewReader("text"), 4, day(i+1), nil)
		w.ok(err)
	}
	w.flag("/B/2 Müller.xlsx", authz.View)
	find := func(q Query) []string {
		q.Words = cmp.Or(q.Words, "muller")
		return officePages(w, func(i Info) string { return i.Name }, func(p Page) ([]Info, string, error) { return w.fs.Find(w.as("bob"), q, p) })
	}
	w.same(find(Query{Folders: true}), "2 Müller.xlsx", "Müller", "Müller 1.pdf", "Müller 3.JPG")
	w.same(find(Query{Type: "folder"}), "Müller")
	w.same(find(Query{Words: "*.pdf"}), "Müller 1.pdf")
	w.same(find(Query{Words: "muller 2"}), "2 Müller.xlsx")
	w.same(find(Query{Folders: true, Type: "picture"}), "Müller 3.JPG")
	w.same(find(Query{Type: "spreadsheet"}), "2 Müller.xlsx")
	w.same(find(Query{Folders: true, After: day(2), Before: day(3)}), "2 Müller.xlsx")
	w.same(find(Query{Owner: "unknown"}))
	w.dismiss("id-bea")
	w.same(find(Query{Folders: true, Owner: "Bea"}), "2 Müller.xlsx")
	w.refused(officeListErr(w.fs.Find(w.as("bob"), Query{Words: "a", Type: "thing"}, Page{})), 400, "picture")
}

func TestRecentListsTheNewestThatTheUserMayRead(t *testing.T) {
	w := newOffice(t, nil)
	put := func(user, name string, ago time.Duration) {
		_, _, err := w.fs.Put(w.as(user), name, strings.NewReader("text"), 4, w.now().Add(-ago), nil)
		w.ok(err)
	}
	for i := range 20 {
		put("bob", fmt.Sprint("/B/", i), time.Duration(1+i*7%20)*time.Hour)
	}
	put("bea", "/B/private", 0)
	put("cam", "/C/elsewhere", 0)
	put("bob", "/B/.~lock.0#", 0)
	put("bob", "/B/from a wrong clock", -1000*time.Hour)
	w.same(officePages(w, func(i Info) string { return i.Name }, func(p Page) ([]Info, string, error) {
		list, err := w.fs.Recent(w.as("bob"), p.Limit)
		return list, "", err
	}), "0", "3")
}

var searchFiles = flag.Int("search-files", 10_000, "how many files BenchmarkSearch adopts and searches")

func BenchmarkSearch(b *testing.B) {
	w := newOffice(b, nil)
	var first string
	for i := range *searchFiles {
		name := fmt.Sprintf("B/%d/%d/%s %d.odt", i/10_000, i/100, [...]string{"Report", "Minutes", "Invoice", "Übersicht"}[i%4], i)
		if i%100 == 0 {
			w.drop(name, "")
			first = name
		} else {
			w.ok(os.Link(filepath.Join(w.disk, first), filepath.Join(w.disk, name))) // a disk may have too few inodes
		}
	}
	began := time.Now()
	w.ok(officeErr(w.fs.Adopt(w.as("ada"), "/B", Adoption{Owner: "bob"})))
	b.Logf("adopted %d files in %v", *searchFiles, time.Since(began))
	b.Run("recent", func(b *testing.B) {
		for b.Loop() {
			w.ok(officeErr(w.fs.Recent(w.as("bob"), 100)))
		}
	})
	for _, c := range []struct{ name, user, query string }{{"no match", "bob", "needle"}, {"a pattern and words", "bob", "ubersicht *7?x*.pdf"}, {"all match", "bob", ".odt"}, {"all match and are hidden", "bea", ".odt"}} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				w.ok(officeListErr(w.fs.Search(w.as(c.user), c.query, Page{})))
			}
		})
	}
}
