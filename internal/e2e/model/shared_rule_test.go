package model

import (
	"math/rand/v2"
	"slices"
	"time"
)

// A share is to a person or a role or, with a url, a link.
type share struct {
	on                *node
	id, maker         string
	user, role, level string // a link's level is "read" or "upload"
	url, password     string
	expires           time.Time
	ended, expired    bool
	sawDeleted        map[*node]bool // a folder's share reaches in the trash only what was deleted since it was made
}

var (
	sharePermissions = words("share.invite share.link")
	shareLevels      = map[string][]string{
		"read":  readLevel,
		"write": slices.Concat(readLevel, words("file.write version.read file.delete trash.restore")),
	}
)

func (s *share) permission() string {
	if s.url != "" {
		return "share.link"
	}
	return "share.invite"
}

func withSharing(people string, make func(*rand.Rand) setup) func(*rand.Rand) setup {
	return func(random *rand.Rand) setup {
		s := make(random)
		s.sharing = people
		for _, r := range s.roles {
			if !slices.Contains(r.allow, "access") {
				r.allow = append(r.allow, where(sharePermissions, func(string) bool { return random.IntN(10) < 7 })...)
			}
		}
		return s
	}
}

// makerMay asks whether a share's maker may share an item, and do something with it, by their own rights.
func (w *world) makerMay(s *share, it item, permissions ...string) bool {
	alone, maker, plain := *w, &actor{user: s.maker}, *it.node
	alone.shares, alone.goneFolders, plain.justMade = nil, nil, time.Time{}
	return every(append(permissions, s.permission()), func(p string) bool { return alone.mayStore(maker, item{it.place, &plain}, p) })
}

// reachesInto reports whether an item is what a share is on, or lies in that folder.
func (w *world) reachesInto(s *share, it item) bool {
	switch {
	case s.ended:
		return false
	case !s.on.isFolder():
		return s.on == it.node
	}
	return within(it.place, s.on.place()) && w.holds(s.on) && (it.isFolder() || w.holds(it.node) || s.sawDeleted[it.node])
}

// given returns the shares that somebody has from others.
func (w *world) given(user string) []*share {
	return where(w.shares, func(s *share) bool {
		return !s.ended && s.url == "" && s.maker != user &&
			(s.user == user || slices.ContainsFunc(w.rolesOf(user), func(r *role) bool { return r.name == s.role }))
	})
}

// shared reports whether some share passes a permission on to a user.
func (w *world) shared(user, permission string, it item) bool {
	return slices.ContainsFunc(w.given(user), func(s *share) bool {
		return slices.Contains(shareLevels[s.level], permission) && w.reachesInto(s, it) && w.makerMay(s, it, permission)
	})
}

func (w *world) inDomain(user, place string) bool {
	return user == admin || slices.ContainsFunc(w.rolesOf(user), func(r *role) bool { return r.holds(place) })
}

func (r *role) holds(place string) bool {
	return slices.ContainsFunc(r.roots, func(root string) bool { return within(place, root) })
}

// visited returns the places outside a user's domain that are shared with them.
func (w *world) visited(user string) (places []string) {
	for _, s := range w.given(user) {
		if it := s.on.here(); w.sharing == "anyone" && w.holds(s.on) && !w.inDomain(user, it.place) && w.shared(user, it.kind()+".read", it) {
			places = append(places, it.place)
		}
	}
	return places
}

// entrance returns the innermost root or home that holds a place.
func (w *world) entrance(place string) string {
	for dir(place) != "" && !slices.Contains(w.roots(), place) {
		place = dir(place)
	}
	return place
}

// asGuest is the right that shares give outside the domain, where the folders on the way can be listed.
func (w *world) asGuest(user, permission string, it item) bool {
	if w.inDomain(user, it.place) {
		return false
	}
	return w.shared(user, permission, it) || permission == "folder.read" && slices.ContainsFunc(w.visited(user), func(place string) bool {
		return place != it.place && within(place, it.place) && within(it.place, w.entrance(place))
	})
}

// guestMay is may, for the right of a guest alone.
func (w *world) guestMay(a *actor, it item, permissions ...string) bool {
	return w.sharing == "anyone" && a.user != w.gone && every(permissions, func(p string) bool { return a.reaches(p, it.place) && w.asGuest(a.user, p, it) })
}

// linkShows reports whether a link's visitor may know of an item.
func (w *world) linkShows(l *share, it item) bool {
	if it.node == nil || l.level != "read" || !w.holds(it.node) || !w.reachesInto(l, it) {
		return false
	}
	return it.node == l.on && it.isFolder() || w.makerMay(l, it, it.kind()+".read")
}

// linkLists returns what a link's visitor finds in a folder.
func (w *world) linkLists(l *share, folder *node) []*node {
	return where(folder.entries(), func(n *node) bool { return w.makerMay(l, folder.here(), "folder.read") && w.linkShows(l, n.here()) })
}

// whereIs returns a node with its place, which in the trash is its last. It has no node if it is gone for good.
func (w *world) whereIs(n *node) item {
	all := w.everything()
	for _, d := range w.trash {
		all = append(all, d.all()...)
	}
	if i := slices.IndexFunc(all, func(it item) bool { return it.node == n }); i >= 0 {
		return all[i]
	}
	return item{}
}

// ends reports whether an actor may end a share.
func (w *world) ends(a *actor, s *share) bool {
	it := w.whereIs(s.on)
	return a.key == nil && (a.user == admin || a.user == s.maker || a.user == s.user || homeOf(it.place) == a.user ||
		!it.isFolder() && it.owner == a.user && w.sees(a, it))
}

// openings returns the links, and the shares that leave a domain, as the shared report words them.
func (w *world) openings() (rows []string) {
	for _, s := range where(w.shares, func(s *share) bool { return !s.ended && w.holds(s.on) }) {
		switch place := s.on.place(); {
		case s.url != "":
			rows = append(rows, "link "+place+" (anyone)")
		case w.sharing != "anyone":
		case s.user != "" && !w.inDomain(s.user, place) && w.gate(&actor{user: s.user}) == 0:
			rows = append(rows, "share "+place+" "+s.user)
		case slices.ContainsFunc(w.roles, func(r *role) bool { return r.name == s.role && !r.holds(place) }):
			rows = append(rows, "share "+place+" (role "+s.role+")")
		}
	}
	return rows
}
