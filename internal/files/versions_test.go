package files

import (
	"strings"
	"testing"

	"roledav/authz"
)

// history returns the ids of a file's versions, and their contents with who replaced each.
func (w *office) history(user, name string) (ids, contents []string) {
	w.t.Helper()
	contents = officePages(w, func(v Version) string {
		ids = append(ids, v.ID)
		return w.text(w.fs.OpenVersion(w.as(user), v.ID)) + " by " + v.By.Name
	}, func(p Page) ([]Version, string, error) { return w.fs.Versions(w.as(user), name, p) })
	return ids, contents
}

func TestVersionsAreListedReadRestoredAndRemoved(t *testing.T) {
	w := newOffice(t, nil)
	id := w.put("bob", "/B/plan.txt", "one")
	w.flag("/B/plan.txt", authz.Full)
	w.put("bea", "/B/plan.txt", "two")
	w.put("bob", "/B/plan.txt", "three")
	w.put("bob", "/B/plan.txt", "four")
	ids, contents := w.history("bea", "/B/plan.txt")
	w.same(contents, "three by bob", "two by bob", "one by bea")

	before := w.info("/B/plan.txt")
	info, err := w.fs.RestoreVersion(w.as("bea"), ids[2])
	w.ok(err)
	if now := w.info("/B/plan.txt"); info.ID != id || info.Owner.Name != "bob" || info.Size != 3 || info.ETag == before.ETag || info.ETag != now.ETag {
		t.Errorf("restored as %+v, and is now %+v", info, now)
	}
	w.reads(w.text(w.fs.Open(w.as("bob"), "/B/plan.txt")), "one")

	w.refused(w.fs.RemoveVersion(w.as("bea"), ids[0]), 403, "version.remove") // no flag covers it
	w.ok(w.fs.RemoveVersion(w.as("bob"), ids[0]))
	_, contents = w.history("bob", "/B/plan.txt")
	w.same(contents, "four by bea", "two by bob")
	w.sound()
}

func TestHiddenVersionsAnswerLikeAbsentOnes(t *testing.T) {
	w := newOffice(t, nil)
	w.put("bob", "/B/plan.txt", "one")
	w.put("bob", "/B/plan.txt", "two")
	ids, _ := w.history("bob", "/B/plan.txt")
	bea := w.as("bea")
	w.alike(404, officeListErr(w.fs.Versions(bea, "/B/plan.txt", Page{})), officeListErr(w.fs.Versions(bea, "/B/none.txt", Page{})))
	for _, absent := range []string{strings.Repeat("a", len(ids[0])), "nonsense"} {
		w.alike(404, officeErr(w.fs.OpenVersion(bea, ids[0])), officeErr(w.fs.OpenVersion(bea, absent)))
		w.alike(404, officeErr(w.fs.RestoreVersion(bea, ids[0])), officeErr(w.fs.RestoreVersion(bea, absent)))
		w.alike(404, w.fs.RemoveVersion(bea, ids[0]), w.fs.RemoveVersion(bea, absent))
	}

	w.flag("/B/plan.txt", authz.View) // its present content, not its history
	w.refused(officeListErr(w.fs.Versions(bea, "/B/plan.txt", Page{})), 403, "version.read")
	w.refused(officeErr(w.fs.OpenVersion(bea, ids[0])), 403, "version.read")

	w.remove("bob", "/B/plan.txt")
	w.refused(officeErr(w.fs.OpenVersion(w.as("bob"), ids[0])), 404, "")
}

func TestRestoringAVersionIsAWrite(t *testing.T) {
	w := newOffice(t, nil)
	w.put("bob", "/B/plan.txt", "0123456789")
	w.put("bob", "/B/plan.txt", "short")
	ids, _ := w.history("bob", "/B/plan.txt")
	for _, c := range []struct {
		role   func(*authz.Role)
		status int
		words  string
	}{
		{func(r *authz.Role) { r.Allow = []string{"access"} }, 403, "file.write"},
		{func(r *authz.Role) { r.Allow = []string{"read", "upload"} }, 403, "version.read"},
		{func(r *authz.Role) { r.Quota = 9 }, 507, "quota"},
		{func(r *authz.Role) { r.MaxFileSize = 9 }, 413, "max_file_size"},
	} {
		w.reload(officeRole("b", c.role))
		w.refused(officeErr(w.fs.RestoreVersion(w.as("bob"), ids[0])), c.status, c.words)
	}
	w.reload(nil)
	w.lock("ada", "/B/plan.txt")
	w.refused(officeErr(w.fs.RestoreVersion(w.as("bob"), ids[0])), 423, "")
	w.reads(w.text(w.fs.Open(w.as("bob"), "/B/plan.txt")), "short")
}
