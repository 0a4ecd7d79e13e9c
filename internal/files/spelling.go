package files

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"roledav/authz"
	"roledav/internal/casefold"
	"roledav/internal/refusal"
	"roledav/internal/slashpath"
	"roledav/store"
)

// Where letter case is ignored, a place has many spellings, but authz compares
// paths exactly. So both sides of each comparison are spelled as the disk has
// them: the request's name, the rules' places and the key's scopes. A rule then
// covers just what its path leads to, even where an old twin lies beside that.

// ruleNames are the names that the rules spell, each under its [casefold.Key].
type ruleNames struct {
	visible map[string]string // at the top of the drive
	places  map[string]string // the last name of each place, and of the folders above it, by path
}

// spellRules returns the rules with their places as the disk spells them.
func (fs *Service) spellRules(rules *authz.Rules) (*authz.Rules, *ruleNames, error) {
	names, changed := &ruleNames{map[string]string{}, map[string]string{}}, false
	spell := func(place string) string {
		p, err := store.ParsePath(place)
		if err != nil || !fs.ignoresCase(p) {
			return place
		}
		spelled := composed(fs.store.Spell(p).String())
		for at := spelled; at != "." && at != ""; at = path.Dir(at) {
			names.places[casefold.Key(at)] = path.Base(at)
		}
		changed = changed || spelled != place
		return spelled
	}
	roots := map[string]string{}
	for _, root := range rules.Roots() {
		spelled := spell(root)
		if other, taken := roots[spelled]; taken {
			return nil, nil, fmt.Errorf("%s and %s are one folder where letter case is ignored; write them alike, or give one another name", other, root)
		}
		roots[spelled] = root
	}
	config := withPlaces(rules.Config(), spell)
	if changed {
		var err error
		if rules, err = authz.Compile(config); err != nil {
			return nil, nil, fmt.Errorf("with names as the disk spells them: %w", err)
		}
	}
	for _, role := range config.Roles {
		for _, root := range role.Roots {
			name := cmp.Or(role.Name, path.Base(root))
			// A root at the top is found on the disk, where it may have a twin.
			if key := casefold.Key(name); name != root {
				names.visible[key] = min(name, cmp.Or(names.visible[key], name))
			}
		}
	}
	return rules, names, nil
}

// withPlaces returns a copy of a configuration with each of its paths replaced.
func withPlaces(config authz.Config, replace func(string) string) authz.Config {
	config.Roles = maps.Clone(config.Roles)
	for name, role := range config.Roles {
		role.Roots, role.Policies, role.UploadFolder = slices.Clone(role.Roots), slices.Clone(role.Policies), replace(role.UploadFolder)
		for i, root := range role.Roots {
			role.Roots[i] = replace(root)
		}
		for i, policy := range role.Policies {
			role.Policies[i].Subtree, role.Policies[i].Folder = replace(policy.Subtree), replace(policy.Folder)
		}
		config.Roles[name] = role
	}
	if config.Homes != nil {
		homes := *config.Homes
		homes.Root, config.Homes = replace(homes.Root), &homes
	}
	return config
}

// ignoresCase reports whether letter case is ignored in any name of a path.
func (fs *Service) ignoresCase(p store.Path) bool {
	return fs.store.IgnoresCase(p) || fs.store.IgnoresCase(store.Path{})
}

// visibleName returns a name at the top of the drive as the rules spell it, unless the disk has exactly that one.
func (o *op) visibleName(name string) string {
	if name = composed(name); o.rules.Resolve(name) != name || !o.fs.store.IgnoresCase(store.Path{}) {
		return name
	}
	visible, known := o.fs.ruleNames.Load().visible[casefold.Key(name)]
	if !known {
		return name
	}
	// If the look has to wait, the transaction runs again whatever it returns.
	if e, err := o.statRoot(name); err == nil && e.Exists && composed(e.Path.String()) == name {
		return name
	}
	return visible
}

// spell returns a path as the disk spells it. Like stat, it shows no trouble where the user sees nothing.
func (o *op) spell(p store.Path) (store.Path, error) {
	p, err := o.tx.Spell(p)
	if err != nil && !o.who.Sees(&authz.Item{Path: composed(p.Parent().String()), Folder: true}) {
		return p, refusal.ErrNotFound
	}
	return p, err
}

// spelled is like spell for a path that the op has from the rules or the records. If it
// has to wait, the transaction runs again; the op's next look at the path meets any other error.
func (o *op) spelled(p store.Path) store.Path {
	p, _ = o.tx.Spell(p)
	return p
}

