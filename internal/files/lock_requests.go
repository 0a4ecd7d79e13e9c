package files

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

const (
	maxLocksPerUser = 10_000
	maxLocksPerFile = 100
)

// A LockRequest asks for a write lock.
type LockRequest struct {
	Owner        string // the owner element, as the client sent it
	Shared, Deep bool
	Timeout      time.Duration
}

// Lock takes a lock. On a free name it makes an empty file, as an upload would. To a name
// that the user's save has emptied, it brings the document back: the new content may never come.
func (fs *Service) Lock(ctx context.Context, name string, asked LockRequest, cond *Conditions) (granted ActiveLock, created bool, err error) {
	var empty *store.Staged
	defer func() {
		if empty != nil {
			empty.Discard()
		}
	}()
	c, reserved := call{action: "lock", name: name, writes: true, cond: cond, began: fs.store.Now()}, false
	err = fs.run(ctx, c, func(o *op) error {
		t, err := o.target(name)
		if err != nil {
			return err
		}
		o.concerns(t.occupant)
		reserved = t.reserved != nil
		l := lock{Path: t.path, Token: newLockToken(), User: o.user.ID, Owner: asked.Owner, Shared: asked.Shared, Deep: asked.Deep}
		if created, err = o.checkLock(t); err != nil {
			return err
		}
		if err := o.makeRoomFor(l); err != nil {
			return err
		}
		e := t.occupant
		switch {
		case !created:
		case reserved && t.replaces == t.reserved:
			if e, err = o.restoreName(t); err != nil {
				return err
			}
		case empty == nil:
			return o.retryAfter(func() (err error) {
				if empty, err = fs.store.Stage(t.path); err != nil {
					return err
				}
				return empty.Finish(time.Time{})
			})
		default:
			if e, err = o.fill(t, content{staged: empty}); err != nil {
				return err
			}
		}
		l.Expires, l.Folder, l.ETag = o.now().Add(asked.Timeout), e.Folder, e.ETag()
		granted, err = o.putLock(l)
		return err
	})
	if err != nil && reserved {
		fs.afterFailure(ctx, c, false, err)
	}
	return granted, created, err
}

func (o *op) putLock(l lock) (ActiveLock, error) {
	if err := locks.Put(o.tx, l.key(), l); err != nil {
		return ActiveLock{}, err
	}
	return o.viewLock(l)
}

// checkLock decides whether the user may lock a target, and whether that makes a file.
func (o *op) checkLock(t *target) (creates bool, err error) {
	e := t.occupant
	if e.Folder && o.shown(t) {
		if err := o.allow(o.decideFolderLock(e)); err != nil {
			return false, err
		}
		return false, o.checkPreconditions(e)
	}
	// davfs2 uploads after close, when no program hears a refusal. So ask for one byte now.
	size := int64(1)
	if e.Exists && e.Size == 0 && o.shown(t) {
		size = 0
	}
	if err := o.checkFile(t, size, nil); err != nil {
		return false, err
	}
	if t.replaces == e {
		return false, o.checkPreconditions(e)
	}
	return true, o.checkConditions(t)
}

func (o *op) decideFolderLock(e *store.Entry) authz.Decision {
	return o.who.Decide(&authz.Request{Permission: authz.FolderRename, Item: o.item(e), Locking: true})
}

// makeRoomFor refuses a lock that clashes with another, and removes the expired ones in its way.
func (o *op) makeRoomFor(wanted lock) error {
	p, same := wanted.Path, 0
	met, err := o.locksOn(p, onItself)
	if wanted.Deep && err == nil {
		met, err = o.scanLocks(met, below(p), nil)
	}
	if err != nil {
		return err
	}
	for _, l := range met {
		switch {
		case !o.expired(l) && (!l.Shared || !wanted.Shared):
			return o.lockedBy(l, p)
		case !o.expired(l) && l.Path == p:
			same++
		case o.expired(l) && l.Path.Within(p):
			if err := locks.Delete(o.tx, l.key()); err != nil {
				return err
			}
		}
	}
	if same >= maxLocksPerFile {
		return refusal.New(refusal.ErrLimit, "the limit is %d shared locks per file", maxLocksPerFile)
	}
	return o.checkLockLimit()
}

