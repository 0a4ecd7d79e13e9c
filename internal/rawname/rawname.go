// Package rawname writes file names that are not UTF-8 as text, so that they survive JSON
// and a browser, and reads them back. Such names come from old shares, in some code page.
package rawname

import (
	"fmt"
	"net/url"
	"strings"
	"unicode/utf8"
)

// Escape returns a path as text. In each name that is not UTF-8, the stray bytes and the
// percent signs become %XX. All other names stay as they are.
func Escape(path string) string {
	if utf8.ValidString(path) {
		return path
	}
	names := strings.Split(path, "/")
	for i, name := range names {
		if utf8.ValidString(name) {
			continue
		}
		var text []byte
		for name != "" {
			r, size := utf8.DecodeRuneInString(name)
			if r == '%' || r == utf8.RuneError && size == 1 {
				text = fmt.Appendf(text, "%%%02X", name[0])
			} else {
				text = append(text, name[:size]...)
			}
			name = name[size:]
		}
		names[i] = string(text)
	}
	return strings.Join(names, "/")
}

// Unescape returns the name for which [Escape] gives text, if there is one that is not UTF-8.
func Unescape(text string) (name string, ok bool) {
	if !strings.Contains(text, "%") {
		return "", false
	}
	name, err := url.PathUnescape(text)
	return name, err == nil && name != text && Escape(name) == text
}
