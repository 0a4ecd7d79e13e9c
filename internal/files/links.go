package files

import (
	"context"
	"errors"
	iofs "io/fs"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// OpenLink opens the file with an id, wherever it has moved, for those who may read it,
// and for those whom its link setting adds while its owner has an account. The context may
// hold no user: then whatever is not public asks for a login, whether or not it exists.
func (fs *Service) OpenLink(ctx context.Context, id string) (*Content, error) {
	present := map[string]bool{authz.Operator().ID: true} // the owners that have been looked up
	return fs.opening(ctx, call{action: "link", name: "/f/" + id, visitor: true}, func(o *op) (*Content, error) {
		e, err := o.followLink(id)
		if err != nil {
			return nil, o.loginFirst(err)
		}
		switch there, known := present[e.Owner]; {
		case there || fs.people == nil || o.sees(e):
			return o.linkedContent(e)
		case known:
			return nil, o.loginFirst(refusal.Hide("its link ended with its owner's account"))
		}
		return nil, o.retryAfter(func() error {
			_, err := fs.byID(ctx, e.Owner)
			if present[e.Owner] = err == nil; errors.Is(err, iofs.ErrNotExist) {
				return nil
			}
			return err
		})
	})
}

func (o *op) followLink(id string) (*store.Entry, error) {
	e, err := o.fileByID(id)
	if err != nil {
		return nil, err
	}
	link, err := o.linkOf(e)
	if err != nil {
		return nil, err
	}
	it := o.linked(e)
	return e, o.verdict(o.who.FollowsLink(&it, link), e)
}

// loginFirst turns "not found" into a request to log in, for a visitor who has not.
func (o *op) loginFirst(err error) error {
	if o.user.ID != "" || !errors.Is(err, refusal.ErrNotFound) {
		return err
	}
	return refusal.HideAs(refusal.ErrNoLogin, refusal.Hidden(err))
}

// fileByID is like locate, for an id that came from a client.
func (o *op) fileByID(text string) (*store.Entry, error) {
	id, err := store.ParseID(text)
	if err != nil {
		return nil, refusal.ErrNotFound
	}
	return o.locate(id)
}

// linked describes the file behind a link. A save that has it in a box for a moment does not break the link.
func (o *op) linked(e *store.Entry) authz.Item {
	it := o.item(e)
	if isAside(e) {
		it.Box = ""
	}
	return it
}
