package authz

import "slices"

// fits narrows an allowing decision by the role's limits: extensions and size
// for the item (unless nil) and what is inside it, and the quota.
func (r *role) fits(d Decision, it *Item, inside []Item, usage []Usage) Decision {
	if d.Allowed() && it != nil {
		d.outcome = r.takes(it)
		for i := 0; i < len(inside) && d.Allowed(); i++ {
			d.outcome = r.takes(&inside[i])
		}
	}
	for i := 0; i < len(usage) && d.Allowed(); i++ {
		// A write that frees space passes even when the quota is exceeded.
		if before, after := r.used(usage, usage[i].Owner); r.quota > 0 && after > r.quota && after > before {
			d.outcome = overQuota
		}
	}
	return d
}

func (r *role) takes(it *Item) outcome {
	switch {
	case it.Folder:
		return passed
	case len(r.extensions) > 0 && !slices.Contains(r.extensions, extension(it.Path)):
		return wrongExtension
	case r.maxFileSize > 0 && it.Size > r.maxFileSize:
		return tooLarge
	}
	return passed
}

// used adds up the part of usage that the role's quota counts for an owner.
func (r *role) used(usage []Usage, owner string) (before, after int64) {
	for _, u := range usage {
		if u.Owner == owner && (r.home && owner == "" || !r.home && owner != "" && slices.Contains(r.roots, u.Root)) {
			before, after = before+u.Before, after+u.After
		}
	}
	return before, after
}

// Quotas returns the figures that a decision needs before files of the given
// owners are written at path. The caller fills in Before and After.
func (s *Subject) Quotas(path string, owners ...string) []Usage {
	if s.link != nil {
		return s.link.Maker.Quotas(path, owners...)
	}
	var asked []Usage
	ask := func(u Usage) {
		if !slices.Contains(asked, u) {
			asked = append(asked, u)
		}
	}
	binding := s.makersRoles(path)
	for _, r := range s.roles {
		if r.quota > 0 && s.admin == nil && s.reaches(r, path) {
			binding = append(binding, r)
		}
	}
	for _, r := range binding {
		if r.home {
			ask(Usage{Root: s.rules.HomeOf(path)})
			continue
		}
		for _, root := range r.roots {
			for _, owner := range owners {
				ask(Usage{Root: root, Owner: owner})
			}
		}
	}
	return asked
}

// Quota returns the quota that leaves the user most room in a folder, and how
// much of it is used, given what [Subject.Quotas] asked for. A limit of 0 means none.
func (s *Subject) Quota(folder string, usage []Usage) (used, limit int64) {
	if s.admin != nil {
		return 0, 0
	}
	for _, r := range s.roles {
		if r.keeper || !s.writesIn(r, folder, FileAdd) && !s.writesIn(r, folder, FileWrite) {
			continue
		}
		if r.quota == 0 {
			return 0, 0
		}
		owner := s.user.ID
		if r.home {
			owner = ""
		}
		if has, _ := r.used(usage, owner); limit == 0 || r.quota-has > limit-used {
			used, limit = has, r.quota
		}
	}
	return used, limit
}
