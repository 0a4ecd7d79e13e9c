package saving

import (
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/unicode/norm"

	"roledav/authz"
)

func isASCII(s string) bool { return !strings.ContainsFunc(s, func(r rune) bool { return r > '~' }) }

// In ASCII, a pattern fits what the regular expression of the same meaning does.
func FuzzPattern(f *testing.F) {
	f.Add("~wr*.t*p", "~WRL0001.tmp")
	f.Add("*a*a*b", "aaaé")
	f.Fuzz(func(t *testing.T, pattern, name string) {
		got := matches(pattern, name)
		if !isASCII(pattern + name) {
			return
		}
		if same, err := regexp.Compile(`(?is)^` + strings.ReplaceAll(regexp.QuoteMeta(pattern), `\*`, ".*") + `$`); err == nil && got != same.MatchString(name) {
			t.Fatalf("%q and %s disagree on %q", pattern, same, name)
		}
	})
}

// Under any pattern that a configuration may add, a companion accompanies the document that it names.
func FuzzCompanion(f *testing.F) {
	f.Add("{name}.lck", "plan.odt.LCK")
	f.Add("~{stem}~*.idlk", "~$port.docx")
	f.Add("é{name}ſ", ".~lock.e\u0301.odt#")
	f.Fuzz(func(t *testing.T, pattern, name string) {
		var patterns Patterns
		if CheckPattern(authz.Companion, pattern) == nil {
			patterns = Patterns{authz.Companion: {pattern}}
		}
		n := patterns.Classify(name, false)
		if !n.Kind.Bound() {
			return
		}
		_ = n.Lower().Accompanies(pattern)
		if document, _ := n.Document(); document != "" && norm.NFC.IsNormalString(document) && !n.Accompanies(document) {
			t.Fatalf("under %q, %q names %q but does not accompany it", pattern, name, document)
		}
	})
}

// No rule about a save's second file or backup lets in a name that Windows would run.
func FuzzSecondFile(f *testing.F) {
	f.Add("plan.docx", "plan.docx", uint8(0))
	f.Add(".gsf-save-AB12CD", "hall.dwg", uint8(7))
	f.Add("a.blend1", "a.blend2", uint8(2))
	f.Fuzz(func(t *testing.T, name, document string, end uint8) {
		if _, _ = Renamed(document, name, false); Serves(name, document) && !Untyped(name) || Mistyped(name) && name == "" {
			t.Fatalf("%q serves %q", name, document)
		}
		program := name + []string{".exe", ".EXE", ".Bat", ".lnk"}[end%4] + []string{"", ".", " ", ". ."}[end/4%4]
		if Untyped(program) || Generated(program) || Serves(program, document) || BacksUp(document, program) || Rotates(document, program) {
			t.Fatalf("%q is let in beside %q", program, document)
		}
	})
}
