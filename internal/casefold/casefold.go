// Package casefold says which names are the same when letter case is ignored.
// Like Windows, it pairs single letters: "é" is "É", but "ß" is not "ss". The
// composed and decomposed forms of a letter are the same too. It knows nothing of files.
package casefold

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Key returns a text that all spellings of a name or a path share, and no other does.
// Bytes that are not UTF-8 stay as they are.
func Key(s string) string {
	if !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return strings.ToLower(s)
	}
	s = norm.NFC.String(s)
	key := make([]byte, 0, len(s))
	for len(s) > 0 {
		r, n := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError {
			key = append(key, s[:n]...)
		} else {
			key = utf8.AppendRune(key, fold(r))
		}
		s = s[n:]
	}
	return string(key)
}

// fold picks one of a letter's cases: the least, but for ASCII the lower.
func fold(r rune) rune {
	least := r
	for other := unicode.SimpleFold(r); other != r; other = unicode.SimpleFold(other) {
		least = min(least, other)
	}
	if least < utf8.RuneSelf {
		return unicode.ToLower(least)
	}
	return least
}

// Equal reports whether two names or paths are spellings of the same.
func Equal(a, b string) bool { return a == b || Key(a) == Key(b) }