func newLockToken() string {
	var b [16]byte
	rand.Read(b[:])
	b[6], b[8] = b[6]&0x0f|0x40, b[8]&0x3f|0x80 // a version 4 UUID
	return fmt.Sprintf("opaquelocktoken:%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
}

// RefreshLock gives more time to the lock whose token the If header holds.
func (fs *Service) RefreshLock(ctx context.Context, name string, timeout time.Duration, cond *Conditions) (view ActiveLock, err error) {
	err = fs.run(ctx, call{action: "lock", name: name, writes: true, quiet: true, cond: cond}, func(o *op) error {
		e, err := o.claim(name)
		if err != nil {
			return err
		}
		all, err := o.locksOn(e.Path, onItself)
		if err != nil {
			return err
		}
		i := slices.IndexFunc(all, func(l lock) bool { return cond.submits(l.Token) && o.stillGood(l, e) })
		if i < 0 || all[i].User != o.user.ID {
			if !o.sees(e) {
				return o.need(readPermission(e), e)
			}
			if i >= 0 {
				return o.lockedBy(all[i], e.Path)
			}
			return refusal.New(refusal.ErrPrecondition, "the If header names no lock that is held here")
		}
		l := all[i]
		if e, err = o.tx.Reserve(l.Path); err != nil {
			return err
		}
		// Whoever has lost the right to write does not keep the others out.
		if e.Folder {
			err = o.verdict(o.decideFolderLock(e), e)
		} else if !o.mayTouch(e) {
			err = o.need(authz.FileWrite, e)
		}
		if err == nil && o.expired(l) {
			err = o.unlocked(l.Path, onItself, true)
		}
		if err != nil {
			return err
		}
		l.Expires = o.now().Add(timeout)
		view, err = o.putLock(l)
		return err
	})
	return view, err
}

// Unlock ends the user's lock with a token.
func (fs *Service) Unlock(ctx context.Context, name, token string) error {
	return fs.update(ctx, "unlock", name, func(o *op) error {
		t, err := o.target(name)
		if err != nil {
			return err
		}
		o.concerns(t.occupant)
		all, err := o.locksOn(t.path, onItself)
		if err != nil {
			return err
		}
		i := slices.IndexFunc(all, func(l lock) bool { return l.Token == token })
		switch {
		case i >= 0 && all[i].User == o.user.ID:
			if _, err := o.tx.Reserve(all[i].Path); err != nil {
				return err
			}
			return locks.Delete(o.tx, all[i].key())
		case !o.shown(t):
			return refusal.ErrNotFound
		case i >= 0 && !o.expired(all[i]):
			return o.refuseNaming(refusal.ErrDenied, "that lock is %s's", all[i].User)
		}
		return refusal.New(refusal.ErrConflict, "no lock with that token is held here")
	})
}

// A Lock says who keeps the others from changing a file or folder.
type Lock struct {
	Path    string
	Holder  Person
	Shared  bool
	Deep    bool // it covers all below a folder
	Expires time.Time

	Breakable bool // by the user who is told of it
}

// describeLock leaves the holder's id in place of their name.
func (o *op) describeLock(l lock, breakable bool) Lock {
	return Lock{Path: o.address(l.Path), Holder: Person{Name: l.User}, Shared: l.Shared, Deep: l.Deep && l.Folder, Expires: l.Expires, Breakable: breakable}
}

// Locks returns every lock in force. It is for admins.
func (fs *Service) Locks(ctx context.Context) (list []Lock, err error) {
	err = fs.view(ctx, "locks", "", func(o *op) error {
		if err := o.needAdmin(); err != nil {
			return err
		}
		list = []Lock{}
		all, err := o.scanLocks(nil, "", o.inForce)
		for _, l := range all {
			list = append(list, o.describeLock(l, true))
		}
		return err
	})
	names := fs.Names(ctx)
	for i := range list {
		list[i].Holder = names.Person(list[i].Holder.Name)
	}
	return list, err
}
