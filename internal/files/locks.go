package files

import (
	"slices"
	"strings"
	"time"

	"roledav/internal/refusal"
	"roledav/store"
)

// A lock is a WebDAV write lock. It belongs to a place and to a user: its token
// is worth nothing to anybody else.
type lock struct {
	Path    store.Path `json:"path"`
	Token   string     `json:"token"`
	User    string     `json:"user"`
	Owner   string     `json:"owner,omitempty"` // the owner element, as the client sent it
	Shared  bool       `json:"shared,omitempty"`
	Deep    bool       `json:"deep,omitempty"`
	Folder  bool       `json:"folder,omitempty"`
	Expires time.Time  `json:"expires"`
	ETag    string     `json:"etag"` // of the file as its holder left it
}

// locks are kept by place. Whoever changes one has reserved that place.
var locks = store.NewTable[lock]("locks")

func (l *lock) key() string { return l.Path.String() + "\x00" + l.Token + "\x00" + l.User }

func (l *lock) covers(p store.Path) bool { return l.Path == p || l.Deep && p.Within(l.Path) }

// keepExpired is how long the holder of an expired lock can still save with its token.
const keepExpired = 24 * time.Hour

// A lockReach says what a change disturbs.
type lockReach uint8

const (
	onItself lockReach = iota // an entry's content or properties
	onEntry                   // and the list of what its folder holds
	onTree                    // and all below it
)

// scanLocks adds to found the locks whose keys begin with prefix, as far as keep, which may be nil, chooses them.
func (o *op) scanLocks(found []lock, prefix string, keep func(*lock) bool) ([]lock, error) {
	rows, err := locks.Scan(o.tx, prefix)
	for i := range rows {
		if keep == nil || keep(&rows[i].Value) {
			found = append(found, rows[i].Value)
		}
	}
	return found, err
}

func (o *op) inForce(l *lock) bool { return !o.expired(*l) }

// locksOn returns the locks that a change at p meets, expired ones too.
func (o *op) locksOn(p store.Path, reach lockReach) (found []lock, err error) {
	for at := p; at != (store.Path{}) && err == nil; at = at.Parent() {
		found, err = o.scanLocks(found, at.String()+"\x00", func(l *lock) bool {
			return l.covers(p) || reach >= onEntry && l.Path == p.Parent()
		})
	}
	if reach == onTree && err == nil {
		return o.scanLocks(found, below(p), nil)
	}
	return found, err
}

// below is what the paths below a folder begin with.
func below(folder store.Path) string {
	if folder == (store.Path{}) {
		return ""
	}
	return folder.String() + "/"
}

func (o *op) expired(l lock) bool { return !o.now().Before(l.Expires) }

// locksAt returns the locks in force on an entry.
func (o *op) locksAt(p store.Path) ([]lock, error) {
	met, err := o.locksOn(p, onItself)
	return slices.DeleteFunc(met, o.expired), err
}

// stillGood reports whether a lock's token counts: the lock is in force, or it
// is the user's own and nobody has changed the file since. Another's lock would have removed it.
func (o *op) stillGood(l lock, e *store.Entry) bool {
	return !o.expired(l) || l.User == o.user.ID && l.Path == e.Path && e.Exists && !e.Folder && l.ETag == e.ETag()
}

// unlocked fails unless the user holds the locks that a change at p meets, and
// has sent their tokens. Of several shared locks, one is enough.
func (o *op) unlocked(p store.Path, reach lockReach, ownNeedsNoToken bool) error {
	met, err := o.locksOn(p, reach)
	if err != nil {
		return err
	}
	met = slices.DeleteFunc(met, o.expired)
	held := func(l lock) bool { return l.User == o.user.ID && (ownNeedsNoToken || o.cond.submits(l.Token)) }
	for _, l := range met {
		guarded := l.Path
		if l.covers(p) {
			guarded = p
		}
		if !held(l) && !(l.Shared && slices.ContainsFunc(met, func(m lock) bool { return held(m) && m.covers(guarded) })) {
			return o.lockedBy(l, p)
		}
	}
	return nil
}

// lockedBy names nothing below p, where the user may not see all.
func (o *op) lockedBy(l lock, p store.Path) error {
	switch {
	case !p.Within(l.Path):
		return refusal.New(refusal.ErrLocked, "something in that folder is locked")
	case l.User == o.user.ID:
		return refusal.New(refusal.ErrLocked, "locked by you, in another program")
	}
	return o.refuseNaming(refusal.ErrLocked, "locked by %s", l.User)
}

// proceed holds a change that the user may make to the request's preconditions and to the locks.
func (o *op) proceed(e *store.Entry, reach lockReach) error {
	if o.cond != nil && o.cond.Shallow && e.Folder && reach == onTree {
		return refusal.New(refusal.ErrBadRequest, "a folder is moved or deleted whole, so Depth must be infinity")
	}
	if err := o.checkPreconditions(e); err != nil {
		return err
	}
	return o.unlocked(e.Path, reach, false)
}

// dropLocks ends the locks at and below a place that is being emptied.
func (o *op) dropLocks(p store.Path) error {
	for _, key := range append(locks.Keys(o.tx, p.String()+"\x00"), locks.Keys(o.tx, below(p))...) {
		if err := locks.Delete(o.tx, key); err != nil {
			return err
		}
	}
	return nil
}

// renewLocks notes a file's new content in its locks, so that a holder's own save is no change behind their back.
func (o *op) renewLocks(e *store.Entry) error {
	own, err := o.scanLocks(nil, e.Path.String()+"\x00", nil)
	if err != nil {
		return err
	}
	for _, l := range own {
		if !o.expired(l) || l.User == o.user.ID && o.cond.submits(l.Token) {
			l.ETag = e.ETag()
			if err := locks.Put(o.tx, l.key(), l); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkLockLimit refuses a user who holds as many locks as anybody may. davfs2
// locks every file of a large copy, so counting them each time would take quadratic time.
func (o *op) checkLockLimit() error {
	if o.fs.lockRoom.Add(-1) >= 0 {
		return nil
	}
	if room := maxLocksPerUser - locks.Count(o.tx, ""); room > 0 {
		o.fs.lockRoom.Store(int64(room / 64)) // other servers of a cluster draw on the same room
		return nil
	}
	suffix := "\x00" + o.user.ID
	if len(slices.DeleteFunc(locks.Keys(o.tx, ""), func(key string) bool { return !strings.HasSuffix(key, suffix) })) < maxLocksPerUser {
		return nil
	}
	own, err := o.scanLocks(nil, "", func(l *lock) bool { return l.User == o.user.ID && o.inForce(l) })
	if err != nil || len(own) < maxLocksPerUser {
		return err
	}
	return refusal.New(refusal.ErrLimit, "the limit is %d locks per user", maxLocksPerUser)
}

func (fs *Service) sweepLocks() error {
	return expireRows(fs, locks, func(l lock) bool { return fs.store.Now().Sub(l.Expires) > keepExpired })
}
