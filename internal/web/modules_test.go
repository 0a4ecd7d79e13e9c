package web_test

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"testing"
)

func TestThePagesModulesImportInOneDirection(t *testing.T) {
	statement, scripts := regexp.MustCompile(`(?m)^import [^;]*'([^']+)';`), os.DirFS("static/js")
	done := map[string]bool{}
	var follow func(chain []string)
	follow = func(chain []string) {
		file := chain[len(chain)-1]
		if slices.Contains(chain[:len(chain)-1], file) {
			t.Fatalf("these import each other: %q", chain)
		}
		if done[file] {
			return
		}
		source, err := fs.ReadFile(scripts, file)
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range statement.FindAllSubmatch(source, -1) {
			follow(append(chain, path.Join(path.Dir(file), string(m[1]))))
		}
		done[file] = true
	}
	tops, _ := fs.Glob(scripts, "*.js")
	below, _ := fs.Glob(scripts, "*/*.js")
	for _, file := range append(tops, below...) {
		follow([]string{file})
	}
	if !done["panel/panel.js"] {
		t.Error("the modules were not found")
	}
}
