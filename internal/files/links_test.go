package files

import (
	"strings"
	"testing"

	"roledav/authz"
)

var absentFileID = strings.Repeat("ab", 16)

func TestLinkServesItsAudience(t *testing.T) {
	w := newOffice(t, nil)
	id := w.put("bob", "/B/plan.txt", "plan")
	follow := func(user, id string) error { return officeErr(w.fs.OpenLink(w.as(user), id)) }

	w.reads(w.text(w.fs.OpenLink(w.as("bob"), id)), "plan")
	w.alike(404, follow("bea", id), follow("bea", absentFileID))
	w.alike(401, follow("", id), follow("", absentFileID))
	w.alike(401, follow("", id), follow("", "nonsense"))

	w.change("/B/plan.txt", Change{Link: new(authz.Protected)})
	w.reads(w.text(w.fs.OpenLink(w.as("nel"), id)), "plan") // she has no role
	w.alike(401, follow("", id), follow("", absentFileID))

	w.change("/B/plan.txt", Change{Link: new(authz.Public)})
	w.reads(w.text(w.fs.OpenLink(w.as(""), id)), "plan")
}

func TestLinkFollowsItsFileAndStopsInTheTrash(t *testing.T) {
	w := newOffice(t, func(c *authz.Config) { c.DefaultLink = authz.Public })
	id := w.put("bob", "/B/plan.txt", "first")
	w.move("ada", "/B/plan.txt", "/C/moved.txt")
	w.put("ada", "/C/moved.txt", "second")
	w.reads(w.text(w.fs.OpenLink(w.as(""), id)), "second")

	w.remove("ada", "/C/moved.txt")
	w.alike(404, officeErr(w.fs.OpenLink(w.as("ada"), id)), officeErr(w.fs.OpenLink(w.as("ada"), absentFileID)))
	w.ok(officeErr(w.fs.Restore(w.as("ada"), id, "")))
	w.reads(w.text(w.fs.OpenLink(w.as(""), id)), "second")

	lockFile := w.put("bob", "/B/.~lock.x.odt#", "bob")
	w.refused(officeErr(w.fs.OpenLink(w.as(""), lockFile)), 401, "")
}

func TestLinkSettingEndsWithItsOwnersAccount(t *testing.T) {
	w := newOffice(t, func(c *authz.Config) { c.DefaultFlags, c.DefaultLink = authz.View, authz.Public })
	id := w.put("bob", "/B/plan.txt", "plan")
	follow := func(user, id string) error { return officeErr(w.fs.OpenLink(w.as(user), id)) }
	bea := w.as("bea")
	w.down = true
	w.refused(follow("", id), 503, "")
	w.reads(w.text(w.fs.OpenLink(bea, id)), "plan") // she may read it anyway
	w.down = false

	w.dismiss("id-bob")
	w.alike(401, follow("", id), follow("", absentFileID))
	w.alike(404, follow("cam", id), follow("cam", absentFileID))
	w.reads(w.text(w.fs.OpenLink(bea, id)), "plan")
	w.transfers("bob", "bea", 1)
	w.alike(401, follow("", id), follow("", absentFileID))
}
