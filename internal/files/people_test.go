package files

import (
	"os"
	"path/filepath"
	"testing"
)

func TestANameIsRememberedAgainAfterARestore(t *testing.T) {
	w := newOffice(t, nil)
	backup, err := os.Create(filepath.Join(t.TempDir(), "backup"))
	w.ok(err)
	w.ok(w.store.Backup(backup))
	w.ok(backup.Close())
	w.put("bob", "/B/before.txt", "text")
	w.ok(officeErr(w.store.Restore(backup.Name())))
	w.put("bob", "/B/after.txt", "text")
	w.dismiss("id-bob")
	w.reads(w.info("/B/after.txt").Owner.Name, "bob (gone)")
}
