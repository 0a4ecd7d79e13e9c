package files

import (
	"fmt"
	"testing"
)

func TestTheQuotaForHistoryHoldsWhileAStorageIsAway(t *testing.T) {
	w, toggle := newTeamWithStorage(t, 0, 8)
	for _, name := range []string{"/A/stays", "/A/moves"} {
		w.put("bob", name, "00")
		w.put("bob", name, "11")
	}
	w.move("bob", "/A/moves", "/B/moves")
	toggle()
	for i := range 6 {
		w.put("bob", "/B/plan", fmt.Sprint("new", i))
	}
	w.same(w.versionTexts("/B/plan"), "new4", "new3")

	toggle()
	w.put("bob", "/B/plan", "last")
	w.same(w.versionTexts("/A/stays"))
	w.same(w.versionTexts("/B/moves"))
	w.sound()
}

func TestWhatLeavesADeletedFolderLeavesTheQuotaForHistory(t *testing.T) {
	w := newTeam(t).keeping(20, week, 10)
	w.mkdir("/B/folder", "/B/folder/deep")
	restored, purged := w.put("bob", "/B/folder/deep/restored", "1234"), w.put("bob", "/B/folder/purged", "1234")
	w.put("bob", "/B/plan", "aaaa")
	w.remove("bob", "/B/folder")
	w.refused(w.tryPut("bob", "/B/plan", "bbbb"), 507, "quota for history")

	w.ok(officeErr(w.fs.Restore(w.as("bea"), restored, "/B/restored")))
	w.put("bob", "/B/plan", "bbbb")
	w.refused(w.tryPut("bob", "/B/plan", "cccc"), 507, "quota for history")
	w.ok(w.fs.Purge(w.as("ada"), purged))
	w.put("bob", "/B/plan", "cccc")
	w.refused(w.tryPut("bob", "/B/plan", "dddd"), 507, "quota for history")
	w.sound()
}
