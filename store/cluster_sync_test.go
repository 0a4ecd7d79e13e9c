package store

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"roledav/internal/lab"
)

func TestTheClusterFileIsSyncedAndThenItsFolder(t *testing.T) {
	if dir := os.Getenv(tracedDir); dir != "" {
		must(t, (&Store{opts: Options{Main: Storage{Path: dir}}}).writeClusterFiles("id"))
		return
	}
	dir, log := t.TempDir(), filepath.Join(t.TempDir(), "trace")
	must(t, os.Mkdir(filepath.Join(dir, private), 0o700))
	cmd := exec.Command(lab.Need(t, "strace", "strace"), "-f", "-y", "-z", "-qq", "-o", log, "-e", "trace=fsync", os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), tracedDir+"="+dir)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	text, err := os.ReadFile(log)
	must(t, err)
	if _, later, _ := strings.Cut(string(text), "/"+private+"/cluster>"); !strings.Contains(later, "/"+private+">") {
		t.Errorf("the syncs are:\n%s", text)
	}
}
