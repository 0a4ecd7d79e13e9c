package files

import (
	"strings"

	"roledav/internal/rawname"
	"roledav/store"
)

// resolveEscaped resolves a path in which names that are not UTF-8 may be written as
// [rawname.Escape] writes them. A file that really has such a text as its name comes first.
func (o *op) resolveEscaped(name string) (store.Path, error) {
	names := strings.Split(name, "/")
	exists := func(names []string) bool {
		p, err := o.resolveExact(strings.Join(names, "/"))
		if err != nil {
			return false
		}
		e, err := o.tx.Stat(p) // the look at the result meets the same error
		return err == nil && e.Exists
	}
	for i, text := range names[:min(len(names), maxEscapedDepth)] {
		if raw, ok := rawname.Unescape(text); ok && !exists(names[:i+1]) {
			if names[i] = raw; !exists(names[:i+1]) {
				names[i] = text
				break
			}
		}
	}
	return o.resolveExact(strings.Join(names, "/"))
}

// maxEscapedDepth is more names than a path has room for.
const maxEscapedDepth = 2048
