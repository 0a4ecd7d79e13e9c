// Package authz owns the rule: who may do what to which file. It is pure
// functions over values. It does no I/O, and knows nothing of HTTP, of the
// directory or of how files are stored.
//
// An admin may do everything that the storage permits. Anyone else may do a
// thing when one of their roles passes three tests: the path lies in the role's
// root, the role grants the permission, and the user owns the file or its flags
// cover the operation. Homes and grants are roles; a key narrows them all.
// A share or a link passes on a part of what its maker may do.
//
// [Compile] turns a [Config] into [Rules], [Rules.Subject] picks a user's roles,
// and [Subject.Decide] applies the rule.
package authz

import (
	"cmp"
	"slices"
)

// Decide applies the rule. The decision says which role allowed the request,
// or which test failed in the role that came nearest.
func (s *Subject) Decide(q *Request) Decision {
	p := s.rules.permission(q.Permission)
	if p == nil {
		return Decision{outcome: unknown, permission: q.Permission}
	}
	refusal := s.barred(q)
	if refusal == passed && p.sharing {
		refusal = s.barsSharing(p.name, &q.Item)
	}
	if refusal != passed {
		return Decision{outcome: refusal, permission: p.name}
	}
	if s.link != nil {
		return s.visits(p, q)
	}
	if s.admin != nil {
		if !s.keyReachesParent(p, &q.Item) || q.To != nil && !s.keyReachesParent(p, q.To) {
			return Decision{outcome: beyondKey, permission: p.name}
		}
		return Decision{outcome: passed, permission: p.name, role: s.admin}
	}
	if d, decided := s.saving(q); decided {
		return d
	}
	best := Decision{outcome: outside, permission: p.name}
	for _, r := range s.roles {
		d := s.passes(r, p, &q.Item, q.Inside, q)
		switch {
		case !d.Allowed():
		case q.To != nil:
			d = s.arrives(r, p, q)
		case p.name == FileAdd || p.name == FileWrite || p.name == TrashRestore:
			d = r.fits(d, &q.Item, q.Inside, q.Usage)
		}
		if d.Allowed() {
			return d
		}
		best = nearer(best, d)
	}
	if s.guest(q.Item.Path) {
		d := s.asGuest(p, q)
		if d.Allowed() {
			return d
		}
		best = nearer(best, d)
	}
	return best
}

// barred holds the refusals that no role overcomes, not even an admin's.
func (s *Subject) barred(q *Request) outcome {
	p, it, key := q.Permission, &q.Item, s.user.Key
	switch {
	case !key.permits(p, it), q.To != nil && !key.permits(FileAdd, q.To):
		return beyondKey
	case p.displaces() && key != nil && slices.ContainsFunc(key.Scopes, func(sc Scope) bool {
		return sc.Level != Write && within(sc.Path, it.Path)
	}):
		return beyondKey
	case p.alters() && s.rules.ReadOnly(it.Path), q.To != nil && s.rules.ReadOnly(q.To.Path):
		return readOnly
	case p.displaces() && s.rules.fixed(it.Path) && (!q.Locking || it.Path == ""):
		return fixed
	case (p == FileAdd || p == FolderAdd) && s.rules.reserved(it.Path), q.To != nil && s.rules.reserved(q.To.Path):
		return reserved
	case (p == FileShare || p == FileAttach) && !it.Kind.Shareable():
		return notADocument
	}
	return passed
}

// keyReachesParent holds a key to what p requires on the item's folder. An admin
// skips the requirements, but their key must not change a folder outside its scopes.
func (s *Subject) keyReachesParent(p *permission, it *Item) bool {
	return s.user.Key == nil || !slices.ContainsFunc(p.requires, func(need *requirement) bool {
		name := need.permission.name
		return need.on == onParent && name != FolderRead && !s.user.Key.permits(name, &Item{Path: parent(it.Path), Folder: true})
	})
}

