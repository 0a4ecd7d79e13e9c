package files

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// A home belongs to a stable id, and only bears a name. Two tables tie them together.
var (
	homeFolders = store.NewTable[store.ID]("home_folders") // by the user's id
	homes       = store.NewTable[homeRow]("home")          // on the folder
)

type homeRow struct {
	User        string         `json:"user"`
	DefaultLink authz.Audience `json:"default_link,omitempty"`
}

// ownRights prepares decisions for a user, without their shares. The rule gives them
// the home that bears their name, so this first makes sure that it is theirs.
func (o *op) ownRights(user authz.User, inTrash bool) (_ *authz.Subject, err error) {
	if user.Key, err = o.spellKey(user.Key); err != nil {
		return nil, err
	}
	if o.rules.Config().Homes == nil || user.ID == "" {
		return o.rules.Subject(user, nil), nil
	}
	if path := o.rules.Home(user); path != "" {
		e, row, err := o.home(path)
		if unlessAway(err) != nil {
			return nil, err
		}
		if err == nil && (row.User != user.ID && row.User != "" || (row.User == "" || misspelled(e, user)) && !o.rules.ReadOnly(path)) {
			return nil, o.retryAfter(func() error { return o.fs.makeHome(user) })
		}
	}
	given, err := o.grantsOf(user.ID, inTrash)
	return o.rules.Subject(user, given), err
}

func (o *op) home(path string) (e *store.Entry, row homeRow, err error) {
	if e, err = o.statRoot(path); err == nil && e.Folder && !e.ID.IsZero() {
		row, _, err = homes.Of(e.ID).Get(o.tx, "")
	}
	return e, row, err
}

var errHomeTaken = errors.New("something else had the home's name, and has been put aside")

func (fs *Service) makeHome(user authz.User) error {
	for range 3 {
		placed := false
		err := fs.write(func(tx *store.Tx) (err error) {
			o := &op{fs: fs, tx: tx, rules: fs.Rules(), user: user}
			placed, err = o.placeHome()
			return cmp.Or(err, remember(tx, user))
		})
		if err != nil || placed {
			return err
		}
	}
	return fmt.Errorf("the home of %s: %w", user.Name, errHomeTaken)
}

// placeHome puts the user's home in place, or first clears its name.
func (o *op) placeHome() (placed bool, err error) {
	path := o.rules.Home(o.user)
	if path == "" {
		return true, nil
	}
	e, row, err := o.home(path)
	if err == nil && row.User == o.user.ID && misspelled(e, o.user) {
		return true, o.respellHome(e)
	} else if err != nil || row.User == o.user.ID {
		return true, err
	}
	if e.Blocked {
		return false, fmt.Errorf("%s is not a plain folder", path)
	}
	own, err := o.homeOf(o.user.ID)
	if err != nil {
		return false, err
	}
	switch {
	case e.Exists && (!e.Folder || row.User != "" || own != nil):
		return false, o.putHomeAside(e)
	case own != nil:
		return true, o.renameHome(own, e.Path)
	case e.Exists: // it came with a share that has moved in
		err = o.tx.Save(e)
	default:
		e, err = o.tx.Mkdir(e.Path, store.Record{})
	}
	if err == nil {
		err = homes.Of(e.ID).Put(o.tx, "", homeRow{User: o.user.ID})
	}
	if err != nil {
		return false, err
	}
	return true, homeFolders.Put(o.tx, o.user.ID, e.ID)
}

// homeOf returns a person's home under whatever name, or nil. One that an
// admin has moved out from among the homes is theirs no longer.
func (o *op) homeOf(user string) (*store.Entry, error) {
	if o.rules.Config().Homes == nil {
		return nil, nil
	}
	id, found, err := homeFolders.Get(o.tx, user)
	if !found {
		return nil, err
	}
	e, err := o.tx.Locate(id)
	if err != nil || !e.Folder || e.Deletion != nil || composed(e.Path.Parent().String()) != o.rules.Config().Homes.Root {
		return nil, err
	}
	if row, _, err := homes.Of(id).Get(o.tx, ""); err != nil || row.User != user {
		return nil, err
	}
	return e, nil
}

// putHomeAside gives a home a name that is nobody's, so that only admins reach it.
func (o *op) putHomeAside(e *store.Entry) error {
	to, err := e.Path.Parent().Join("~former " + e.Path.Name() + " " + o.now().UTC().Format("2006-01-02"))
	if err == nil {
		to, err = freeName(o.tx, to)
	}
	if err != nil {
		return err
	}
	return o.renameHome(e, to)
}

// renameHome gives a home a free name among the homes. Its trash follows it.
func (o *op) renameHome(home *store.Entry, to store.Path) error {
	if err := cmp.Or(o.dropLocks(home.Path), o.takeAlong(home, to)); err != nil {
		return err
	}
	_, err := o.tx.Move(home, to)
	return err
}

// linkOf returns a file's link setting, or else its home's default. Empty leaves it to the server's.
func (o *op) linkOf(e *store.Entry) (authz.Audience, error) {
	link := authz.Audience(e.Details().Link)
	if home := o.rules.HomeOf(composed(place(e).String())); link == "" && home != "" {
		return o.homeLink(home)
	}
	return link, nil
}

func (o *op) homeLink(path string) (authz.Audience, error) {
	link, known := o.homeLinks[path]
	if !known {
		_, row, err := o.home(path)
		if err != nil {
			return "", err
		}
		if o.homeLinks == nil {
			o.homeLinks = map[string]authz.Audience{}
		}
		link, o.homeLinks[path] = row.DefaultLink, row.DefaultLink
	}
	return link, nil
}

// SetDefaultLink sets what the files in the user's home follow when their own link is unset. Empty unsets it.
func (fs *Service) SetDefaultLink(ctx context.Context, link authz.Audience) error {
	return fs.update(ctx, "default link", "", func(o *op) error {
		if _, err := authz.ParseAudience(string(link)); err != nil {
			return refusal.New(refusal.ErrBadRequest, "%s", err)
		}
		path := o.rules.Home(o.user)
		if err := o.allow(o.who.Grants(path)); err != nil {
			return err
		}
		e, row, err := o.home(path)
		if err != nil {
			return err
		} else if row.User == "" {
			return refusal.ErrNotFound
		}
		o.concerns(e)
		row.DefaultLink, o.event.Detail = link, string(link)
		return homes.Of(e.ID).Put(o.tx, "", row)
	})
}
