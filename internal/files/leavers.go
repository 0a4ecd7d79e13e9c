package files

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// lastRoles has the roles of each person at their last login, for when the directory no longer knows them.
var lastRoles = store.NewTable[[]string]("last-roles")

// NoteLogin remembers a person's name and roles. It writes only if they have changed.
func (fs *Service) NoteLogin(user authz.User) {
	roles := fs.Rules().Subject(user, nil).Roles()
	err := fs.store.Update(func(tx *store.Tx) error {
		known, found, err := lastRoles.Get(tx, user.ID)
		switch {
		case len(roles) == 0 && !found && fs.Rules().Home(user) == "":
			return nil
		case err != nil || !found || len(roles) > 0 && !slices.Equal(known, roles): // a leaver often loses their groups first
			return cmp.Or(lastRoles.Put(tx, user.ID, roles), remember(tx, user))
		}
		return remember(tx, user)
	})
	if err != nil {
		fs.log.Warn("a user's name and roles could not be stored", "error", err)
	}
}

// account returns the person with an id, and whether they may still log in.
func (fs *Service) account(ctx context.Context, id string) (user authz.User, present bool, err error) {
	if user, err = fs.userOrNobody(ctx, id); err == nil && user.ID == "" {
		return authz.User{ID: id}, fs.people == nil, nil
	}
	return user, err == nil, err
}

// HasAccount reports whether the person with an id may still log in.
func (fs *Service) HasAccount(ctx context.Context, id string) (bool, error) {
	_, present, err := fs.account(ctx, id)
	return present, err
}

// findKnown returns the id of the one person who has or last had a name, or who has that id.
func (fs *Service) findKnown(ctx context.Context, name string) (string, error) {
	id, known, err := fs.findLeaver(ctx, name)
	if err == nil && !known {
		_, known, err = fs.account(ctx, id)
	}
	if err == nil && (!known || id == "") {
		err = refusal.New(refusal.ErrBadRequest, "no user has or had the name or id %q", name)
	}
	return id, err
}

// Identified is the person whom a name means.
type Identified struct {
	ID, Name string
	Present  bool // they may log in, unless the directory has said otherwise
	Unasked  bool // the directory could not be reached, so the name is the one that the records have
}

// Identify finds a person like [Service.Profile], for what must not wait for the directory or a storage.
// While the directory is down, it takes the one person whom the records know by the name. It is for admins.
func (fs *Service) Identify(ctx context.Context, action, name string) (who Identified, err error) {
	if err := fs.CheckAdmin(ctx, action); err != nil {
		return who, err
	}
	var user authz.User
	if who.ID, err = fs.findKnown(ctx, name); err == nil {
		user, who.Present, err = fs.account(ctx, who.ID)
	}
	if errors.Is(err, refusal.ErrUnavailable) {
		who.Present, who.Unasked, err = true, true, nil
		known := who.ID != "" && who.ID != name // the directory's cache still had the name
		if !known {
			who.ID, known, err = fs.findRemembered(ctx, name, nil)
		}
		if err == nil && !known {
			err = refusal.New(refusal.ErrUnavailable, "the directory cannot be reached, and the records know nobody by the name or id %q", name)
		}
	}
	if err != nil {
		return Identified{}, err
	}
	who.Name = cmp.Or(user.Name, fs.lastKnown(who.ID).Name)
	return who, nil
}

// A Profile is somebody who has or had an account.
type Profile struct {
	authz.User
	Present bool     // they may log in
	Roles   []string // as they were at their last login, if they may not
	Home    string   // from the top of the tree; empty if they have none
	Locks   []Lock   // with paths from the top of the tree
}

// Profile finds a person by a present or former name, or by their id. It is for admins.
func (fs *Service) Profile(ctx context.Context, action, name string) (p Profile, err error) {
	if err := fs.CheckAdmin(ctx, action); err != nil {
		return p, err
	}
	id, err := fs.findKnown(ctx, name)
	if err == nil {
		p.User, p.Present, err = fs.account(ctx, id)
	}
	if err != nil {
		return p, err
	}
	if !p.Present {
		known := fs.lastKnown(id)
		p.Name, p.FullName = known.Name, known.FullName
	}
	err = fs.view(ctx, action, "", func(o *op) (err error) {
		if p.Roles, p.Home, p.Locks = o.rules.Subject(p.User, nil).Roles(), "", nil; !p.Present {
			if p.Roles, _, err = lastRoles.Get(o.tx, id); err != nil {
				return err
			}
		}
		home, err := o.homeOf(id)
		if err != nil {
			return err
		} else if home != nil {
			p.Home = home.Path.String()
		}
		held, err := o.locksOf(id)
		for _, l := range slices.DeleteFunc(held, o.expired) {
			described := o.describeLock(l, true)
			described.Path = "/" + l.Path.String()
			p.Locks = append(p.Locks, described)
		}
		return err
	})
	return p, err
}

func (o *op) locksOf(id string) ([]lock, error) {
	return o.scanLocks(nil, "", func(l *lock) bool { return l.User == id })
}

// BreakLocksOf ends the locks of the person with an id, and says how many were in force. It is for admins.
func (fs *Service) BreakLocksOf(ctx context.Context, id string) (broken int, err error) {
	var held []lock
	err = fs.view(ctx, "revoke", "", func(o *op) (err error) {
		held, err = o.locksOf(id)
		return cmp.Or(o.needAdmin(), err)
	})
	if err != nil {
		return 0, err
	}
	err = inBatches(fs, held, func(tx *store.Tx, l lock) error {
		_, err := tx.Reserve(l.Path)
		return cmp.Or(err, locks.Delete(tx, l.key()))
	})
	return len(slices.DeleteFunc(held, func(l lock) bool { return !fs.Now().Before(l.Expires) })), err
}

// eachOwned visits, for an admin, those of some files that an owner still has.
func (o *op) eachOwned(ids []store.ID, owner string, visit func(*store.Entry) error) error {
	err := o.needAdmin()
	for i := 0; i < len(ids) && err == nil; i++ {
		var e *store.Entry
		if e, err = o.tx.Locate(ids[i]); err != nil || !e.Exists || e.Owner != owner {
			continue
		}
		if _, err = o.tx.Reserve(e.Path); err == nil {
			err = visit(e)
		}
	}
	return err
}
