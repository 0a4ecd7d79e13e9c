package files

import (
	"context"
	"encoding/xml"
	"errors"
	"slices"
	"time"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// A Listing is all that a PROPFIND needs from one step. It is written out after
// that step, so that a slow client holds nobody up.
type Listing struct {
	Self     Resource
	Children []Resource
	Names    []string // of the children, where they are not those on disk

	name string
	rest store.Cursor
}

// Name returns the name of a child.
func (l *Listing) Name(i int) string {
	if l.Names != nil {
		return l.Names[i]
	}
	return l.Children[i].Path.Name()
}

// A Resource is an entry as one user finds it.
type Resource struct {
	*store.Entry
	Writable bool // they may lock it, and for a file write it
	*Extras       // nil for most
}

// Extras are the facts that few resources have, or few requests ask for.
type Extras struct {
	Locks      []ActiveLock
	Props      []DeadProp
	PropsLater bool // they would have made the listing too large: see [Service.PropsOf]
	Can        []authz.Permission
	Used, Free int64
}

// An ActiveLock is a lock as one user is shown it.
type ActiveLock struct {
	Token, Owner         string // empty unless it is theirs
	Shared, Deep, Folder bool
	Holder               string
	Root                 string // an address
	Seconds              int64
}

func (o *op) viewLock(l lock) (v ActiveLock, err error) {
	v = ActiveLock{Shared: l.Shared, Deep: l.Deep, Folder: l.Folder, Root: o.address(l.Path)}
	v.Seconds = int64((l.Expires.Sub(o.now()) + time.Second - 1) / time.Second)
	if l.User == o.user.ID {
		v.Token, v.Owner = l.Token, l.Owner
	}
	v.Holder, err = o.nameOf(l.User)
	return v, err
}

// Needs says which of the costlier facts a request asks for.
type Needs uint8

// The costlier facts.
const (
	NeedsWritable Needs = 1 << iota
	NeedsLocks
	NeedsProps
	NeedsPermissions
	NeedsSpace
)

// DepthInfinity asks for a whole tree.
const DepthInfinity = -1

// propsBudget bounds the memory that one step spends on dead properties.
const propsBudget = 1 << 20

// Stat describes a file or folder, at depth 1 also what the user sees in it, and at [DepthInfinity] all below it.
func (fs *Service) Stat(ctx context.Context, name string, depth int, n Needs, cond *Conditions) (Listing, error) {
	return fs.stat(ctx, name, depth, describer{needs: n}, cond)
}

func (fs *Service) stat(ctx context.Context, name string, depth int, how describer, cond *Conditions) (l Listing, err error) {
	err = fs.run(ctx, call{action: "list", name: name, quiet: true, cond: cond}, func(o *op) error {
		l = Listing{name: name}
		e, err := o.visible(name)
		if err == nil {
			err = o.checkPreconditions(e)
		}
		d := how
		if d.op, d.budget = o, propsBudget; err == nil && d.needs&NeedsLocks != 0 {
			d.inherited, err = o.locksAt(e.Path)
		}
		if err == nil {
			l.Self, err = d.resource(e)
		}
		switch {
		case err != nil || !e.Folder || depth == 0:
			return err
		case depth == DepthInfinity:
			return d.addTree(&l)
		}
		return d.addChildren(&l)
	})
	return l, err
}

// A describer turns entries into resources.
type describer struct {
	*op
	needs     Needs
	budget    int
	inParts   bool
	inherited []lock
	own       map[store.Path][]lock
}

func (d *describer) addChildren(l *Listing) error {
	shown, err := d.shown(l)
	if err == nil && d.needs&NeedsLocks != 0 {
		err = d.findLocksBelow(l.Self.Path)
	}
	l.Children, l.Names = make([]Resource, len(shown.entries)), shown.names
	for i := 0; i < len(l.Children) && err == nil; i++ {
		l.Children[i], err = d.resource(&shown.entries[i])
	}
	return err
}

// findLocksBelow reads the locks for a whole listing at once.
func (d *describer) findLocksBelow(folder store.Path) error {
	d.inherited = slices.DeleteFunc(slices.Clone(d.inherited), func(l lock) bool { return !l.Deep })
	d.own = map[store.Path][]lock{}
	found, err := d.scanLocks(nil, below(folder), d.inForce)
	for _, l := range found {
		d.own[l.Path] = append(d.own[l.Path], l)
	}
	return err
}

func (d *describer) resource(e *store.Entry) (r Resource, err error) {
	if r.Entry = e; d.needs&NeedsWritable != 0 {
		r.Writable = d.may(authz.FileWrite, e) || e.Folder && d.decideFolderLock(e).Allowed()
	}
	var x Extras
	for _, l := range append(d.own[e.Path], d.inherited...) {
		view, err := d.viewLock(l)
		if err != nil {
			return r, err
		}
		x.Locks = append(x.Locks, view)
	}
	if e.HasProps && d.needs&NeedsProps != 0 {
		if err := d.readProps(e, &x); err != nil {
			return r, err
		}
	}
	if d.needs&NeedsPermissions != 0 {
		x.Can = d.can(e)
	}
	if e.Folder && d.needs&NeedsSpace != 0 {
		x.Used, x.Free, err = d.space(e)
	} else if x.Locks == nil && x.Props == nil && !x.PropsLater && x.Can == nil {
		return r, nil
	}
	r.Extras = new(x)
	return r, err
}

func (d *describer) readProps(e *store.Entry, x *Extras) (err error) {
	if x.PropsLater = d.budget < 0; x.PropsLater {
		return nil
	}
	x.Props, err = d.props(e)
	for _, p := range x.Props {
		d.budget -= len(p.XML)
	}
	return err
}

// PropsOf reads the properties that a listing left for later, if the user still sees that entry.
func (fs *Service) PropsOf(ctx context.Context, listed *store.Entry) (props []DeadProp, err error) {
	err = fs.view(ctx, "list", listed.Path.String(), func(o *op) error {
		e, err := o.tx.Stat(listed.Path)
		if props = nil; err == nil && e.ID == listed.ID && o.sees(e) {
			props, err = o.props(e)
		}
		return err
	})
	if errors.Is(err, refusal.ErrDenied) {
		return nil, nil
	}
	return props, err
}

// DeadProps returns the properties that the server only keeps.
func (r *Resource) DeadProps() []DeadProp {
	if r.Extras == nil {
		return nil
	}
	return r.Props
}

// DeadProp returns one of them, or nil.
func (r *Resource) DeadProp(name xml.Name) *DeadProp {
	props := r.DeadProps()
	for i := range props {
		if props[i].Name() == name {
			return &props[i]
		}
	}
	return nil
}
