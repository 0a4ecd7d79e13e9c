package authz

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Compile checks a configuration and turns it into rules. The error joins a
// [*Fault] for each mistake.
func Compile(config Config) (*Rules, error) {
	config.DefaultLink = cmp.Or(config.DefaultLink, Private)
	config.AttachmentAudience = cmp.Or(config.AttachmentAudience, Protected)
	c := compiler{Rules: &Rules{
		config:      config,
		permissions: map[Permission]*permission{},
		byGroup:     map[string][]*role{},
		homeGroups:  map[string]bool{},
		rootByName:  map[string]string{},
		nameByRoot:  map[string]string{},
		holdsRoot:   map[string]bool{},
	}}
	for _, storage := range config.Storages {
		c.anyReadOnly = c.anyReadOnly || storage.ReadOnly
	}
	c.checkLabels()
	c.definePermissions()
	c.read, c.write = c.permissions[FileRead], c.permissions[FileWrite]
	c.defineSets()
	c.defineStorages()
	c.defineHomes()
	c.defineRoles()
	if len(c.faults) > 0 {
		return nil, errors.Join(c.faults...)
	}
	return c.Rules, nil
}

type compiler struct {
	*Rules
	sets   map[string]Set // Include holds all members
	access []string       // what joins the set of that name
	faults []error
}

// A key is the place of a value in the configuration file.
type key []string

func (k key) and(more ...string) key { return append(slices.Clone(k), more...) }

func (c *compiler) fault(k key, format string, args ...any) {
	c.faults = append(c.faults, &Fault{Key: k, Problem: fmt.Sprintf(format, args...)})
}

// known reports whether word is one of names, and notes a fault if not.
func (c *compiler) known(k key, what, word string, names []string) bool {
	if slices.Contains(names, word) {
		return true
	}
	c.faults = append(c.faults, &Fault{Key: k, Problem: fmt.Sprintf("unknown %s %q", what, word), Word: word, Known: names})
	return false
}

func (c *compiler) checkLabels() {
	for _, name := range sortedKeys(c.config.Labels) {
		label, k := c.config.Labels[name], key{"labels", name}
		switch {
		case len(label.Values) == 0:
			c.fault(k.and("values"), "a label needs at least one value")
		case label.Default == "":
			c.fault(k.and("default"), "a label needs a default, one of %s", strings.Join(label.Values, ", "))
		default:
			c.known(k.and("default"), "value", label.Default, label.Values)
		}
		for _, id := range sortedKeys(label.Transitions) {
			c.known(k.and("transitions", id, "from"), "value", label.Transitions[id].From, label.Values)
			c.known(k.and("transitions", id, "to"), "value", label.Transitions[id].To, label.Values)
		}
	}
}

// checkLimitations checks the limitations that sets and policies have in common.
func (c *compiler) checkLimitations(k key, types []string, labels map[string][]string) {
	for _, t := range types {
		if major, minor, ok := strings.Cut(t, "/"); !ok || major == "" || minor == "" || t != strings.ToLower(t) ||
			strings.Contains(strings.TrimSuffix(t, "*"), "*") && t != "*/*" {
			c.fault(k.and("types"), "%q is not a media type; write one in lower case, like application/pdf or image/*", t)
		}
	}
	c.checkLabelValues(k.and("labels"), labels)
}

func (c *compiler) checkLabelValues(k key, labels map[string][]string) {
	for _, name := range sortedKeys(labels) {
		if c.known(k, "label", name, sortedKeys(c.config.Labels)) {
			for _, value := range labels[name] {
				c.known(k.and(name), "value", value, c.config.Labels[name].Values)
			}
		}
	}
}

func (c *compiler) permissionNames() []string {
	var names []string
	for _, p := range sortedKeys(c.permissions) {
		names = append(names, string(p))
	}
	return names
}

