package files

import "testing"

func TestAnAdminsCopyOfAFolderKeepsOwnersByKeyToo(t *testing.T) {
	w := newOffice(t, nil)
	w.mkdir("/B/old")
	w.put("bob", "/B/old/plan.txt", "text")
	w.ok(officeErr(w.fs.Copy(w.withKey("ada"), FromTo{From: "/B/old", To: "/B/new"})))
	w.reads(w.info("/B/new/plan.txt").Owner.Name, "bob")
}
