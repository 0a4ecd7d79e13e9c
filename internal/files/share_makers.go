package files

import (
	"context"
	"errors"
	iofs "io/fs"
	"slices"

	"golang.org/x/sync/errgroup"

	"roledav/authz"
)

// makers is what an op knows of those who made the shares that it meets.
type makers struct {
	accounts map[string]authz.User // zero for one that is gone; kept when the op runs again
	subjects map[string]*authz.Subject
	missing  []string // the directory must be asked
	doubts   []string // ids of shares whose makers may have lost the right
}

// A cachingDirectory can answer for some people without waiting, which spares an op its second run.
type cachingDirectory interface {
	Cached(id string) (user authz.User, ok bool)
}

// maker returns the rights of a share's maker, which are none if their account is gone.
// It is nil if they are not known yet, and then this run of the op does not count.
func (o *op) maker(id string) *authz.Subject {
	m := &o.makers
	who, seen := m.subjects[id]
	if seen {
		return who
	}
	if account, known := o.account(id); !known {
		m.missing = append(m.missing, id)
	} else if own, err := o.ownRights(account, false); o.succeeded(err) {
		who = own
	}
	if m.subjects == nil {
		m.subjects = map[string]*authz.Subject{}
	}
	m.subjects[id] = who
	return who
}

// hasLeft reports whether somebody's account is disabled or gone. If that is not known yet, this run of the op does not count.
func (o *op) hasLeft(id string) bool {
	if o.fs.people == nil {
		return false
	}
	account, known := o.account(id)
	if !known && !slices.Contains(o.makers.missing, id) {
		o.makers.missing = append(o.makers.missing, id)
	}
	return known && account.ID == ""
}

func (o *op) account(id string) (user authz.User, known bool) {
	if user, known = o.makers.accounts[id]; known {
		return user, true
	}
	if id == authz.Operator().ID {
		return authz.Operator(), true
	}
	if directory, ok := o.fs.people.(cachingDirectory); ok {
		return directory.Cached(id)
	}
	return user, false
}

// succeeded is for a look-up that the rule asked for, where no error can be returned. A failure ends
// the op, whatever it goes on to return. What the server may not look at is shared with nobody.
func (o *op) succeeded(err error) bool {
	if err != nil && !errors.Is(err, iofs.ErrPermission) {
		_ = o.retryAfter(func() error { return err }) // the transaction has noted it
	}
	return err == nil
}

// awaitMakers ends a run of an op that had the result err. It fetches all who were missing at once.
func (o *op) awaitMakers(ctx context.Context, err error) error {
	m := &o.makers
	if len(m.missing) == 0 {
		return err
	}
	return o.retryAfter(func() error {
		found := make([]authz.User, len(m.missing))
		var lookups errgroup.Group
		lookups.SetLimit(8)
		for i, id := range m.missing {
			lookups.Go(func() (err error) {
				found[i], err = o.fs.userOrNobody(ctx, id)
				return err
			})
		}
		if err := lookups.Wait(); err != nil {
			return err
		}
		if m.accounts == nil {
			m.accounts = map[string]authz.User{}
		}
		for i, id := range m.missing {
			m.accounts[id] = found[i]
		}
		return nil
	})
}