// passes runs the three tests for one role, then those of every permission
// that p requires.
func (s *Subject) passes(r *role, p *permission, it *Item, inside []Item, q *Request) Decision {
	d := Decision{outcome: outside, permission: p.name, role: r}
	if !s.reaches(r, it.Path) {
		return d
	}
	if p.sharing && r.home && (s.home == "" || !within(it.Path, s.home)) {
		d.outcome = notTheirHome
		return d
	}
	d.outcome = notGranted
	for _, c := range r.clauses[p.index] {
		o := c.holds(s.rules, it, q)
		if o == passed && !it.Folder {
			o = c.opens(p, it, s.user.ID)
		}
		var share *Share
		if (o == notOpened || o == unregistered) && s.shares != nil && c.files != OwnFiles && !d.Allowed() {
			// A share opens a file as a flag does.
			if by := s.byShare(p, it, q); by.overLimit() {
				d = nearer(d, by)
			} else if by.outcome > o {
				o, share = by.outcome, by.share
			}
		}
		if o == wrongPlace && !s.user.Key.shows(cmp.Or(c.folder, c.subtree)) {
			continue // the reason would name a folder that the key hides
		}
		if o > d.outcome {
			d.outcome, d.role, d.clause, d.share = o, r, c, share
		}
	}
	if !d.Allowed() {
		return d
	}
	for _, need := range p.requires {
		if !s.meets(r, need, it, inside) {
			d.outcome, d.need = unmet, need
			break
		}
	}
	return d
}

// opens is the third test: the user owns the file, or its flags cover the permission.
func (c *clause) opens(p *permission, file *Item, user string) outcome {
	switch {
	case file.Owner == "":
		return unregistered
	case file.Owner == user || c.files == AllFiles:
		return passed
	case c.files == OwnFiles || file.Flags&p.coveredBy == 0:
		return notOpened
	}
	return passed
}

// meets checks one requirement, within the role that needs it.
func (s *Subject) meets(r *role, need *requirement, it *Item, inside []Item) bool {
	p := need.permission
	switch need.on {
	case onParent:
		above := Item{Path: parent(it.Path), Folder: true}
		if !s.reaches(r, above.Path) || it.Path == "" {
			return p.name == FolderRead // whoever has a root is shown the way to it
		}
		return (p.name == FolderRead || s.user.Key.permits(p.name, &above)) && s.passes(r, p, &above, nil, nil).Allowed()
	case onChildren:
		for i := range inside {
			child := &inside[i]
			if p.name.about(child.Folder) && (s.shutOut(child) || !s.passes(r, p, child, nil, nil).Allowed()) {
				return false
			}
		}
		return true
	default:
		return !p.name.about(it.Folder) || s.passes(r, p, it, inside, nil).Allowed()
	}
}

// arrives judges the far end of a rename, move or copy that role from allows
// at the near end. The permission is needed there too. What is new to the
// receiving role, as a copy, as another type of file or from another role's
// domain, is also judged like an upload.
func (s *Subject) arrives(from *role, p *permission, q *Request) Decision {
	inside := make([]Item, len(q.Inside))
	for i, child := range q.Inside {
		child.Path = q.To.Path + child.Path[len(q.Item.Path):]
		inside[i] = child
	}
	isNew := p.name.reads() || !q.To.Folder && extension(q.Item.Path) != extension(q.To.Path)
	best := Decision{outcome: outside, permission: p.name}
	for _, r := range s.roles {
		if r.keeper {
			continue
		}
		d := s.passes(r, p, q.To, inside, nil)
		switch {
		case !d.Allowed():
		case isNew || r != from:
			d = r.fits(s.admits(r, d, q.To, inside), q.To, inside, q.Usage)
		default:
			d = r.fits(d, nil, nil, q.Usage)
		}
		if d.Allowed() {
			return d
		}
		best = nearer(best, d)
	}
	best.atDestination = true
	return best
}

// admits narrows d to whether the role lets the user add the item and all that is inside it.
func (s *Subject) admits(r *role, d Decision, it *Item, inside []Item) Decision {
	for _, added := range append([]Item{*it}, inside...) {
		p := s.rules.permissions[FileAdd]
		if added.Folder {
			p = s.rules.permissions[FolderAdd]
		}
		added.Owner = s.user.ID
		if add := s.passes(r, p, &added, nil, nil); !add.Allowed() {
			d.outcome, d.need = unmet, &requirement{permission: p, on: onSelf}
			break
		}
	}
	return d
}

// reaches is the first test: the path lies in the role's domain.
func (s *Subject) reaches(r *role, path string) bool {
	if !withinAny(path, r.roots) {
		return false
	}
	return r.level == "" || s.rules.HomeOf(path) != "" && nearest(s.grants, path) == r.level
}
