package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

func TestTheBackupManual(t *testing.T) {
	t.Parallel()
	lab.OnlyAlone(t, "it is the manual for a single server")
	lab.Need(t, "tar", "tar")
	manual, err := os.ReadFile("../../docs/backup.md")
	if err != nil {
		t.Fatal(err)
	}
	d := drive.Prepare(t, drive.SideBySide, drive.Options{})
	follow := func(heading string) string {
		t.Helper()
		_, section, _ := strings.Cut(string(manual), "\n## "+heading+"\n")
		_, script, _ := strings.Cut(section, "```sh\n")
		script, _, found := strings.Cut(script, "```")
		sh := exec.Command("sh", "-euc", script)
		sh.Env = []string{
			"PATH=" + filepath.Dir(drive.Binary(t)) + ":" + os.Getenv("PATH"),
			"config=" + d.ConfigFile, "files=" + d.Config.Storage.Path, "state=" + d.Config.StateDir, "backup=" + d.Dir + "/backups/today",
		}
		out, err := sh.CombinedOutput()
		if err != nil || !found {
			t.Fatalf("%s: %v\n%s\n%s", heading, err, script, out)
		}
		return string(out)
	}
	d.Spawn()
	bea, bob := d.As("bea"), d.As("bob")
	bea.Create("/B/shared.txt", "first", "view")
	bea.Put("/B/shared.txt", "second").OK()
	bea.Put("/B/private.txt", "secret").OK()
	bea.Put("/B/deleted.txt", "in the trash").OK()
	bea.Delete("/B/deleted.txt").OK()
	link := "/f/" + bea.File("/B/shared.txt").ID
	follow("Back up")

	bea.Put("/B/shared.txt", "after the backup").OK()
	bea.Put("/B/later.txt", "after the backup").OK()
	d.Stop()
	follow("Restore everything")
	d.Spawn()
	bea.WantNames("/B", "private.txt", "shared.txt")
	bob.WantNames("/B", "shared.txt")
	bob.Visit(link).WantBody("second")
	bea.API("GET", "/versions/"+bea.Versions("/B/shared.txt")[0].ID+"/content", nil).WantBody("first")
	bea.API("POST", "/trash/"+bea.Trash()[0].ID+"/restore", nil).OK()
	bea.Get("/B/deleted.txt").WantBody("in the trash")

	bea.Put("/B/shared.txt", "edited since").OK()
	d.Stop()
	if err := os.WriteFile(d.Config.StateDir+"/records.db", []byte("damaged"), 0o600); err != nil {
		t.Fatal(err)
	}
	server := d.Spawn()
	bea.WantNames("/B")
	if log := server.Log(); !strings.Contains(log, "only admins see") {
		t.Errorf("the server does not say that the records are damaged:\n%s", log)
	}
	d.As("ada").WantNames("/B", "deleted.txt", "private.txt", "shared.txt")
	follow("Only the database is lost")
	bea.WantNames("/B", "private.txt")
	if out := follow("Files that do not match their records"); !strings.Contains(out, "/B/shared.txt") {
		t.Errorf("the edited file is not listed:\n%s", out)
	}
	bob.Visit(link).WantBody("edited since")
	bob.WantNames("/B", "shared.txt")
	bea.WantNames("/B", "private.txt", "shared.txt")
}
