package authz

import (
	"fmt"
	"slices"
)

// This file holds who may make, see and end shares and links.

// Sharing says which shares and links people may make. The zero value allows none.
type Sharing struct {
	People         Recipients // empty means nobody
	Links          bool
	MaxLinkSeconds int64 // how long a link may last; 0 means for ever
}

// Recipients are those to whom a share can be given.
type Recipients string

// The kinds of recipient.
const (
	InDomain Recipients = "domain" // those who have a root that holds the file
	Anyone   Recipients = "anyone" // anyone with a login
)

var sharingPermissions = []Permission{ShareInvite, ShareLink}

// defineSharing adds the permissions to share, unless the configuration uses their names for something of its own.
func (c *compiler) defineSharing(defs map[Permission]Definition) (added []string) {
	if people := c.config.Sharing.People; people != "" {
		c.known(key{"sharing", "people"}, "value", string(people), []string{string(InDomain), string(Anyone)})
	}
	for _, p := range sharingPermissions {
		_, isPermission := c.config.Permissions[p]
		_, isSet := c.config.Sets[string(p)]
		if !isPermission && !isSet {
			defs[p], added = Definition{}, append(added, string(p))
		} else if c.config.Sharing.allows(p) {
			problem := fmt.Sprintf("this file gives %s a meaning of its own, so only admins share in that way; rename it to let others", p)
			c.warnings = append(c.warnings, &Fault{Key: key{"sharing"}, Problem: problem})
		}
	}
	return added
}

func (s Sharing) allows(p Permission) bool {
	return p == ShareInvite && s.People != "" || p == ShareLink && s.Links
}

// barsSharing holds the refusals of ShareInvite and ShareLink that not even an admin overcomes.
func (s *Subject) barsSharing(p Permission, it *Item) outcome {
	switch {
	case !s.rules.config.Sharing.allows(p):
		return sharingOff
	case s.user.Key != nil:
		return beyondKey
	case !it.Kind.Shareable() || it.Box != "":
		return notADocument
	case it.Path == "":
		return wholeTree
	}
	return passed
}

// Offers decides whether the user may share an item with people (ShareInvite) or by a link
// (ShareLink). Unlike [Subject.Decide], it means that whatever a configuration means by the name.
func (s *Subject) Offers(p Permission, it *Item) Decision {
	if def := s.rules.permissions[p]; def != nil && def.sharing {
		return s.Decide(&Request{Permission: p, Item: *it})
	}
	if refusal := s.barsSharing(p, it); refusal != passed {
		return Decision{outcome: refusal, permission: p}
	}
	return s.Administers()
}

// Receives decides whether a share of what is at a path can be given to the user.
func (s *Subject) Receives(path string) Decision {
	return s.rules.receives(s.admin != nil || s.inDomain(path))
}

// RoleReceives is like [Subject.Receives], for the members of a role.
func (r *Rules) RoleReceives(name, path string) Decision {
	role, known := r.config.Roles[name]
	if !known {
		return Decision{outcome: notARecipient}
	}
	return r.receives(role.Admin || withinAny(path, role.Roots))
}

func (r *Rules) receives(inDomain bool) Decision {
	switch people := r.config.Sharing.People; {
	case people == "":
		return Decision{outcome: sharingOff, permission: ShareInvite}
	case people == Anyone || inDomain:
		return Decision{outcome: passed}
	}
	return Decision{outcome: notARecipient}
}

// Withdraws decides whether the user may end a share or a link of an item: they made
// it or were given it, own the file or the home, or are an admin.
func (s *Subject) Withdraws(it *Item, maker, recipient string) Decision {
	own := s.user.ID != "" && slices.Contains([]string{maker, recipient}, s.user.ID)
	if !own && s.admin == nil && (it.Folder || !s.Owns(it)) && (s.home == "" || !within(it.Path, s.home)) {
		return Decision{outcome: notTheirShare}
	}
	return s.unlessKey(s.admin)
}

// InvitesIn decides whether the user may share anything with people, and returns the roots, anybody's, where that could be.
func (s *Subject) InvitesIn() (roots []string, d Decision) {
	if refusal := s.barsSharing(ShareInvite, &Item{Path: "*"}); refusal != passed {
		return nil, Decision{outcome: refusal, permission: ShareInvite}
	}
	p := s.rules.permissions[ShareInvite]
	granted := p != nil && p.sharing
	for _, root := range s.rules.Roots() {
		if s.admin != nil || granted && slices.ContainsFunc(s.roles, func(r *role) bool {
			return r.level == "" && withinAny(root, r.roots) && len(r.clauses[p.index]) > 0
		}) {
			roots = append(roots, root)
		}
	}
	if s.home != "" && (granted || s.admin != nil) {
		roots = append(roots, s.home)
	}
	if roots == nil && s.admin == nil {
		return nil, Decision{outcome: notGranted, permission: ShareInvite}
	}
	return roots, Decision{outcome: passed}
}
