package match

import (
	"slices"
	"strings"
	"testing"
)

// A name is found by its own words, and by any query whatever the order of the words.
func FuzzWords(f *testing.F) {
	f.Add("muller *.PDF", "Müller Straße.pdf")
	f.Add("\u0301 ?", "Æ\u00a0ǅ\xff")
	f.Fuzz(func(t *testing.T, query, name string) {
		if !New(name).Fits([]byte(name)) || !New(name).Fits(nil, "", name) {
			t.Fatalf("%+q does not find itself", name)
		}
		words, each := strings.Fields(query), true
		for _, word := range words {
			each = each && New(word).Fits([]byte(name))
		}
		if slices.Reverse(words); New(query).Fits([]byte(name)) != each || New(strings.Join(words, " ")).Fits([]byte(name)) != each {
			t.Fatalf("%+q and its single words disagree on %+q", query, name)
		}
	})
}
