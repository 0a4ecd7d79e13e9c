package authz

import "slices"

// Domains returns folders outside which the user has no right at all. None lies within another.
func (s *Subject) Domains() []string {
	if s.admin != nil {
		return []string{""}
	}
	var all, outermost []string
	for _, r := range s.roles {
		if r.level == "" || r.keeper {
			all = append(all, r.roots...)
		}
	}
	for _, g := range s.grants {
		if g.Level != None {
			all = append(all, g.Path)
		}
	}
	for _, root := range s.guestRoots() {
		all = append(all, root.Path)
	}
	slices.Sort(all)
	for _, folder := range all {
		if !withinAny(folder, outermost) {
			outermost = append(outermost, folder)
		}
	}
	return outermost
}

// Overlaps reports whether one of two folders is or holds the other.
func Overlaps(a, b string) bool { return within(a, b) || within(b, a) }
