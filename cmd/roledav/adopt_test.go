package main

import (
	"os"
	"path/filepath"
	"testing"

	"roledav/internal/lab/drive"
)

func TestOwnersOfAFolderWhoseNameEndsInADot(t *testing.T) {
	t.Parallel()
	d := drive.Prepare(t, drive.SideBySide, drive.Options{})
	d.Spawn()
	owners := map[string]string{"Acme Inc.": "bob", "Acme Inc": "bea"}
	for folder := range owners {
		d.WriteDisk("/B/"+folder+"/offer.odt", folder)
	}
	table := filepath.Join(d.Dir, "owners.csv")
	must(t, os.WriteFile(table, []byte("Acme Inc.,bob\n.,bea\n"), 0o600))
	d.Run("adopt", "B", "--owners", table).Want(0, "2 adopted")
	for folder, want := range owners {
		if got := d.As("ada").File("/B/" + folder + "/offer.odt").Owner; got != want {
			t.Errorf("the file in %q went to %s, want %s", folder, got, want)
		}
	}
}
