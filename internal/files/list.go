package files

import (
	"cmp"
	"errors"
	"slices"

	"roledav/authz"
	"roledav/store"
)

// children returns what the user sees in a folder, by name.
func (o *op) children(folder *store.Entry) ([]store.Entry, error) {
	return o.childrenBy(folder, nil, o.tx.List)
}

// A lister reads a folder as [store.Tx.List] does, or a part of it.
type lister func(folder *store.Entry, keep func(*store.Entry) bool) ([]store.Entry, error)

// childrenBy lets wanted, unless it is nil, choose among them before the disk is asked about each.
func (o *op) childrenBy(folder *store.Entry, wanted func(name string) bool, list lister) ([]store.Entry, error) {
	d, err := o.decide(authz.FolderRead, folder)
	if err != nil {
		return nil, err
	}
	if !d.Allowed() && !o.who.Leads(composed(folder.Path.String())) {
		return nil, o.verdict(d, folder)
	}
	entries, listErr := list(folder, func(e *store.Entry) bool {
		shown := d.Allowed() || e.Folder && o.who.Leads(composed(e.Path.String()))
		if !shown && e.Folder && err == nil {
			var own authz.Decision
			own, err = o.decide(authz.FolderRead, e)
			shown = own.Allowed()
		}
		return shown && o.sees(e) && (wanted == nil || wanted(e.Path.Name()))
	})
	return entries, cmp.Or(listErr, err)
}

// A listing is what a folder shows. At the top of the drive, names are not those on disk.
type listing struct {
	entries []store.Entry
	names   []string // nil below the top
}

func (l *listing) name(i int) string {
	if l.names != nil {
		return l.names[i]
	}
	return l.entries[i].Path.Name()
}

func (o *op) list(folder *store.Entry, wanted func(name string) bool) (l listing, err error) {
	if folder.Path != (store.Path{}) {
		l.entries, err = o.childrenBy(folder, wanted, o.tx.List)
		return l, err
	}
	byName, err := o.top(folder)
	l.names = make([]string, 0, len(byName))
	for name := range byName {
		l.names = append(l.names, name)
	}
	slices.Sort(l.names)
	l.names = slices.DeleteFunc(l.names, func(name string) bool { return wanted != nil && !wanted(name) })
	for _, name := range l.names {
		l.entries = append(l.entries, *byName[name])
	}
	return l, err
}

// top returns the user's roots and homes, and for an admin the top of the tree.
func (o *op) top(folder *store.Entry) (map[string]*store.Entry, error) {
	byName := map[string]*store.Entry{}
	roots, whole := o.who.Roots()
	if whole {
		entries, err := o.children(folder)
		if err != nil {
			return nil, err
		}
		for i := range entries {
			// What was given a reserved name on disk cannot be reached by it.
			if name := entries[i].Path.Name(); o.rules.Resolve(composed(name)) == composed(name) {
				byName[name] = &entries[i]
			}
		}
	}
	for _, root := range roots {
		e, err := o.statRoot(root.Path)
		if errors.Is(err, store.ErrUnavailable) { // it stays in sight, and the other roots within reach
			e = &store.Entry{Exists: true, Folder: true, Modified: o.now()}
			e.Path, err = store.ParsePath(root.Path)
		}
		if err != nil {
			return nil, err
		}
		if e.Folder || e.Exists && o.sees(e) { // an admin may share a file at the top
			byName[root.Name] = e
		}
	}
	return byName, nil
}

// statRoot looks at a place that the rules name.
func (o *op) statRoot(path string) (*store.Entry, error) {
	p, err := store.ParsePath(path)
	if err != nil {
		return nil, err
	}
	return statSpelled(o.tx, p)
}
