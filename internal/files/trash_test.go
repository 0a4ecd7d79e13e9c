package files

import (
	"fmt"
	"testing"
	"time"

	"roledav/authz"
)

func (w *office) trash(user string) []string {
	w.t.Helper()
	return officePages(w, func(d Deleted) string { return fmt.Sprint(d.Path, " by ", d.By.Name, " ", d.Can) },
		func(p Page) ([]Deleted, string, error) { return w.fs.Trash(w.as(user), p) })
}

func (w *office) lastDeleted() Deleted {
	w.t.Helper()
	list, _, err := w.fs.Trash(w.as("ada"), Page{})
	w.ok(err)
	return list[0]
}

func (w *office) restore(user, id, to string) error {
	return officeErr(w.fs.Restore(w.as(user), id, to))
}

func TestTrashShowsAFileToThoseWhoCouldDeleteIt(t *testing.T) {
	w := newOffice(t, nil)
	ids := map[string]string{}
	for i, flags := range []authz.Flags{0, authz.View, authz.Full} {
		name := fmt.Sprintf("/B/%d.txt", i)
		ids[name] = w.put("bob", name, "text")
		w.flag(name, flags)
		w.remove("ada", name)
	}
	w.same(w.trash("bob"), "/B/2.txt by ada [trash.restore]", "/B/1.txt by ada [trash.restore]", "/B/0.txt by ada [trash.restore]")
	w.same(w.trash("bea"), "/B/2.txt by ada [trash.restore]")
	w.same(w.trash("rex"))
	w.same(w.trash("cam"))

	live := w.put("bea", "/B/live.txt", "text")
	for _, id := range []string{ids["/B/0.txt"], ids["/B/1.txt"], live, "nonsense"} {
		w.alike(404, w.restore("bea", id, ""), w.restore("bea", absentFileID, ""))
		w.alike(404, w.restore("bea", id, "/B/../x"), w.restore("bea", absentFileID, "/B/../x"))
		w.alike(404, w.fs.Purge(w.as("bea"), id), w.fs.Purge(w.as("bea"), absentFileID))
	}
	info, err := w.fs.Restore(w.as("bea"), ids["/B/2.txt"], "")
	w.ok(err)
	if info.ID != ids["/B/2.txt"] || info.Path != "/B/2.txt" || info.Owner.Name != "bob" || info.Flags != authz.Full {
		t.Errorf("it came back as %+v", info)
	}
	w.same(w.trash("bea"))
	w.sound()
}

func TestRestoringAndEmptyingAreSeparateRights(t *testing.T) {
	w := newOffice(t, nil)
	id := w.put("bob", "/B/plan.txt", "one")
	w.put("bob", "/B/plan.txt", "two")
	w.remove("bob", "/B/plan.txt")
	w.refused(w.fs.Purge(w.as("bob"), id), 403, "trash.empty")

	w.reload(officeRole("b", func(r *authz.Role) { r.Allow = []string{"read", "folder.write", "trash.empty"} }))
	w.refused(w.fs.Purge(w.as("bob"), id), 404, "") // he could not have deleted it

	w.reload(officeRole("b", func(r *authz.Role) { r.Allow = []string{"read", "folder.write", "file.delete", "trash.empty"} }))
	w.same(w.trash("bob"), "/B/plan.txt by bob [trash.empty]")
	w.refused(w.restore("bob", id, ""), 403, "trash.restore")
	w.ok(w.fs.Purge(w.as("bob"), id))
	w.same(w.trash("ada"))
	w.same(w.onDisk(".roledav/versions"))
	w.sound()
}

func TestRestoreOverwritesNothing(t *testing.T) {
	w := newOffice(t, nil)
	w.mkdir("/B/sub")
	id := w.put("bob", "/B/plan.txt", "old")
	w.remove("bob", "/B/plan.txt")
	w.put("bea", "/B/plan.txt", "hers")
	w.refused(w.restore("bob", id, ""), 403, "that name is taken")
	w.flag("/B/plan.txt", authz.Full)
	w.refused(w.restore("bob", id, ""), 409, "that name")
	w.reads(w.text(w.fs.Open(w.as("bea"), "/B/plan.txt")), "hers")

	w.alike(404, w.restore("bob", id, "/C/plan.txt"), w.restore("bob", id, "/D/plan.txt"))
	w.refused(w.restore("bob", id, "/B/none/plan.txt"), 409, "folder")
	w.lock("ada", "/B/sub")
	w.refused(w.restore("bob", id, "/B/sub/plan.txt"), 423, "")
	w.reload(officeRole("b", func(r *authz.Role) { r.Allow = []string{"read", "folder.write", "file.delete", "trash.restore"} }))
	w.refused(w.restore("bob", id, "/B/old.txt"), 403, "file.rename")
	w.reload(nil)
	w.ok(w.restore("bob", id, "/B/old.txt"))
	w.reads(w.text(w.fs.Open(w.as("bob"), "/B/old.txt")), "old")
	w.sound()
}

