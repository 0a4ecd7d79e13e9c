package files

import (
	"cmp"
	"context"
	"crypto/rand"
	"slices"
	"time"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

const (
	maxSharesBy = 5_000  // by one user
	maxSharesTo = 20_000 // to one user or role
	maxLinksBy  = 2_000  // by one user

	// What an upload link takes in all: unless its maker says otherwise, and at most.
	usualLinkFiles, maxLinkFiles = 1_000, 100_000
	usualLinkBytes, maxLinkBytes = 10_000_000_000, 1_000_000_000_000
)

// An Invitation asks for a share to a user or to a role.
type Invitation struct {
	User, Role string
	Level      authz.Level
	Expires    time.Time // zero for never
}

// Share shares a file or folder. If the user has shared it with that person or role
// before, that share is changed. A folder of a home is shared with a person by a grant.
func (fs *Service) Share(ctx context.Context, name string, asked Invitation) (made Share, err error) {
	var recipient authz.User
	var unknown error // told only to one who may share the file
	if asked.User != "" {
		recipient, unknown = fs.byName(ctx, asked.User)
	}
	err = fs.update(ctx, "share", name, func(o *op) error {
		switch {
		case (asked.User == "") == (asked.Role == ""):
			return refusal.New(refusal.ErrBadRequest, "a share goes to one user or to one role")
		case asked.Level != authz.Read && asked.Level != authz.Write:
			return refusal.New(refusal.ErrBadRequest, "a share's level is read or write")
		}
		e, r, err := o.offer(name, authz.ShareInvite, asked.Expires)
		if err = cmp.Or(err, unknown); err != nil {
			return err
		}
		r.User, r.Role, r.Level = recipient.ID, asked.Role, asked.Level
		if e.Folder && r.User != "" && o.rules.HomeOf(composed(e.Path.String())) != "" {
			made, err = o.shareByGrant(e, recipient, r)
			return err
		}
		if err := o.checkRecipient(e, recipient, r); err != nil {
			return err
		}
		if err := o.replaceEarlier(e, r); err != nil {
			return err
		}
		made, err = o.addShare(e, r)
		return err
	})
	fs.Names(ctx).fillShare(&made)
	return made, err
}

// offer decides whether the user may share what has a name, and begins the row.
func (o *op) offer(name string, p authz.Permission, expires time.Time) (*store.Entry, *shareRow, error) {
	expires = expires.UTC().Truncate(time.Millisecond)
	if err := o.checkExpiry(expires); err != nil {
		return nil, nil, err
	}
	e, err := o.claimVisible(name)
	if err != nil {
		return nil, nil, err
	}
	it := o.item(e)
	if err := o.allow(o.who.Offers(p, &it)); err != nil {
		return nil, nil, err
	}
	if e.ID.IsZero() { // what it would inherit goes now, since the new share may take the id of one of those
		err = cmp.Or(o.tx.Save(e), dropInheritedShares(o.tx))
	}
	id := digest(rand.Text())
	return e, &shareRow{ID: id, Target: e.ID, Folder: e.Folder, By: o.user.ID, Created: o.now().UTC(), Expires: expires}, err
}

func (o *op) checkRecipient(e *store.Entry, recipient authz.User, r *shareRow) error {
	path := composed(e.Path.String())
	d := o.rules.Subject(recipient, nil).Receives(path)
	if r.Role != "" {
		if _, known := o.rules.Config().Roles[r.Role]; !known {
			return refusal.New(refusal.ErrBadRequest, "there is no role %q", r.Role)
		}
		d = o.rules.RoleReceives(r.Role, path)
	}
	switch {
	case r.User == o.user.ID:
		return refusal.New(refusal.ErrBadRequest, "you have it already; name somebody else")
	case !d.Allowed() && o.rules.HomeOf(path) != "":
		return refusal.New(refusal.ErrDenied, "%s; in a home, share a folder with a person instead", d.Reason())
	case !d.Allowed():
		return o.allow(d)
	}
	return nil
}

// replaceEarlier lets a new row take the place of the same maker's share to the same recipient. Any other needs room.
func (o *op) replaceEarlier(e *store.Entry, r *shareRow) error {
	rows, err := o.rowsOf(o.sharesOf(e))
	if err != nil {
		return err
	}
	for _, old := range rows {
		if !old.isLink() && old.By == r.By && old.recipient() == r.recipient() {
			if !o.passed(old.Expires) {
				r.ID, r.Created = old.ID, old.Created
			}
			return old.delete(o.tx)
		}
	}
	if sharesTo.Count(o.tx, r.recipient()) >= maxSharesTo {
		return refusal.New(refusal.ErrLimit, "the limit is %d shares to one person or role; share a folder instead", maxSharesTo)
	}
	return o.checkRoom(r, maxSharesBy, "shares")
}

func (o *op) checkRoom(r *shareRow, limit int, what string) error {
	// Taking the row above all of this user's makes them take turns, so that no two share the last place.
	if err := sharesBy.Delete(o.tx, r.By); err != nil {
		return err
	}
	if sharesBy.Count(o.tx, madeBy(r.By, r.isLink())) >= limit {
		return refusal.New(refusal.ErrLimit, "the limit is %d %s by one user; end some first", limit, what)
	}
	return nil
}

func (o *op) addShare(e *store.Entry, r *shareRow) (made Share, err error) {
	if o.event.Detail, err = o.describeRow(r); err != nil {
		return made, err
	}
	return o.share(r, e), cmp.Or(r.put(o.tx), o.noteShare(r, e, o.event.Action, o.event.Detail))
}

// Unshare ends a share. That is for its maker, the file's owner, the admins and the person it was given to.
func (fs *Service) Unshare(ctx context.Context, id string) error {
	return fs.update(ctx, "unshare", "", func(o *op) error {
		if len(id) == 2*idLen {
			return o.unshareGrant(id)
		}
		return o.withdraw(id, false)
	})
}

// EndLink revokes a link. That is for its maker, the file's owner and the admins.
func (fs *Service) EndLink(ctx context.Context, id string) error {
	return fs.update(ctx, "end link", "", func(o *op) error { return o.withdraw(id, true) })
}

func (o *op) withdraw(id string, link bool) error {
	if err := o.allow(o.who.MakesKeys()); err != nil {
		return err
	}
	if len(id) != idLen {
		return refusal.ErrNotFound
	}
	r, found, err := shares.Get(o.tx, id)
	if !found || r.isLink() != link {
		return cmp.Or(err, refusal.ErrNotFound)
	}
	e, err := o.tx.Locate(r.Target)
	if err != nil {
		return err
	}
	o.concerns(e)
	it := o.linked(e)
	d := o.who.Withdraws(&it, r.By, r.User)
	if !d.Allowed() && (!o.givenToRole(&r) || !o.sees(e)) {
		return refusal.Hide(d.Reason())
	}
	if err := o.allow(d); err != nil {
		return err
	}
	event, err := o.endShare(&r, e)
	o.event.Detail = event.Detail
	return err
}

func (o *op) givenToRole(r *shareRow) bool {
	return r.Role != "" && slices.Contains(o.who.Roles(), r.Role)
}
