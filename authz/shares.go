package authz

import "slices"

// This file holds what a share or a link gives. It is never more than its maker
// has at the time of the request.

// A Share is what one person has given on a file or a folder.
type Share struct {
	ID     string
	Folder bool     // it is of a folder, and covers the documents in it
	Level  Level    // Read or Write; a link with Write takes uploads and shows nothing
	Maker  *Subject // as they are now, without what others have shared with them
}

// Shares finds the shares that one user has been given. A user may have thousands,
// so the rule asks only for those that a decision needs, and only where the roles
// alone refuse. What has expired, or was made by somebody who could no longer
// share that file or folder, must be left out.
type Shares interface {
	// On returns the shares of an item and of the folders above it.
	On(it Item) []*Share
	// Below returns the paths of the shared files and folders below a folder.
	Below(folder string) []string
	// At describes what is shared at one of those paths. It is nil if that has gone, or is away.
	At(path string) *Item
	// Away reports whether it lies on a storage that cannot be reached, so that its shares cannot be judged.
	Away(path string) bool
}

// WithShares returns the subject with what others have shared with the user.
func (s *Subject) WithShares(given Shares) *Subject {
	if s.rules.config.Sharing.People == "" || s.user.ID == "" || s.admin != nil {
		return s
	}
	with := *s
	with.shares = given
	return &with
}

// Visitor returns the subject for whoever follows a link to a file or folder.
// They have no role, and see nothing above or beside it.
func (r *Rules) Visitor(link *Share, to Item) *Subject {
	return &Subject{rules: r, link: link, linked: &to}
}

// sharedAt is the lowest level of a share that gives each built-in permission.
// Deleting is how some programs save, and it can be undone.
var sharedAt = map[Permission]Level{
	FileRead: Read, FileCopy: Read, FileUnzip: Read, FolderRead: Read, FolderCopy: Read,
	FileWrite: Write, VersionRead: Write, FileDelete: Write, TrashRestore: Write,
}

// byShare decides a permission by the user's shares alone. Request q, which may be nil, gives the usage.
func (s *Subject) byShare(p *permission, it *Item, q *Request) Decision {
	best := Decision{outcome: outside, permission: p.name}
	if p.sharedAt == "" || !it.Kind.Shareable() || it.Folder && p.sharedAt != Read {
		return best
	}
	for _, share := range s.shares.On(*it) {
		if share.Folder && it.Kind != Document {
			continue // its maker's scratch file may hold somebody else's document
		}
		d := Decision{outcome: readShare, permission: p.name, share: share}
		if share.Level == Write || p.sharedAt == Read {
			d = share.passOn(ShareInvite, p, it, q)
		}
		if d.Allowed() {
			return d
		}
		best = nearer(best, d)
	}
	return best
}

// passOn decides whether the maker may both share an item and do with it what is asked.
func (share *Share) passOn(offer Permission, p *permission, it *Item, q *Request) Decision {
	asked := Request{Permission: p.name, Item: *it}
	asked.Item.Fresh = false
	if q != nil {
		asked.Usage = q.Usage
	}
	if !it.Folder {
		asked.Item.Box = "" // a save has set it aside, in the box of the user who asks
	}
	if asked.Item.Box != "" || !share.Maker.Offers(offer, &asked.Item).Allowed() {
		return Decision{outcome: outside, permission: p.name}
	}
	d := share.Maker.Decide(&asked)
	switch {
	case d.Allowed():
		return Decision{outcome: passed, permission: p.name, share: share}
	case d.overLimit():
		return d
	}
	return Decision{outcome: beyondMaker, permission: p.name, share: share}
}

// inDomain reports whether one of the user's configured roles reaches a path.
// There a share works as a flag does, and gives nothing that the role lacks.
func (s *Subject) inDomain(path string) bool {
	return slices.ContainsFunc(s.roles, func(r *role) bool { return r.level == "" && withinAny(path, r.roots) })
}

// guest reports whether shares can give the user something at a path with no role behind it.
func (s *Subject) guest(path string) bool {
	return s.shares != nil && s.rules.config.Sharing.People == Anyone && !s.inDomain(path)
}

