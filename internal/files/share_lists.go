package files

import (
	"cmp"
	"context"
	"errors"
	iofs "io/fs"
	"path"
	"slices"
	"time"

	"roledav/authz"
	"roledav/store"
)

// A Share is a share to a person or a role, a grant in a home, or a link.
type Share struct {
	ID               string
	Path, Name       string // as they are now
	Place            string // the path from the top of the tree
	Folder           bool
	By, User         Person // User is zero for a role or a link
	ByID, UserID     string
	Role             string
	Level            authz.Level
	Created, Expires time.Time // either may be zero
	Link             *Link     // nil unless it is one

	Grant     bool
	Inherited bool // it is of a folder above what was asked about
	CanEnd    bool
	Inactive  bool // it gives nothing now; only admins are shown those
}

// A Link is what only a link has.
type Link struct {
	Token    string // empty for all but its maker and the admins
	Mode     LinkMode
	Password bool
	LinkUse
}

// share describes a row, with people's ids in place of their names.
func (o *op) share(r *shareRow, e *store.Entry) Share {
	it, address := o.linked(e), o.address(place(e))
	s := Share{
		ID: r.ID, Path: address, Name: path.Base(address), Place: it.Path, Folder: r.Folder, ByID: r.By, UserID: r.User, Role: r.Role,
		Level: r.Level, Created: r.Created, Expires: o.ends(r), Grant: r.isGrant(), CanEnd: o.who.Withdraws(&it, r.By, r.User).Allowed(),
	}
	if r.isLink() {
		s.Link = &Link{Mode: modeOf(r.Level), Password: r.Password != "", LinkUse: r.Use}
		if r.By == o.user.ID || o.who.Administers().Allowed() {
			s.Link.Token = r.Token
		}
	}
	return s
}

func (n *Names) fillShare(s *Share) { s.By, s.User = n.Person(s.ByID), n.Person(s.UserID) }

// A ShareQuery chooses shares and links. With no field set, it is those that the user made.
type ShareQuery struct {
	Path      string // those of this file or folder,
	Inherited bool   // and those above it that cover it
	WithMe    bool   // those that others gave the user or one of their roles

	// All is for admins: everybody's, and also those that give nothing now.
	All bool
}

