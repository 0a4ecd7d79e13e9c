package files

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	iofs "io/fs"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// A Person is somebody as others are shown them.
type Person struct {
	Name     string // the login name
	FullName string // may be empty
}

// Records name people by their stable ids. The last known name of each is kept
// too, for when they have left or the directory is down.
type personRow struct {
	Name     string `json:"name"`
	FullName string `json:"full_name,omitempty"`
}

func (p personRow) display() string { return cmp.Or(p.FullName, p.Name) }

var people = store.NewTable[personRow]("people")

// remember keeps a user's name up to date. It also replaces a row that cannot be read.
func remember(tx *store.Tx, user authz.User) error {
	row := personRow{user.Name, user.FullName}
	if known, _, err := people.Get(tx, user.ID); user.ID == "" || err == nil && known == row {
		return nil
	}
	return people.Put(tx, user.ID, row)
}

// gone marks the name of one who has left, since it may be somebody else's by now.
const gone = " (gone)"

// Names looks people up once each. It asks the directory, so never use it within an op.
type Names struct {
	fs    *Service
	ctx   context.Context
	known map[string]personRow
}

// Names returns a look-up for one request.
func (fs *Service) Names(ctx context.Context) *Names { return &Names{fs: fs, ctx: ctx} }

func (n *Names) of(id string) personRow {
	row, ok := n.known[id]
	if ok || id == "" {
		return row
	}
	user, err := n.fs.byID(n.ctx, id)
	if row = (personRow{user.Name, user.FullName}); user.Name == "" {
		if row = n.fs.lastKnown(id); n.fs.people != nil && errors.Is(err, iofs.ErrNotExist) && id != authz.Operator().ID {
			row.Name += gone
		}
	}
	if n.known == nil {
		n.known = map[string]personRow{}
	}
	n.known[id] = row
	return row
}

// Person returns the person with a stable id.
func (n *Names) Person(id string) Person { return Person(n.of(id)) }

// fill replaces the ids that [op.info] left in place of names.
func (n *Names) fill(info *Info) {
	info.Owner = n.Person(info.Owner.Name)
	for i := range info.Locks {
		info.Locks[i].Holder = n.Person(info.Locks[i].Holder.Name)
	}
}

func (fs *Service) lastKnown(id string) personRow {
	row := personRow{Name: id}
	_ = fs.store.View(func(tx *store.Tx) error { // the id will do as a name
		known, found, err := people.Get(tx, id)
		if found {
			row = known
		}
		return err
	})
	return row
}

func (fs *Service) byID(ctx context.Context, id string) (authz.User, error) {
	if fs.people == nil || id == authz.Operator().ID {
		return authz.User{}, iofs.ErrNotExist
	}
	user, err := fs.people.ByID(ctx, id)
	if err != nil && !errors.Is(err, iofs.ErrNotExist) {
		err = fmt.Errorf("%w: %w", refusal.ErrUnavailable, err)
	}
	return user, err
}

// userOrNobody returns the person with an id, or if their account is gone the zero user, who has no rights.
func (fs *Service) userOrNobody(ctx context.Context, id string) (authz.User, error) {
	if id == authz.Operator().ID {
		return authz.Operator(), nil
	}
	user, err := fs.byID(ctx, id)
	if errors.Is(err, iofs.ErrNotExist) {
		return authz.User{}, nil
	}
	return user, err
}

// byName finds the person that a request names.
func (fs *Service) byName(ctx context.Context, name string) (authz.User, error) {
	if fs.people == nil {
		return authz.User{}, refusal.New(refusal.ErrBadRequest, "this server has no directory in which to find %q", name)
	}
	user, err := fs.people.ByName(ctx, name)
	switch {
	case errors.Is(err, iofs.ErrNotExist):
		return user, refusal.New(refusal.ErrBadRequest, "there is no user %q", name)
	case err != nil:
		return user, fmt.Errorf("%w: %w", refusal.ErrUnavailable, err)
	}
	_ = fs.store.Update(func(tx *store.Tx) error { return remember(tx, user) }) // otherwise their next write tries again
	return user, nil
}

// nameOf returns somebody's last known name, as others are shown it.
func (o *op) nameOf(id string) (string, error) {
	row, found, err := people.Get(o.tx, id)
	if !found {
		return "somebody", err
	}
	return row.display(), nil
}

// refuseNaming is a refusal whose text has somebody's name in it.
func (o *op) refuseNaming(kind error, format, id string) error {
	name, err := o.nameOf(id)
	return cmp.Or(err, refusal.New(kind, format, name))
}
