package files

import (
	"context"
	"slices"
	"strings"

	"roledav/internal/refusal"
	"roledav/store"
)

// BreakLocks ends the locks at and below a name that the user may break, and says how many were in
// force. An admin breaks all; anybody else their own, and those on a file that they own.
func (fs *Service) BreakLocks(ctx context.Context, name string) (n int, err error) {
	err = fs.update(ctx, "break locks", name, func(o *op) error {
		t, err := o.target(name)
		if err != nil {
			return err
		}
		o.concerns(t.occupant)
		admin := o.who.Administers().Allowed()
		if !admin && !o.shown(t) {
			return refusal.ErrNotFound
		}
		met, err := o.locksOn(t.path, onTree)
		if err != nil {
			return err
		}
		holders, err := o.breakLocks(slices.DeleteFunc(slices.Clone(met), func(l lock) bool { return !l.Path.Within(t.path) }))
		switch n = len(holders); {
		case err != nil:
			return err
		case n > 0:
			slices.Sort(holders)
			o.event.Detail = "held by " + strings.Join(slices.Compact(holders), ", ")
			return o.note(t.occupant, "break lock", o.event.Detail)
		case !t.occupant.Exists:
			return refusal.ErrNotFound
		case !admin && slices.ContainsFunc(met, func(l lock) bool { return o.inForce(&l) && l.covers(t.path) && l.Folder }):
			return refusal.New(refusal.ErrDenied, "the lock is on a folder, and only its holder or an admin breaks it there")
		}
		return o.allow(o.who.BreaksLock(new(o.item(t.occupant)), ""))
	})
	return n, err
}

// breakLocks ends those that the user may break, and returns the name of the holder of each that was in force.
func (o *op) breakLocks(all []lock) (holders []string, err error) {
	for _, l := range all {
		e, err := o.tx.Reserve(l.Path)
		if err != nil {
			return nil, err
		}
		d := o.who.BreaksLock(new(o.item(e)), l.User)
		if !d.Allowed() {
			continue
		}
		if err := locks.Delete(o.tx, l.key()); err != nil {
			return nil, err
		}
		if o.inForce(&l) {
			holder, _, err := people.Get(o.tx, l.User)
			if err != nil {
				return nil, err
			}
			o.decision, holders = d, append(holders, holder.Name)
		}
	}
	return holders, nil
}

// mayBreak reports whether a request to break the locks on an entry would end this one.
func (o *op) mayBreak(l lock, e *store.Entry) bool {
	return l.Path == e.Path && o.who.BreaksLock(new(o.item(e)), l.User).Allowed()
}
