package lab

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// NeedNPM is [Need] for a package that `npm install -g` has installed. It returns the package's folder.
func NeedNPM(t testing.TB, name string) string {
	t.Helper()
	root, err := exec.Command(Need(t, "npm", "npm"), "root", "-g").Output()
	must(t, err)
	folder := filepath.Join(strings.TrimSpace(string(root)), name)
	if _, err := os.Stat(folder); err != nil {
		unmet(t, name+" is missing: run npm install -g "+name)
	}
	return folder
}