func (c *compiler) definePermissions() {
	defs := maps.Clone(builtinPermissions)
	c.access = c.defineSharing(defs)
	for name, more := range c.config.Permissions {
		def := defs[name]
		defs[name] = Definition{slices.Concat(def.Requires, more.Requires), more.Implies, cmp.Or(more.Flag, def.Flag)}
	}
	for i, name := range sortedKeys(defs) {
		p := &permission{name: name, index: i, implies: defs[name].Implies}
		if flag := defs[name].Flag; flag != 0 {
			p.coveredBy = flag | Full
		}
		p.sharing, p.sharedAt = slices.Contains(c.access, string(name)), sharedAt[name]
		if _, builtin := builtinPermissions[name]; !builtin && defs[name].Flag == View {
			p.sharedAt = Read // reading may require it
		}
		c.permissions[name] = p
	}
	names := c.permissionNames()
	for _, name := range sortedKeys(defs) {
		k, p := key{"permissions", string(name)}, c.permissions[name]
		if !strings.Contains(string(name), ".") {
			c.fault(k, "a permission's name needs a dot, like invoice.approve")
		}
		for _, implied := range p.implies {
			c.known(k.and("implies"), "permission", string(implied), names)
		}
		for _, need := range defs[name].Requires {
			on := cmp.Or(need.On, onSelf)
			switch {
			case !c.known(k.and("requires"), "permission", string(need.Permission), names):
			case !c.known(k.and("requires"), "place", on, []string{onSelf, onParent, onChildren}):
			case on == onParent && !need.Permission.about(true),
				on == onSelf && name.about(true) != need.Permission.about(true) && name.about(false) != need.Permission.about(false):
				c.fault(k.and("requires"), "%s says nothing about %s of %s; check the value of `on`", need.Permission,
					map[string]string{onParent: "the parent", onSelf: "the object"}[on], name)
			default:
				p.requires = append(p.requires, &requirement{c.permissions[need.Permission], on})
			}
		}
	}
	for _, name := range names {
		c.refuseCycle(key{"permissions", name, "requires"}, []string{name}, func(name string) (next []string) {
			for _, need := range c.permissions[Permission(name)].requires {
				if need.on == onSelf {
					next = append(next, string(need.permission.name))
				}
			}
			return next
		})
	}
}

func (c *compiler) defineSets() {
	c.sets = maps.Clone(builtinSets)
	c.sets["access"] = Set{Include: slices.Concat(builtinSets["access"].Include, c.access)}
	c.sets[setAll] = Set{Include: c.permissionNames()}
	for name, set := range c.config.Sets {
		if set.Include == nil {
			set.Include = c.sets[name].Include
		}
		set.Include = slices.Concat(set.Include, set.Add)
		c.sets[name] = set
	}
	for _, name := range sortedKeys(c.config.Sets) {
		k, set := key{"sets", name}, c.config.Sets[name]
		if c.permissions[Permission(name)] != nil {
			c.fault(k, "%s is a permission; give the set another name", name)
		}
		c.checkAllow(k.and("include"), set.Include)
		c.checkAllow(k.and("add"), set.Add)
		c.checkLimitations(k, set.Types, set.Labels)
		if c.refuseCycle(k, []string{name}, func(name string) []string { return c.sets[name].Include }) {
			c.sets[name] = Set{} // so that the roles can still be expanded and checked
		}
	}
}

func (c *compiler) checkAllow(k key, allow []string) {
	for _, name := range allow {
		if _, isSet := c.sets[name]; !isSet && c.permissions[Permission(name)] == nil {
			c.known(k, "permission or set", name, append(sortedKeys(c.sets), c.permissionNames()...))
		}
	}
}

// refuseCycle notes a fault if the walk from the end of trail returns to its start.
func (c *compiler) refuseCycle(k key, trail []string, next func(string) []string) bool {
	for _, name := range next(trail[len(trail)-1]) {
		if name == trail[0] {
			c.fault(k, "this is a cycle: %s, then %s again", strings.Join(trail, ", "), name)
			return true
		}
		if !slices.Contains(trail, name) && c.refuseCycle(k, append(trail, name), next) {
			return true
		}
	}
	return false
}

// grant gives the role everything that names stand for, under the clause's limitations.
func (c *compiler) grant(r *role, names []string, limits clause) {
	if len(names) > 0 {
		r.places = append(r.places, &limits)
	}
	c.expand(r, names, limits, map[Permission]bool{})
}

func (c *compiler) expand(r *role, names []string, limits clause, given map[Permission]bool) {
	for _, name := range names {
		set, isSet := c.sets[name]
		switch {
		case !isSet:
			c.give(r, Permission(name), limits, given)
		case set.Types == nil && set.Labels == nil:
			c.expand(r, set.Include, limits, given)
		default:
			c.expand(r, set.Include, limits.narrowed(set.Types, set.Labels), map[Permission]bool{})
		}
	}
}

func (c *compiler) give(r *role, name Permission, limits clause, given map[Permission]bool) {
	p := c.permissions[name]
	if p == nil || given[name] {
		return
	}
	given[name] = true
	own := limits
	own.contents = name == FolderRead || name == FolderWrite
	r.clauses[p.index] = append(r.clauses[p.index], &own)
	for _, implied := range p.implies {
		c.give(r, implied, limits, given)
	}
}

func (c *clause) narrowed(types []string, labels map[string][]string) clause {
	n := *c
	if types != nil {
		n.types = append(slices.Clone(n.types), types)
	}
	if labels != nil {
		n.labels = append(slices.Clone(n.labels), labels)
	}
	return n
}
