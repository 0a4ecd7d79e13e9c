package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

func TestCheckTellsOfAnUnreachableDatabaseOnce(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	toml := fmt.Sprintf("[cluster]\ndatabase = 'postgres://roledav@127.0.0.1:%d/roledav'\n", lab.FreePort(t))
	must(t, os.WriteFile(filepath.Join(dir, "config.toml"), []byte(toml), 0o600))
	out := want(t, in(t, dir, "check"), 1, "FAILED  storage", "cannot be reached")
	if strings.Count(out, "connection refused") != 1 {
		t.Errorf("the cause is not told once:\n%s", out)
	}
}

func TestCheckMissesNoPasswordInRecordsThatItCannotRead(t *testing.T) {
	t.Parallel()
	d := drive.Prepare(t, withLee, drive.Options{})
	want(t, d.Command("check", "--user", "lee"), 0, "no password yet")
	want(t, passwd(d, "lee", "a long password\n"), 0)
	must(t, os.Remove(filepath.Join(d.Config.Storage.Path, ".roledav", "mark")))
	if out := want(t, d.Command("check", "--user", "lee"), 1, "has no mark", "/dav/B is B"); strings.Contains(out, "no password") {
		t.Errorf("lee has a password:\n%s", out)
	}
}
