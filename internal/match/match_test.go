package match

import (
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestFits(t *testing.T) {
	for _, c := range []struct {
		query, name, title string
		want               bool
	}{
		{"muller", "Müller.txt", "", true},
		{"müller", "MULLER.txt", "", true},
		{"muller", "Mu\u0308ller.txt", "", true},
		{"lodz soren", "Søren in Łódź.odt", "", true},
		{"2025 report", "Report for 2025.odt", "", true},
		{"2025 report", "Report for 2024.odt", "", false},
		{"lease scan", "scan.pdf", "Lease", true},
		{"pdflease", "scan.pdf", "Lease", false},
		{"*.pdf", "scan.PDF", "Lease", true},
		{"*.pdf", "scan.pdf.exe", "", false},
		{"*.pdf", "scan.txt", "was scan.pdf", false},
		{"muller *.pdf", "To Müller.pdf", "", true},
		{"img_????.jpg", "IMG_0042.jpg", "", true},
		{"img_????.jpg", "IMG_042.jpg", "", false},
		{"отч?т*", "Отчёт 2025.odt", "", true},
		{"why?", "And why?.txt", "", true},
		{"が", "か.txt", "", false},
		{"が", "か\u3099.txt", "", true},
	} {
		if got := New(c.query).Fits([]byte(c.name), c.title); got != c.want {
			t.Errorf("%q in %q, %q: got %t", c.query, c.name, c.title, got)
		}
	}
}

func TestMatchingANameAllocatesNothing(t *testing.T) {
	m := New("needle")
	for _, name := range []string{"Report 2030.ODT", "Отчёт Straße.odt", "Cafe\u0301.txt", strings.Repeat("é", 100)} {
		text := []byte(name)
		if n := testing.AllocsPerRun(10, func() { m.Fits(text) }); n > 0 {
			t.Errorf("%q costs %v allocations", name, n)
		}
	}
}

func FuzzPattern(f *testing.F) {
	f.Add("*a?c*", "xxabcabc")
	f.Add("*?é", "éé")
	f.Add(strings.Repeat("*a", 40)+"b", strings.Repeat("a", 200))
	f.Fuzz(func(t *testing.T, pattern, name string) {
		New(pattern).Fits([]byte(name), name)
		same, err := regexp.Compile(`(?s)^` + strings.NewReplacer(`\*`, ".*", `\?`, ".", `\\`, `\\`).Replace(regexp.QuoteMeta(pattern)) + `$`)
		if err == nil && utf8.ValidString(name) && glob([]byte(pattern), []byte(name)) != same.MatchString(name) {
			t.Errorf("%q and %s disagree on %q", pattern, same, name)
		}
	})
}