func TestRestoreObeysTodaysLimits(t *testing.T) {
	w := newOffice(t, nil)
	id := w.put("bob", "/B/plan.txt", "0123456789")
	w.remove("bob", "/B/plan.txt")
	w.put("bob", "/B/more.txt", "01234")
	w.reload(officeRole("b", func(r *authz.Role) { r.Extensions = []string{"pdf"} }))
	w.refused(w.restore("bob", id, ""), 403, "extensions")
	w.refused(w.restore("bob", id, "/B/other.TXT/"), 403, "extensions")
	w.reload(officeRole("b", func(r *authz.Role) { r.MaxFileSize = 9 }))
	w.refused(w.restore("bob", id, ""), 413, "max_file_size")
	w.reload(officeRole("b", func(r *authz.Role) { r.Quota = 14 }))
	w.refused(w.restore("bob", id, ""), 507, "quota")
	w.refused(w.restore("bob", id, "/B/other.txt"), 507, "quota")
	w.reload(officeRole("b", func(r *authz.Role) { r.Quota = 15 }))
	w.ok(w.restore("bob", id, ""))
}

func TestDeletedFolderComesBackWithItsRecords(t *testing.T) {
	w := newOffice(t, nil)
	w.mkdir("/B/sub", "/B/sub/deep")
	his := w.put("bob", "/B/sub/deep/his.txt", "his")
	hers := w.put("bea", "/B/sub/hers.txt", "hers")
	w.remove("ada", "/B/sub")
	folder := w.lastDeleted()
	if !folder.Folder || folder.Name != "sub" || folder.Size != 7 {
		t.Errorf("the trash has %+v", folder)
	}
	w.same(w.trash("ada"), "/B/sub by ada [trash.restore trash.empty]")
	w.same(w.trash("bob"), "/B/sub/deep/his.txt by ada [trash.restore]")
	w.alike(404, w.restore("bob", folder.ID, ""), w.restore("bob", absentFileID, ""))

	w.reload(officeRole("b", func(r *authz.Role) { r.Allow = []string{"all"} }))
	w.refused(w.restore("bob", folder.ID, ""), 404, "") // it holds a file of hers
	w.refused(w.fs.Purge(w.as("bob"), folder.ID), 404, "")

	w.refused(w.restore("bea", hers, ""), 409, "the folder that it was in is gone")
	w.ok(w.restore("bea", hers, "/B/hers.txt"))
	w.reload(officeRole("b", func(r *authz.Role) { r.Allow, r.Quota = []string{"all"}, 2 }))
	w.refused(w.restore("bob", folder.ID, ""), 507, "quota")
	w.ok(w.restore("ada", folder.ID, ""))
	if info := w.info("/B/sub/deep/his.txt"); info.ID != his || info.Owner.Name != "bob" {
		t.Errorf("it came back as %+v", info)
	}
	w.same(w.onDisk("B"), "hers.txt", "sub", "sub/deep", "sub/deep/his.txt")
	w.sound()
}

func TestWhatASaveLeftIsRestoredOnlyAsAnOrdinaryFile(t *testing.T) {
	w := newOffice(t, officeRole("b", func(r *authz.Role) { r.Extensions = []string{"odt"} }))
	const box = "/B/plan.odt.sb-0123abcd-AbCdEf"
	w.ok(w.fs.Mkdir(w.as("bob"), box, nil))
	id := w.put("bob", box+"/draft", "unsaved")
	w.wait(25 * time.Hour)
	w.ok(w.fs.Sweep())
	if list := w.trash("bob"); len(list) != 1 {
		t.Fatalf("his trash has %q", list)
	}
	w.same(w.trash("bea"))
	w.refused(w.restore("bob", id, "/B/draft.exe"), 403, "extensions")
	w.ok(w.restore("bob", id, "/B/draft.odt"))
	w.reads(w.text(w.fs.Open(w.as("bob"), "/B/draft.odt")), "unsaved")
	w.sound()
}

func TestABoxDoesNotDestroyAColleaguesScratchFile(t *testing.T) {
	const box = "/B/plan.odt.sb-0123abcd-AbCdEf"
	boxed := func(t *testing.T, allow ...string) (w *office, id string) {
		w = newOffice(t, officeRole("b", func(r *authz.Role) { r.Allow = allow }))
		w.mkdir("/B/sub")
		id = w.put("bob", "/B/sub/notes.tmp", "his")
		w.flag("/B/sub/notes.tmp", authz.Full)
		w.ok(w.fs.Mkdir(w.as("bea"), box, nil))
		w.move("bea", "/B/sub/notes.tmp", box+"/notes.tmp")
		return w, id
	}
	t.Run("it takes the right to delete", func(t *testing.T) {
		w, _ := boxed(t, "read", "upload", "file.move")
		w.refused(w.fs.Remove(w.as("bea"), box, nil), 403, "file.delete")
	})
	t.Run("it goes to the trash", func(t *testing.T) {
		w, id := boxed(t, "access", "upload")
		w.remove("bea", box)
		w.ok(w.restore("ada", id, "/B/notes.txt"))
		w.reads(w.text(w.fs.Open(w.as("bob"), "/B/notes.txt")), "his")
		w.sound()
	})
}
