package release

import (
	"flag"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"roledav/internal/lab/drive"
)

var describe = flag.String("describe", "", "write testdata/`NAME`.txt, which describes this commit as a release")

func TestMain(m *testing.M) { drive.Main(m) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func output(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	var complaints strings.Builder
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &complaints)
	}
	return string(out)
}

func missing(released, now []string) []string {
	return slices.DeleteFunc(slices.Clone(released), func(fact string) bool { return slices.Contains(now, fact) })
}

func TestWhatWasReleasedIsStillThere(t *testing.T) {
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	now := slices.Concat(goFacts(t), commandFacts(t, nil), keyFacts(t), routeFacts(t, d), propertyFacts(d))
	slices.Sort(now)
	if now = slices.Compact(now); *describe != "" {
		must(t, os.WriteFile(filepath.Join("testdata", *describe+".txt"), []byte(strings.Join(now, "\n")+"\n"), 0o644))
	}
	releases, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(releases) == 0 {
		t.Fatal("no release is described", err)
	}
	for _, file := range releases {
		text, err := os.ReadFile(file)
		must(t, err)
		for _, fact := range missing(strings.Split(strings.TrimSpace(string(text)), "\n"), now) {
			t.Errorf("%s has this, and it is gone or changed: %s", file, fact)
		}
	}
}

func TestABreakInTheGoAPIShows(t *testing.T) {
	facts := func(source string) []string {
		files := token.NewFileSet()
		file, err := parser.ParseFile(files, "p.go", "package p;"+source, 0)
		must(t, err)
		p, err := new(types.Config).Check("p", files, []*ast.File{file}, nil)
		must(t, err)
		return describeGo([]*types.Package{p})
	}
	const released = "const C = 1; type I interface{ M() }; type T struct{ F int }; func (T) M(a int) {}; func New() *T { return nil }"
	for _, c := range []struct {
		old, new string
		breaks   bool
	}{
		{"a int", "b int", false},
		{"F int", "F, G int", false},
		{"type T struct{ F int }; func (T)", "type T = t; type t struct{ F int }; func (t)", false},
		{"func New", "func make", true},
		{"F int", "f int", true},
		{"F int", "F int; g []int", true},
		{"a int", "a string", true},
		{"(T) M", "(*T) M", true},
		{"M() }", "M(); N() }", true},
		{"C = 1", "C = 2", true},
	} {
		if gone := missing(facts(released), facts(strings.Replace(released, c.old, c.new, 1))); (len(gone) > 0) != c.breaks {
			t.Errorf("%q in place of %q loses %q", c.new, c.old, gone)
		}
	}
}