// asGuest decides a request outside the user's domain.
func (s *Subject) asGuest(p *permission, q *Request) Decision {
	d := s.byShare(p, &q.Item, q)
	switch {
	case d.Allowed() && !s.keyReachesParent(p, &q.Item):
		return Decision{outcome: beyondKey, permission: p.name}
	case d.Allowed() && q.To != nil:
		return s.arrives(nil, p, q)
	case !d.Allowed() && p.name == FolderRead && q.Item.Folder && s.leadsToShare(q.Item.Path):
		return Decision{outcome: onTheWay, permission: p.name}
	case d.outcome == outside && !q.Item.Folder && p.name != FileRead:
		if seen := s.byShare(s.rules.permissions[FileRead], &q.Item, nil); seen.Allowed() {
			return Decision{outcome: beyondShare, permission: p.name, share: seen.share}
		}
	}
	return d
}

// showsGuest reports whether shares show a folder outside the user's domain.
func (s *Subject) showsGuest(folder *Item) bool {
	return s.guest(folder.Path) && (folder.Box != "" && s.worksIn(parent(folder.Path)) ||
		s.asGuest(s.rules.permissions[FolderRead], &Request{Item: *folder}).Allowed())
}

// sharedOutside reports whether a share of what is at a path gives the user a permission there as a guest.
func (s *Subject) sharedOutside(path string, onFile, onFolder Permission) bool {
	if !s.guest(path) {
		return false
	}
	it := s.shares.At(path)
	if it == nil { // the way to it stays in sight, or a client would take it for deleted
		return onFile == FileRead && s.shares.Away(path)
	}
	if it.Folder {
		onFile = onFolder
	}
	return s.byShare(s.rules.permissions[onFile], it, nil).Allowed()
}

// leadsToShare reports whether a folder lies between the top of the drive and something shared.
func (s *Subject) leadsToShare(folder string) bool {
	return slices.ContainsFunc(s.shares.Below(folder), func(path string) bool {
		return within(folder, s.rules.entrance(path).Path) && s.sharedOutside(path, FileRead, FolderRead)
	})
}

// entrance returns what the top of the drive shows on the way to a path.
func (r *Rules) entrance(path string) Root {
	if root := r.Innermost(path); root.Path != "" {
		return root
	}
	return Root{top(path), top(path)}
}

// guestRoots returns the entrances to all that is shared with the user outside their domain.
func (s *Subject) guestRoots() (roots []Root) {
	if !s.guest("") {
		return nil
	}
	for _, path := range s.shares.Below("") {
		if root := s.rules.entrance(path); !slices.Contains(roots, root) && s.sharedOutside(path, FileRead, FolderRead) {
			roots = append(roots, root)
		}
	}
	return roots
}

// savesAsGuest reports whether a share lets the user write a file in a folder
// outside their domain, or in the one above it, as it is for a box.
func (s *Subject) savesAsGuest(folder string) bool {
	if !s.guest(folder) {
		return false
	}
	return slices.ContainsFunc(s.shares.On(Item{Path: folder, Folder: true}), func(share *Share) bool { return share.Level == Write }) ||
		slices.ContainsFunc(s.shares.Below(parent(folder)), func(path string) bool {
			return (parent(path) == folder || parent(path) == parent(folder)) && s.sharedOutside(path, FileWrite, FolderWrite)
		})
}

// makersRoles returns the roles whose quota may bind the maker of a share of a file at a path.
func (s *Subject) makersRoles(path string) (roles []*role) {
	if s.shares == nil {
		return nil
	}
	for _, r := range s.rules.withQuota {
		if withinAny(path, r.roots) && (!r.home || s.rules.HomeOf(path) != "") && (!slices.Contains(s.roles, r) || !s.reaches(r, path)) {
			roles = append(roles, r)
		}
	}
	if roles == nil || len(s.shares.Below(top(path))) == 0 && len(s.shares.On(Item{Path: top(path), Folder: true})) == 0 {
		return nil
	}
	return roles
}

// visits decides a request that came through a link.
func (s *Subject) visits(p *permission, q *Request) Decision {
	it, to := &q.Item, s.linked
	var fits bool
	switch {
	case q.To != nil || it.Box != "":
	case s.link.Level == Write:
		fits = p.name == FileAdd && !it.Folder && to.Folder && parent(it.Path) == to.Path
	case !to.Folder:
		fits = p.name == FileRead && !it.Folder && it.ID == to.ID
	case it.Folder:
		fits = p.name == FolderRead && within(it.Path, to.Path)
	default: // a lock file tells who is at work
		fits = p.name == FileRead && it.Kind == Document && within(it.Path, to.Path)
	}
	if !fits {
		return Decision{outcome: beyondLink, permission: p.name}
	}
	d := s.link.passOn(ShareLink, p, it, q)
	if d.Allowed() {
		d.outcome = linked
	}
	return d
}
