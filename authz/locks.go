package authz

// BreaksLock decides whether the user may end a lock that holder has on an item, without its
// token. Besides the admins, its holder may, as from another device, and a file's owner.
func (s *Subject) BreaksLock(it *Item, holder string) Decision {
	switch d := s.Administers(); {
	case d.Allowed():
		return d
	case s.user.ID == "", holder != s.user.ID && (it.Folder || it.Owner != s.user.ID || !s.Sees(it)):
		return Decision{outcome: notTheirLock}
	case !s.user.Key.permits(FileWrite, it):
		return Decision{outcome: beyondKey}
	}
	return Decision{outcome: passed}
}
