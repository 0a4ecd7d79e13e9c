package saving

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"roledav/authz"
)

// Patterns are the names that a configuration adds to the table, by the kind that they give
// a file. In a pattern, * stands for any text, and letter case does not count. A companion's
// has {name} for its document's name, or {stem} for that name without its extension.
type Patterns map[authz.Kind][]string

// patternKinds are in the order in which their patterns are tried.
var patternKinds = [...]authz.Kind{authz.Litter, authz.Companion, authz.Swap, authz.Scratch}

const (
	wholeName = "{name}"
	stemOnly  = "{stem}"

	// MaxPatterns is how many a configuration may add of one kind. Every new name is held against all.
	MaxPatterns = 100

	maxPatternLength = 255
)

// CheckPattern says what is wrong with a pattern for a kind of file, if anything.
func CheckPattern(kind authz.Kind, pattern string) error {
	before, placeholder, after := split(pattern)
	switch {
	case len(pattern) > maxPatternLength:
		return fmt.Errorf("the limit for a pattern is %d bytes", maxPatternLength)
	case strings.ContainsFunc(pattern, func(r rune) bool { return r == '/' || unicode.IsControl(r) }):
		return errors.New("a pattern is for a file's name, so it has no slash and no control character")
	case strings.TrimSpace(pattern) != pattern:
		return errors.New("a pattern neither begins nor ends with a space")
	case strings.ContainsAny(before+after, "{}?[]"):
		return errors.New("a pattern has only text, * for any text, and one {name} or {stem}")
	case kind.Bound() && placeholder == "":
		return errors.New("such a file belongs to a document, so its pattern needs {name} or {stem}, as in {name}.lck")
	case !kind.Bound() && placeholder != "":
		return fmt.Errorf("such a file belongs to no document, so write * in place of %s", placeholder)
	case placeholder != "" && strings.Contains(before, "*"):
		return fmt.Errorf("a * may follow %s, but not come before it", placeholder)
	case strings.Trim(before+after, "*.") == "":
		return errors.New("this pattern would fit people's documents; give it some text of its own, as in *.part")
	}
	return nil
}

func split(pattern string) (before, placeholder, after string) {
	if i := strings.IndexByte(pattern, '{'); i >= 0 {
		for _, placeholder := range [...]string{wholeName, stemOnly} {
			if after, ok := strings.CutPrefix(pattern[i:], placeholder); ok {
				return pattern[:i], placeholder, after
			}
		}
	}
	return pattern, "", ""
}

// literals is the length of the shortest text that fits a pattern.
func literals(pattern string) int { return len(pattern) - strings.Count(pattern, "*") }

// matches reports whether all of a text fits a pattern with no placeholder.
func matches(pattern, text string) bool {
	head, tail, wild := strings.Cut(pattern, "*")
	rest, ok := cutFold(text, head)
	return ok && (wild && matchesEnd(tail, rest) || !wild && rest == "")
}

// matchesEnd is matches for a pattern that has a * in front.
func matchesEnd(pattern, text string) bool {
	for {
		part, tail, wild := strings.Cut(pattern, "*")
		if !wild {
			return len(text) >= len(part) && strings.EqualFold(text[len(text)-len(part):], part)
		}
		rest, ok := cutFold(text, part)
		for ; !ok && text != ""; rest, ok = cutFold(text, part) {
			text = text[1:]
		}
		if !ok {
			return false
		}
		pattern, text = tail, rest
	}
}

// cutFold is [strings.CutPrefix] for any letter case.
func cutFold(text, prefix string) (rest string, ok bool) {
	if len(text) < len(prefix) || !strings.EqualFold(text[:len(prefix)], prefix) {
		return text, false
	}
	return text[len(prefix):], true
}
