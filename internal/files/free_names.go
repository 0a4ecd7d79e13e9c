package files

import (
	"crypto/rand"
	"path"
	"strings"
	"unicode/utf8"

	"roledav/store"
)

// freeName returns p if nothing has that name, and otherwise one like it.
func freeName(tx *store.Tx, p store.Path) (store.Path, error) {
	if e, err := tx.Reserve(p); err != nil || !e.Exists && !e.Blocked {
		return p, err
	}
	return p.Parent().Join(variantOf(p.Name()))
}

// variantOf returns a name like the given one that nothing is likely to have.
func variantOf(name string) string { return withSuffix(name, rand.Text()[:8]) }

// withSuffix puts a text in parentheses before a name's extension, and shortens the name to make room for it.
func withSuffix(name, suffix string) string {
	extension := path.Ext(name)
	if len(extension) > 16 || extension == name { // ".profile" has none
		extension = ""
	}
	stem := strings.TrimSuffix(name, extension)
	for len(stem) > 200 {
		_, n := utf8.DecodeLastRuneInString(stem)
		stem = stem[:len(stem)-n]
	}
	return stem + " (" + suffix + ")" + extension
}
