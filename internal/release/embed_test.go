package release

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
)

// TestAnotherModuleEmbedsRoledav follows docs/embedding.md word for word.
func TestAnotherModuleEmbedsRoledav(t *testing.T) {
	page, err := os.ReadFile("../../docs/embedding.md")
	must(t, err)
	blocks := map[string]string{}
	for _, m := range regexp.MustCompile("(?s)```(\\w+)\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		blocks[m[1]] = m[2]
	}
	clone, err := filepath.Abs("../..")
	must(t, err)
	dir := t.TempDir()
	program := filepath.Join(dir, "mydrive")
	must(t, os.Symlink(clone, filepath.Join(dir, "roledav")))
	must(t, os.Mkdir(program, 0o700))
	must(t, os.WriteFile(filepath.Join(program, "main.go"), []byte(blocks["go"]), 0o600))
	cmd := exec.Command("sh", "-ec", blocks["sh"])
	cmd.Dir = program
	if got := output(t, cmd); got != blocks["text"] || got == "" {
		t.Errorf("it printed\n%s\nand the page says\n%s", got, blocks["text"])
	}
}
