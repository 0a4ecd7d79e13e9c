package identity

import (
	"maps"
	"slices"
	"time"

	"github.com/go-ldap/ldap/v3"
)

// A groupSet holds groups by the GroupKey of their DN.
type groupSet map[string]*ldap.Entry

// groups returns the groups that fit any of the filters.
func (c *session) groups(filters []string) (groupSet, error) {
	found := groupSet{}
	for batch := range slices.Chunk(filters, c.dialect.batch) {
		entries, err := c.search(c.dir.cfg.GroupBaseDN, allOf(c.dialect.groups, anyOf(batch...)), c.dialect.groupNames...)
		if err != nil {
			return nil, err
		}
		for _, e := range entries {
			found[GroupKey(e.DN)] = e
		}
	}
	return found, nil
}

// names returns what a role may call a group, besides its DN. A name that reads
// as a DN is left out, or its group could pose as another.
func (c *session) names(group *ldap.Entry) (names []string) {
	for _, attribute := range c.dialect.groupNames {
		for _, name := range group.GetEqualFoldAttributeValues(attribute) {
			if !IsDN(name) && !slices.Contains(names, GroupKey(name)) {
				names = append(names, GroupKey(name))
			}
		}
	}
	return names
}

// listing returns filters for the groups that list dn as a member.
func (c *session) listing(dn string) (filters []string) {
	for _, attribute := range c.dialect.members {
		filters = append(filters, equal(attribute, dn))
	}
	return filters
}

func posixMemberships(e *ldap.Entry) (filters []string) {
	for _, uid := range e.GetEqualFoldAttributeValues("uid") {
		filters = append(filters, equal("memberUid", uid))
	}
	if gid := e.GetEqualFoldAttributeValue("gidNumber"); gid != "" {
		filters = append(filters, allOf("(objectClass=posixGroup)", equal("gidNumber", gid)))
	}
	return filters
}

// groupsOf returns the keys of a person's groups, and the names that it left
// out because other groups have them too.
//
// It asks which groups hold the person, then which hold those, and so on. It
// never reads a list of members, so it needs no memberOf, and a list that the
// server would send only in ranges counts in full.
func (c *session) groupsOf(p person) (keys, ambiguous []string, err error) {
	held := groupSet{}
	var names []string
	for filters := p.memberships; len(filters) > 0; {
		found, err := c.groups(filters)
		if err != nil {
			return nil, nil, err
		}
		filters = nil
		for key, group := range found {
			if held[key] == nil {
				held[key] = group
				names = append(names, c.names(group)...)
				filters = append(filters, c.listing(group.DN)...)
			}
		}
	}
	slices.Sort(names)
	names = slices.Compact(names)
	bearers, err := c.bearers(names)
	if err != nil {
		return nil, nil, err
	}
	keys = slices.Collect(maps.Keys(held))
	for _, name := range names {
		if dns := bearers[name]; len(dns) > 1 {
			ambiguous = append(ambiguous, name)
			c.dir.warnAmbiguous(name, dns)
		} else if len(dns) == 1 && held[GroupKey(dns[0])] != nil {
			keys = append(keys, name)
		}
	}
	slices.Sort(keys)
	return keys, ambiguous, nil
}

// bearers returns, for each name, the DNs of the groups that have it.
func (c *session) bearers(names []string) (map[string][]string, error) {
	var filters []string
	for _, name := range names {
		for _, attribute := range c.dialect.groupNames {
			filters = append(filters, equal(attribute, name))
		}
	}
	found, err := c.groups(filters)
	bearers := map[string][]string{}
	for _, key := range slices.Sorted(maps.Keys(found)) {
		for _, name := range c.names(found[key]) {
			bearers[name] = append(bearers[name], found[key].DN)
		}
	}
	return bearers, err
}

// warnAmbiguous logs, once an hour, a name that a role relies on in vain.
func (d *directory) warnAmbiguous(name string, dns []string) {
	if now := d.now(); slices.Contains(d.named, name) && !d.warned.has(name, now) {
		d.warned.put(name, struct{}{}, now, time.Hour)
		d.log.Warn("a group name is ambiguous and grants nothing: name the group by its DN", "group", name, "fits", dns)
	}
}