// Shares lists shares, grants and links, in no order. The user sees those that they
// made or were given, and all that open a file of theirs.
func (fs *Service) Shares(ctx context.Context, q ShareQuery) (list []Share, err error) {
	err = fs.view(ctx, "shares", q.Path, func(o *op) (err error) {
		if list = nil; !q.WithMe {
			err = o.allow(o.who.MakesKeys()) // a link's address would outlive the key
		}
		switch {
		case err != nil:
		case q.All:
			list, err = o.allShares()
		case q.WithMe:
			list, err = o.sharedWithUser()
		case q.Path != "":
			list, err = o.sharesAt(q.Path, q.Inherited)
		default:
			list, err = o.sharedByUser()
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	names := fs.Names(ctx)
	for i := range list {
		names.fillShare(&list[i])
	}
	return list, nil
}

// located describes the shares with some ids and the grants on some folders, as far as keep chooses them.
// With no keep it is all of them or an error; with one, those on a storage that is away are left out.
func (o *op) located(ids []string, granted []store.ID, keep func(r *shareRow, e *store.Entry, inForce bool) bool) (list []Share, err error) {
	skips := func(err error) bool { return keep != nil && errors.Is(err, store.ErrUnavailable) }
	rows, err := o.rowsOf(ids)
	for i := 0; i < len(granted) && err == nil; i++ {
		var e *store.Entry
		var more []shareRow
		if e, err = o.tx.Locate(granted[i]); skips(err) {
			err = nil
		} else if err == nil && e.Folder {
			more, err = o.grantsOn(e)
		}
		rows = append(rows, more...)
	}
	for i := 0; i < len(rows) && err == nil; i++ {
		r := &rows[i]
		var e *store.Entry
		if e, err = o.tx.Locate(r.Target); errors.Is(err, iofs.ErrPermission) || skips(err) {
			err = nil
		} else if err == nil && e.Exists && r.Level != authz.None && !o.passed(r.Expires) {
			if inForce := o.gives(r, e); keep == nil || keep(r, e, inForce) {
				list = append(list, o.share(r, e))
				list[len(list)-1].Inactive = !inForce
			}
		}
	}
	return list, err
}

// gives is active, for a grant too.
func (o *op) gives(r *shareRow, e *store.Entry) bool {
	if r.isGrant() {
		return r.Level != authz.None && e.Deletion == nil && o.rules.HomeOf(composed(e.Path.String())) != ""
	}
	return o.active(r, e)
}

func (o *op) allShares() ([]Share, error) {
	granted, err := o.grantedFolders("")
	if err = cmp.Or(o.needAdmin(), err); err != nil {
		return nil, err
	}
	return o.located(shares.Keys(o.tx, ""), granted, nil)
}

func (o *op) sharedWithUser() ([]Share, error) {
	x := &shareIndex{o: o, user: o.user.ID, own: o.who}
	var ids []string
	x.each(func(_ store.ID, r *received) { ids = append(ids, r.id) })
	granted, err := o.grantedFolders(o.user.ID)
	if err != nil {
		return nil, err
	}
	return o.located(ids, granted, func(r *shareRow, e *store.Entry, inForce bool) bool {
		return inForce && (!r.isGrant() || r.User == o.user.ID) && o.sees(e)
	})
}

func (o *op) sharedByUser() ([]Share, error) {
	ids := slices.Concat(idsAfter(o.tx, sharesBy, madeBy(o.user.ID, false)), idsAfter(o.tx, sharesBy, madeBy(o.user.ID, true)))
	var granted []store.ID
	if home := o.rules.Home(o.user); home != "" {
		all, err := o.grantedFolders("")
		if err != nil {
			return nil, err
		}
		granted = slices.DeleteFunc(all, func(id store.ID) bool {
			p, _ := o.tx.PathOf(id)
			return o.rules.HomeOf(composed(p.String())) != home
		})
	}
	return o.located(ids, granted, func(_ *shareRow, e *store.Entry, inForce bool) bool { return inForce && o.sees(e) })
}

func (o *op) sharesAt(name string, inherited bool) (list []Share, err error) {
	subject, err := o.visible(name)
	if err != nil {
		return nil, err
	}
	it, nearer := o.linked(subject), map[string]bool{} // those whom a nearer grant has been found for
	for e := subject; e.Path != (store.Path{}); {
		rows, err := o.rowsOf(o.sharesOf(e))
		granted, grantsErr := o.grantsOn(e)
		if err = cmp.Or(err, grantsErr); err != nil {
			return nil, err
		}
		for _, r := range append(rows, granted...) {
			covers := e == subject || o.coversBelow(&r, &it)
			if r.isGrant() {
				covers, nearer[r.User] = !nearer[r.User], true
			}
			if covers && o.gives(&r, e) && (o.who.Withdraws(&it, r.By, r.User).Allowed() || o.givenToRole(&r)) {
				list = append(list, o.share(&r, e))
				list[len(list)-1].Inherited = e != subject
			}
		}
		if !inherited {
			break
		}
		if e, err = o.tx.Stat(e.Path.Parent()); err != nil {
			return nil, err
		}
	}
	return list, nil
}

// coversBelow reports whether a share of a folder shows an item below it.
func (o *op) coversBelow(r *shareRow, it *authz.Item) bool {
	if r.isGrant() || r.isLink() && r.Level == authz.Write || it.Kind != authz.Document {
		return false
	}
	maker := o.maker(r.By)
	return maker != nil && maker.Offers(r.permission(), it).Allowed()
}
