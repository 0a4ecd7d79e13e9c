package authz

import (
	"slices"
	"strings"
)

// A Subject is a user with their roles picked out, ready for decisions.
type Subject struct {
	rules  *Rules
	user   User
	admin  *role
	roles  []*role
	home   string
	grants []Scope
	shares Shares // nil if none can count
	link   *Share // all that a visitor has
	linked *Item  // what it leads to
}

// Subject picks the user's roles. Grants are what others have given the user in
// their homes. The cost follows the user's groups, not the number of roles.
func (r *Rules) Subject(user User, grants []Scope) *Subject {
	s := &Subject{rules: r, user: user}
	if user.ID == "" {
		return s
	}
	if user.operator {
		s.take([]*role{r.operator})
	}
	s.take(r.byGroup["*"])
	for _, group := range user.Groups {
		s.take(r.byGroup[group])
	}
	slices.SortFunc(s.roles, func(a, b *role) int { return strings.Compare(a.name, b.name) })
	if r.config.Homes != nil {
		// A home is a write grant to its own user, whom no nearer grant can narrow.
		s.home = r.Home(user)
		s.grants = slices.DeleteFunc(slices.Clone(grants), func(g Scope) bool { return s.home != "" && within(g.Path, s.home) })
		if s.home != "" {
			s.grants = append(s.grants, Scope{s.home, Write})
		}
		s.roles = append(s.roles, r.homeRoles...)
	}
	return s
}

func (s *Subject) take(roles []*role) {
	for _, r := range roles {
		if !slices.Contains(s.roles, r) {
			s.roles = append(s.roles, r)
		}
		if r.admin {
			s.admin = r
		}
	}
}

// Roles returns the names of the user's configured roles.
func (s *Subject) Roles() []string {
	names := []string{}
	for _, r := range s.roles {
		if r.level == "" {
			names = append(names, r.name)
		}
	}
	return names
}

// Enters reports whether the user has any role, home, grant or share at all.
func (s *Subject) Enters() bool {
	return leadsTo(s.grants, "") || slices.ContainsFunc(s.roles, func(r *role) bool { return r.level == "" || r.keeper }) ||
		s.link != nil || s.guestRoots() != nil
}

// Administers decides whether the user may administer the server.
func (s *Subject) Administers() Decision {
	if s.admin == nil {
		return Decision{outcome: notAnAdmin}
	}
	return s.unlessKey(s.admin)
}

// MakesKeys decides whether the user may make, list and revoke their keys.
func (s *Subject) MakesKeys() Decision { return s.unlessKey(nil) }

// Grants decides whether the user may share a folder of a home with a colleague.
func (s *Subject) Grants(folder string) Decision {
	if home := s.rules.HomeOf(folder); home == "" || home != s.home && s.admin == nil {
		return Decision{outcome: notTheirHome}
	}
	return s.unlessKey(s.admin)
}

func (s *Subject) unlessKey(r *role) Decision {
	if s.user.Key != nil {
		return Decision{outcome: beyondKey}
	}
	return Decision{outcome: passed, role: r}
}

// Owns reports whether the user is the file's owner or an admin, and has it in
// sight. They see its activity and everybody's attachments of it.
func (s *Subject) Owns(file *Item) bool {
	return (s.admin != nil || file.Owner == s.user.ID) && s.Sees(file)
}

// Sees reports whether the user may know that an item exists. They see a file
// that they may read, and a folder in or on the way to a place where they have rights.
func (s *Subject) Sees(it *Item) bool {
	switch {
	case !it.Folder:
		return s.Decide(&Request{Permission: FileRead, Item: *it}).Allowed()
	case s.link != nil:
		return it.Path == s.linked.Path || s.Decide(&Request{Permission: FolderRead, Item: *it}).Allowed()
	case !s.user.Key.shows(it.Path):
		return false
	case s.admin != nil || it.Path == "":
		return true
	case s.shutOut(it):
		return false
	}
	entry := Item{Path: it.Path + "/*"}
	return s.Leads(it.Path) || slices.ContainsFunc(s.roles, func(r *role) bool {
		return !r.keeper && s.reaches(r, it.Path) && (slices.Contains(r.roots, it.Path) ||
			slices.ContainsFunc(r.places, func(c *clause) bool { return c.covers(it) || c.covers(&entry) || c.below(it.Path) }))
	}) || s.showsGuest(it)
}

// Leads reports whether a folder is on the way to one that the user may list.
// Even if they may not list it, it shows them the next folder on that way.
func (s *Subject) Leads(folder string) bool {
	if k := s.user.Key; k != nil && len(k.Scopes) > 0 && nearest(k.Scopes, folder) == None {
		whole := *s
		whole.user.Key = nil
		return k.shows(folder) && whole.Sees(&Item{Path: folder, Folder: true})
	}
	read := s.rules.permissions[FolderRead].index
	return s.rules.HomeOf(folder) != "" && leadsTo(s.grants, folder) || slices.ContainsFunc(s.roles, func(r *role) bool {
		return s.reaches(r, folder) && slices.ContainsFunc(r.clauses[read], func(c *clause) bool { return c.below(folder) })
	})
}

// A Root is a folder that the top of a user's drive shows.
type Root struct {
	Name string // as it appears there
	Path string
}

// Roots returns one entry for each distinct root and home that the user has, or in
// which something is shared with them. Whole is true for an admin, who sees the top of the tree itself too.
func (s *Subject) Roots() (roots []Root, whole bool) {
	add := func(name, path string) {
		if s.user.Key.shows(path) && !slices.ContainsFunc(roots, func(r Root) bool { return r.Path == path }) {
			roots = append(roots, Root{name, path})
		}
	}
	for _, r := range s.roles {
		for _, root := range r.visible {
			if s.admin == nil {
				add(root.Name, root.Path)
			}
		}
	}
	for _, g := range s.grants {
		if home := s.rules.HomeOf(g.Path); g.Level != None && home != "" {
			add("~"+base(home), home)
		}
	}
	for _, root := range s.guestRoots() {
		add(root.Name, root.Path)
	}
	slices.SortFunc(roots, func(a, b Root) int { return strings.Compare(a.Name, b.Name) })
	return roots, s.admin != nil
}

// UploadFolder returns where an upload goes when no folder is chosen, or "".
func (s *Subject) UploadFolder() string {
	for _, r := range s.roles {
		if r.uploadFolder != "" {
			return r.uploadFolder
		}
	}
	return ""
}

// DefaultFlags returns the flags for a new file: those that all the roles that
// let the user add it give.
func (s *Subject) DefaultFlags(file *Item) Flags {
	flags, found := View|Attach|Full, false
	for _, r := range s.roles {
		if r.admin || s.passes(r, s.rules.permissions[FileAdd], file, nil, nil).Allowed() {
			flags, found = flags&r.defaultFlags, true
		}
	}
	if !found {
		return s.rules.config.DefaultFlags
	}
	return flags
}

// TakesOver reports whether moving a file between two places makes the mover its owner.
func (s *Subject) TakesOver(from, to string) bool {
	return s.rules.HomeOf(from) != "" && s.rules.HomeOf(to) != "" && s.rules.config.Homes.MoveChangesOwner
}
