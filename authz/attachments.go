package authz

// Covers reports whether one of the flags opens a permission to the others in the domain.
func (r *Rules) Covers(flags Flags, p Permission) bool {
	def := r.permissions[p]
	return def != nil && flags&def.coveredBy != 0
}

// AttachesAnyway reports whether the user could attach the file if it were somebody
// else's and had no flags, as an admin can and a role that reaches all files.
func (s *Subject) AttachesAnyway(file *Item) bool {
	q := Request{Permission: FileAttach, Item: *file}
	q.Item.Owner, q.Item.Flags = "not "+s.user.ID, 0
	return s.Decide(&q).Allowed()
}

// SeesAttachment reports whether an attachment that maker made of a file is shown
// to the user. Its maker loses sight of it with the file, whose name it tells.
func (s *Subject) SeesAttachment(file *Item, maker string) bool {
	return s.Owns(file) ||
		maker == s.user.ID && (s.Sees(file) || s.Decide(&Request{Permission: FileAttach, Item: *file}).Allowed())
}

// Detaches decides whether the user may revoke an attachment that maker made of a
// file. Its maker can do so with the file out of sight, since it may come back.
func (s *Subject) Detaches(file *Item, maker string) Decision {
	switch {
	case maker != s.user.ID && !s.Owns(file):
		return Decision{outcome: notOpened}
	case !s.user.Key.permits(FileAttach, file):
		return Decision{outcome: beyondKey}
	}
	return Decision{outcome: passed, role: s.admin}
}
