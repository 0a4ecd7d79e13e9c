package owners

import (
	"slices"
	"strings"
	"unicode"
)

// A header says which column is which.
type header struct {
	key, login    int
	uids, folders bool  // what it calls the keys
	doubt         error // another column fits as well as one of the two
}

// A heading says how surely a cell of a header names each of the two columns: 0, 1 or 2.
type heading struct {
	key, login    int
	uids, folders bool
}

func headingOf(cell string) (h heading) {
	words := strings.FieldsFunc(strings.ToLower(cell), func(r rune) bool { return !unicode.IsLetter(r) })
	has := func(wanted ...string) bool {
		return !strings.HasPrefix(cell, "/") && slices.ContainsFunc(words, func(word string) bool { return slices.Contains(wanted, word) })
	}
	h.uids, h.folders = has("uid", "uidnumber", "id", "userid"), has("folder", "path", "directory", "dir")
	switch {
	case h.folders || has("uid", "uidnumber", "userid"):
		h.key = 2
	case h.uids:
		h.key = 1
	}
	switch {
	case has("login", "loginname", "owner", "user", "username", "account"):
		h.login = 2
	case has("uid"), len(words) == 1 && has("name"): // in LDAP, uid is the login name
		h.login = 1
	}
	return h
}

// headerOf returns nil unless a row names the two columns in English. Any other header passes for a title.
func headerOf(r row) (h *header) {
	const widest = 256 // columns that are looked at
	var headings []heading
	for _, cell := range r.cells[:min(len(r.cells), widest)] {
		headings = append(headings, headingOf(cell))
	}
	surest := 0
	for i, key := range headings {
		for j, login := range headings {
			switch sure := key.key + login.login; {
			case i == j || key.key == 0 || login.login == 0 || sure < surest:
			case sure > surest:
				h, surest = &header{key: i, login: j, uids: key.uids, folders: key.folders}, sure
			case h.doubt == nil:
				one, other := h.key, i
				if one == other {
					one, other = h.login, j
				}
				h.doubt = mistake(r.line, "%q or %q may be the column that is meant; keep one for the uid or folder, and one for the login name", r.cells[one], r.cells[other])
			}
		}
	}
	return h
}
