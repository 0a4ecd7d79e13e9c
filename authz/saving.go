package authz

import "slices"

// This file holds the rule for what programs leave around a document while they
// save it. None of it lets anyone see, change or destroy a document that plain
// reading, writing and deleting would not.

// saving decides a request about a box, a scratch file, a companion, litter, a backup or
// a file just made. If it does not, the roles decide.
func (s *Subject) saving(q *Request) (d Decision, decided bool) {
	it, p := &q.Item, q.Permission
	if it.Kind == Document && it.Box == "" && !it.Fresh && (q.To == nil || q.To.Box == "") {
		return d, false
	}
	verdict := func(allowed bool) (Decision, bool) {
		if allowed {
			return Decision{outcome: tolerated, permission: p}, true
		}
		return Decision{outcome: notOpened, permission: p}, true
	}
	switch {
	case s.shutOut(it), q.To != nil && s.shutOut(q.To):
		return verdict(false)
	case it.Folder:
		if it.Box != "" && (p == FolderRead || p == FolderDelete || p == FolderDeleteTree) {
			return verdict(s.worksIn(parent(it.Path)))
		}
		return d, false
	case it.Kind.Ordinary() && it.Fresh && p == FileWrite && it.Owner == s.user.ID:
		d = s.Decide(&Request{Permission: FileAdd, Item: *it, Usage: q.Usage})
		if d.Allowed() {
			return d, true
		}
		if d.TooLarge() || d.OverQuota() {
			// One role's limits do not bind another that may write the file anyway.
			plain := *q
			plain.Item.Fresh = false
			return nearer(d, s.Decide(&plain)), true
		}
	}
	if it.Kind == Document || p == FileAdd {
		return d, false
	}
	handles := p == FileRead || p == FileWrite || p == FileDelete
	if it.Kind == Backup && it.Of != nil {
		if writer := s.keeps(it); handles || !writer || p != FileRename && p != FileMove && p != FileCopy {
			return verdict(handles && writer)
		}
		return d, false // the roles decide, as they would for the document
	}
	own := handles && it.Owner == s.user.ID && s.worksIn(parent(it.Path))
	switch {
	case it.Kind == Scratch && (!own || p == FileWrite):
		return d, false // an ordinary file, which its maker can also read and take away
	case own:
		return verdict(true)
	case it.Kind == Litter:
		return verdict(p == FileWrite && s.AddsIn(parent(it.Path)))
	case !handles || it.Of == nil || !s.Sees(&Item{Path: parent(it.Path), Folder: true}):
		return verdict(false)
	case p == FileRead && it.Kind == Companion:
		return verdict(s.Sees(it.Of))
	}
	return verdict(s.Decide(&Request{Permission: FileWrite, Item: *it.Of}).Allowed())
}

// keeps reports whether a backup is the user's to handle: they may read and write its document.
func (s *Subject) keeps(backup *Item) bool {
	document, folder := *backup.Of, parent(backup.Path)
	document.Size = 0
	return s.worksIn(folder) && s.Sees(&Item{Path: folder, Folder: true, Box: backup.Box}) && s.Sees(&document) &&
		s.Decide(&Request{Permission: FileWrite, Item: document}).Allowed()
}

// shutOut reports whether the item lies in somebody else's box.
func (s *Subject) shutOut(it *Item) bool { return it.Box != "" && it.Box != s.user.ID }

// AddsIn reports whether the user may add a file of some name to a folder.
func (s *Subject) AddsIn(folder string) bool {
	file := Item{Path: folder + "/*"}
	if !s.user.Key.permits(FileAdd, &file) || s.rules.ReadOnly(folder) {
		return false
	}
	folderWrite := s.rules.permissions[FolderWrite]
	return s.admin != nil || slices.ContainsFunc(s.roles, func(r *role) bool {
		return s.writesIn(r, folder, FileAdd) && s.passes(r, folderWrite, &Item{Path: folder, Folder: true}, nil, nil).Allowed()
	})
}

// Tolerates decides whether the user may make a scratch file, a companion, litter
// or a box. That is open to whoever may add a file to the folder, or write the
// document in it that the caller found (nil if there is none).
func (s *Subject) Tolerates(it, document *Item) Decision {
	d := Decision{outcome: s.barred(&Request{Permission: FileAdd, Item: *it}), permission: FileAdd}
	switch {
	case d.outcome != passed:
	case s.admin == nil && s.shutOut(it):
		d.outcome = notOpened
	case it.Box != "" && !it.Folder && s.worksIn(parent(it.Path)), s.AddsIn(parent(it.Path)),
		document != nil && s.Decide(&Request{Permission: FileWrite, Item: *document}).Allowed():
		return s.withinSize(it)
	default:
		d.outcome = notGranted
	}
	return d
}

// withinSize holds a tolerated file to max_file_size, from which nothing is exempt.
func (s *Subject) withinSize(it *Item) Decision {
	d := Decision{outcome: tolerated, permission: FileAdd}
	for _, r := range s.roles {
		switch {
		case s.admin != nil || !s.works(r, parent(it.Path)):
		case r.maxFileSize == 0 || it.Size <= r.maxFileSize:
			return Decision{outcome: tolerated, permission: FileAdd}
		default:
			d.outcome, d.role = tooLarge, r
		}
	}
	return d
}

// worksIn reports whether some role or share lets the user add or write files in a
// folder, or in the one above it, as it is for a box.
func (s *Subject) worksIn(folder string) bool {
	return slices.ContainsFunc(s.roles, func(r *role) bool { return s.works(r, folder) }) || s.savesAsGuest(folder)
}

func (s *Subject) works(r *role, folder string) bool {
	return s.reaches(r, folder) &&
		(s.writesIn(r, folder, FileAdd) || s.writesIn(r, folder, FileWrite) || s.writesIn(r, parent(folder), FileWrite))
}

// writesIn reports whether the role grants p on some files in a folder, whatever their type, labels and owner.
func (s *Subject) writesIn(r *role, folder string, p Permission) bool {
	file := Item{Path: folder + "/*"}
	return s.reaches(r, file.Path) &&
		slices.ContainsFunc(r.clauses[s.rules.permissions[p].index], func(c *clause) bool { return c.covers(&file) })
}
