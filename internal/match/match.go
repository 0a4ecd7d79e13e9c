// Package match owns how a search's words fit a name: in any order, letter case and
// Unicode form, with or without accents, and as patterns. It knows nothing of files.
package match

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// A Matcher looks for the same words in many texts, and allocates nothing for them.
// It is not safe for concurrent use.
type Matcher struct {
	words []word
	plain []byte
	folds map[rune]string
}

type word struct {
	text    []byte
	pattern bool // it holds * or ?
}

// New returns a matcher for the words of a query. With none, everything fits.
func New(query string) *Matcher {
	m := &Matcher{folds: map[rune]string{}}
	for text := range strings.FieldsSeq(query) {
		m.words = append(m.words, word{m.fold(nil, []byte(text)), strings.ContainsAny(text, "*?")})
	}
	return m
}

// Fits reports whether each word is a part of the name or of one of the texts, or is a pattern for the whole name.
func (m *Matcher) Fits(name []byte, texts ...string) bool {
	m.plain = m.fold(m.plain[:0], name)
	end := len(m.plain)
	for _, text := range texts {
		if text != "" {
			m.plain = m.fold(append(m.plain, ' '), []byte(text)) // no word holds a space
		}
	}
	for _, w := range m.words {
		if !bytes.Contains(m.plain, w.text) && (!w.pattern || !glob(w.text, m.plain[:end])) {
			return false
		}
	}
	return true
}

// fold appends text without letter case and accents.
func (m *Matcher) fold(b, text []byte) []byte {
	for i := 0; i < len(text); {
		if c := text[i]; c < utf8.RuneSelf {
			if i++; 'A' <= c && c <= 'Z' {
				c += 'a' - 'A'
			}
			b = append(b, c)
			continue
		}
		r, n := utf8.DecodeRune(text[i:])
		folded, known := m.folds[r]
		if !known {
			folded = foldLetter(r)
			m.folds[r] = folded
		}
		b, i = append(b, folded...), i+n
	}
	return b
}

// unmarked has the letters that Unicode does not take apart, as people type them on a keyboard that lacks them.
var unmarked = strings.NewReplacer("ø", "o", "ł", "l", "đ", "d", "ð", "d", "ħ", "h", "ı", "i", "æ", "ae", "œ", "oe", "þ", "th")

// foldLetter drops the accents of Latin, Greek and Cyrillic only. In other scripts a mark makes another word.
func foldLetter(r rune) string {
	return unmarked.Replace(strings.Map(func(r rune) rune {
		if 0x300 <= r && r <= 0x36f {
			return -1
		}
		return r
	}, norm.NFD.String(cases.Fold().String(string(r)))))
}

// glob reports whether a pattern, in which * is any text and ? any letter, fits a whole name.
// It goes back to the last star only, so that no pattern takes exponential time.
func glob(pattern, name []byte) bool {
	p, n, star, mark := 0, 0, -1, 0
	for n < len(name) {
		switch {
		case p < len(pattern) && pattern[p] == '*':
			p++
			star, mark = p, n
		case p < len(pattern) && pattern[p] == '?':
			_, size := utf8.DecodeRune(name[n:])
			p, n = p+1, n+size
		case p < len(pattern) && pattern[p] == name[n]:
			p, n = p+1, n+1
		case star >= 0:
			_, size := utf8.DecodeRune(name[mark:])
			mark += size
			p, n = star, mark
		default:
			return false
		}
	}
	return len(bytes.TrimLeft(pattern[p:], "*")) == 0
}
