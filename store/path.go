package store

import (
	"fmt"
	"net/url"
	"strings"

	"roledav/internal/disk"
	"roledav/internal/slashpath"
)

const (
	maxName = 255
	maxPath = 4096

	// private is the folder at the top of each storage that is never served.
	private = disk.Private
)

// A Path is a clean place in the tree: no "..", no empty name, nothing of the
// store's own. The zero Path is the top.
type Path struct{ s string }

// ParsePath reads a path counted from the top of the tree. Slashes at its ends
// and doubled slashes do not count.
func ParsePath(s string) (Path, error) {
	s = strings.Trim(s, "/")
	for strings.Contains(s, "//") {
		s = strings.ReplaceAll(s, "//", "/")
	}
	if len(s) > maxPath {
		return Path{}, fmt.Errorf("%w: a path has at most %d bytes", ErrTooLong, maxPath)
	}
	if s == "" {
		return Path{}, nil
	}
	for name := range strings.SplitSeq(s, "/") {
		switch {
		case name == "." || name == ".." || strings.IndexByte(name, 0) >= 0:
			return Path{}, fmt.Errorf(`%w: it holds ".", ".." or NUL`, ErrBadPath)
		case len(name) > maxName:
			return Path{}, fmt.Errorf("%w: a name has at most %d bytes", ErrTooLong, maxName)
		case isPrivate(name):
			return Path{}, ErrPrivate
		}
	}
	return Path{s}, nil
}

// isPrivate ignores letter case, as some file systems do.
func isPrivate(name string) bool {
	return name[0] == '.' && (strings.EqualFold(name, private) || disk.IsTemp(name))
}

// Join returns the path of rel below p.
func (p Path) Join(rel string) (Path, error) { return ParsePath(p.s + "/" + rel) }

func (p Path) child(name string) Path {
	if p.s == "" || name == "" {
		return Path{p.s + name}
	}
	return Path{p.s + "/" + name}
}

// String returns the path with no slash at either end.
func (p Path) String() string { return p.s }

// Name returns the last name of the path.
func (p Path) Name() string { return p.s[strings.LastIndexByte(p.s, '/')+1:] }

// Parent returns the folder that holds p. The top is its own parent.
func (p Path) Parent() Path { return Path{slashpath.Parent(p.s)} }

// Within reports whether p is folder or lies below it.
func (p Path) Within(folder Path) bool { return slashpath.Within(p.s, folder.s) }

// MarshalText escapes the path, because names on disk need not be UTF-8.
func (p Path) MarshalText() ([]byte, error) { return []byte(url.PathEscape(p.s)), nil }

// UnmarshalText reads what MarshalText wrote.
func (p *Path) UnmarshalText(text []byte) error {
	s, err := url.PathUnescape(string(text))
	if err == nil {
		*p, err = ParsePath(s)
	}
	return err
}