func statSpelled(tx *store.Tx, p store.Path) (*store.Entry, error) {
	p, err := tx.Spell(p)
	if err != nil {
		return nil, err
	}
	return tx.Stat(p)
}

// resolveScope is like resolve for a place that the user will be told again. The names that
// they do not see stay as typed, since the disk's spelling would show that those exist.
func (o *op) resolveScope(name string) (store.Path, error) {
	p, err := o.resolve(name)
	if err != nil || p == (store.Path{}) || !o.fs.ignoresCase(p) {
		return p, err
	}
	typed := strings.FieldsFunc(name, func(r rune) bool { return r == '/' })
	for seen := len(typed); seen > 0; seen, p = seen-1, p.Parent() {
		// If the look has to wait, the transaction runs again whatever it returns.
		if e, err := o.tx.Stat(p); err == nil && e.Exists && o.sees(e) {
			return p.Join(strings.Join(typed[seen:], "/"))
		}
	}
	return store.ParsePath(o.rules.Resolve(composed(typed[0])) + "/" + strings.Join(typed[1:], "/"))
}

// spellKey returns the key with each scope also as the disk spells it now. The
// scope as it was made still counts, for what lies in the trash under that spelling.
func (o *op) spellKey(key *authz.Key) (*authz.Key, error) {
	if key == nil {
		return nil, nil
	}
	spelled := key
	for _, scope := range key.Scopes {
		p, err := store.ParsePath(scope.Path)
		if err != nil || !o.fs.ignoresCase(p) {
			continue
		}
		if p, err = o.tx.Spell(p); err != nil {
			return nil, err
		}
		if now := composed(p.String()); now != scope.Path {
			spelled = new(*spelled)
			spelled.Scopes = append(slices.Clone(spelled.Scopes), authz.Scope{Path: now, Level: scope.Level})
		}
	}
	if spelled != key { // of two scopes for one place the first decides, so the narrower comes first
		levels := []authz.Level{authz.None, authz.Read, authz.Write}
		slices.SortStableFunc(spelled.Scopes, func(a, b authz.Scope) int { return slices.Index(levels, a.Level) - slices.Index(levels, b.Level) })
	}
	return spelled, nil
}

// spellNew returns the path for something new. A place that the rules or the
// user's key name was first typed there, and keeps that spelling, or they would miss it.
func (o *op) spellNew(p store.Path) (store.Path, error) {
	if !o.fs.store.IgnoresCase(p.Parent()) {
		return p, nil
	}
	key := casefold.Key(p.String())
	if name, known := o.fs.ruleNames.Load().places[key]; known {
		return p.Parent().Join(name)
	}
	if o.user.Key != nil {
		for _, scope := range o.user.Key.Scopes {
			if slashpath.Within(casefold.Key(scope.Path), key) {
				return p.Parent().Join(strings.Split(scope.Path, "/")[strings.Count(key, "/")])
			}
		}
	}
	return p, nil
}

// respell gives the target of a move the spelling that was asked for, if the move changes nothing
// but letter case: it leads onto the source itself, or back to the name that the source has just left.
func (o *op) respell(source *store.Entry, t *target, x FromTo) error {
	back := t.reserved != nil && t.reserved.ID == source.ID && t.reservation.User == o.user.ID && o.may(authz.FileRename, source)
	if t.path != source.Path && !back {
		return nil
	}
	name := composed(path.Base(x.To))
	if name == composed(path.Base(x.From)) || !casefold.Equal(name, t.path.Name()) {
		return nil
	}
	p, err := t.path.Parent().Join(name)
	if err == nil {
		p, err = o.spellNew(p)
	}
	if err == nil && composed(p.Name()) != composed(t.path.Name()) {
		if t.path, t.occupant = p, (&store.Entry{Path: p}); isAside(source) {
			t.reserved = nil // it was a rename, and no save
		}
	}
	return err
}

// nameKey returns a text that all spellings of a name in a folder share.
func (fs *Service) nameKey(folder store.Path, name string) string {
	if fs.store.IgnoresCase(folder) {
		return casefold.Key(name)
	}
	return composed(name)
}

// misspelled reports whether a home has its user's name in another letter case, so that the rule would not know it for theirs.
func misspelled(home *store.Entry, user authz.User) bool {
	return composed(home.Path.Name()) != composed(user.Name)
}

func (o *op) respellHome(home *store.Entry) error {
	to, err := home.Path.Parent().Join(o.user.Name)
	if err != nil {
		return err
	}
	return o.renameHome(home, to)
}
