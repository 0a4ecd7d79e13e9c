package authz

// Grounds names in a few words what a decision of the subject's that allowed something
// on an item rests on: the role and the ownership or flag, the grant, or the share. It is
// empty if the decision gives the user nothing by itself.
func (s *Subject) Grounds(d Decision, it *Item) string {
	r := d.role
	switch {
	case !d.Allowed(), r != nil && r.keeper && it.Folder: // that only lets an owner take their file out
		return ""
	case d.share != nil && r != nil:
		return r.title + ", " + d.share.title()
	case d.share != nil:
		return d.share.title()
	case d.outcome == onTheWay:
		return "on the way to a share"
	case r == nil:
		return d.Reason()
	case r.admin:
		return r.title + ", as admin"
	case r.keeper:
		return "owner, in another's home"
	case r.home && s.home != "" && within(it.Path, s.home):
		return "own home"
	case r.home:
		return "grant " + string(r.level)
	}
	grounds := r.title
	if d.clause != nil && d.clause.source != "" {
		grounds = d.clause.source + " of " + grounds
	}
	switch flags := it.Flags & s.rules.permissions[d.permission].coveredBy; {
	case it.Folder || d.permission == FileAdd:
		return grounds
	case it.Owner == s.user.ID:
		return grounds + ", as owner"
	case d.clause != nil && d.clause.files == AllFiles:
		return grounds + ", all files"
	case flags&Full != 0:
		return grounds + ", flag " + Full.String()
	default:
		return grounds + ", flag " + flags.String()
	}
}
