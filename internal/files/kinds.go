package files

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/internal/saving"
	"roledav/store"
)

// isClutter reports whether an entry is a companion or litter: never what a person came for.
func isClutter(e *store.Entry) bool { return !e.Folder && kindOf(e).Clutter() }

func isBox(e *store.Entry) bool { return e.Folder && e.Owner != "" }

// workFolder returns the folder that a save at p is about: its own, or for a place in a box, the box's.
func workFolder(p store.Path) store.Path {
	if folder := p.Parent(); !saving.IsBox(folder.Name()) {
		return folder
	}
	return p.Parent().Parent()
}

// checkName refuses a new name that clients could not show or ask for again.
func checkName(name string) error {
	if !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return unicode.IsControl(r) && r != '\r' || r == 0xFFFE || r == 0xFFFF }) ||
		strings.Contains(strings.TrimSuffix(name, "\r"), "\r") { // Finder keeps a folder's picture in "Icon\r"
		return refusal.New(refusal.ErrBadRequest, "a new name must be UTF-8 text with no control characters")
	}
	return nil
}

// isLeftover reports whether an entry is there only because some program needed it.
func isLeftover(e *store.Entry) bool {
	return e.Box != "" || !kindOf(e).Ordinary()
}

func isAside(e *store.Entry) bool { return e.Details().Aside != store.Path{} }

func kindOf(e *store.Entry) authz.Kind { return authz.Kind(e.Kind) }
