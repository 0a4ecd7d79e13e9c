package files

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	iofs "io/fs"
	"path"
	"syscall"
	"time"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// This file gives admins the facts that reports are made of.

// A Fact is a file or folder as the rule sees it.
type Fact struct {
	authz.Item
	Modified time.Time
	Deleted  bool           // then its Path is where it last was
	Audience authz.Audience // whom its link serves beyond its readers while its owner has an account, or empty
}

func (o *op) fact(e *store.Entry) (Fact, error) {
	audience, err := o.audience(e)
	return Fact{Item: o.item(e), Modified: e.Modified, Deleted: e.Deletion != nil, Audience: audience}, err
}

func (o *op) audience(e *store.Entry) (authz.Audience, error) {
	if e.Folder {
		return "", nil
	}
	link, err := o.linkOf(e)
	if link = cmp.Or(link, o.rules.Config().DefaultLink); err != nil || link != authz.Public && link != authz.Protected {
		return "", err
	}
	if it := o.linked(e); !o.rules.Subject(authz.User{}, nil).FollowsLink(&it, authz.Public).Allowed() {
		return "", nil
	}
	return link, nil
}

// FactOf describes the file with an id, or nothing if that has gone. It is for admins.
func (fs *Service) FactOf(ctx context.Context, id store.ID) (f Fact, err error) {
	err = fs.view(ctx, "report", "", func(o *op) error {
		e, err := o.tx.Locate(id)
		if f, err = (Fact{}), cmp.Or(o.needAdmin(), err); err == nil && e.Exists {
			f, err = o.fact(e)
		}
		return err
	})
	return f, err
}

// Inventory visits what is at and below a name, each folder before what it holds, and
// no deeper than depth unless that is negative. It is for admins. Visit runs in no transaction.
func (fs *Service) Inventory(ctx context.Context, name string, depth int, visit func(*Fact) error) error {
	var start *store.Entry
	var fact Fact
	err := fs.view(ctx, "report", name, func(o *op) (err error) {
		if err = o.needAdmin(); err == nil {
			start, err = o.find(name)
		}
		if err == nil {
			fact, err = o.fact(start)
		}
		return err
	})
	if err != nil {
		return err
	}
	return fs.inventoryEntry(ctx, start, &fact, depth, visit)
}

// InventoryTrash is like [Service.Inventory], for all that is in the trash.
func (fs *Service) InventoryTrash(ctx context.Context, visit func(*Fact) error) error {
	return fs.inventoryList(ctx, -1, visit, func(o *op) ([]store.Entry, error) { return o.tx.Trashed(nil) })
}

func (fs *Service) inventoryEntry(ctx context.Context, e *store.Entry, fact *Fact, depth int, visit func(*Fact) error) error {
	if err := visit(fact); err != nil || !e.Folder || depth == 0 {
		return err
	}
	for from := (store.Cursor{}); ; {
		var next store.Cursor
		err := fs.inventoryList(ctx, depth-1, visit, func(o *op) (part []store.Entry, err error) {
			part, next, err = o.tx.ListPart(e, from, nil)
			return part, err
		})
		if from = next; err != nil || from == (store.Cursor{}) {
			return err
		}
	}
}

// inventoryList reads a list of entries in one transaction, and goes through it after.
func (fs *Service) inventoryList(ctx context.Context, depth int, visit func(*Fact) error, list func(*op) ([]store.Entry, error)) error {
	var entries []store.Entry
	var facts []Fact
	err := fs.view(ctx, "report", "", func(o *op) (err error) {
		if err = o.needAdmin(); err == nil {
			entries, err = list(o)
		}
		facts = make([]Fact, len(entries))
		for i := 0; i < len(entries) && err == nil; i++ {
			facts[i], err = o.fact(&entries[i])
		}
		return err
	})
	if errors.Is(err, iofs.ErrPermission) || errors.Is(err, iofs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil // nobody reaches what the server cannot read, or what has gone meanwhile
	}
	for i := 0; i < len(entries) && err == nil; i++ {
		if err = ctx.Err(); err == nil {
			err = fs.inventoryEntry(ctx, &entries[i], &facts[i], depth, visit)
		}
	}
	return err
}

// VersionSizes returns the bytes that each file's versions take. It is for admins.
func (fs *Service) VersionSizes(ctx context.Context) (map[store.ID]int64, error) {
	if err := fs.CheckAdmin(ctx, "report"); err != nil {
		return nil, err
	}
	return fs.store.VersionSizes()
}

// CheckAdmin fails unless the user may administer the server.
func (fs *Service) CheckAdmin(ctx context.Context, action string) error {
	return fs.view(ctx, action, "", (*op).needAdmin)
}

// A Member is somebody who may log in, ready for decisions.
type Member struct {
	authz.User
	Who *authz.Subject
}

// A listingDirectory can name all who may log in.
type listingDirectory interface {
	Everybody(ctx context.Context) ([]authz.User, error)
}

// Members returns everybody who has any right at all. It is for admins.
func (fs *Service) Members(ctx context.Context) (members []Member, err error) {
	if err := fs.CheckAdmin(ctx, "report"); err != nil {
		return nil, err
	}
	directory, lists := fs.people.(listingDirectory)
	if !lists {
		return nil, refusal.New(refusal.ErrBadRequest, "this server has no directory that lists its people")
	}
	users, err := directory.Everybody(ctx)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", refusal.ErrUnavailable, err)
	}
	for _, user := range users {
		who, err := fs.rightsOf(ctx, user)
		if err != nil {
			return nil, err
		}
		if who.Enters() {
			members = append(members, Member{user, who})
		}
	}
	return members, nil
}

// rightsOf prepares decisions for somebody else, and makes them no home.
func (fs *Service) rightsOf(ctx context.Context, user authz.User) (who *authz.Subject, err error) {
	err = fs.view(ctx, "report", "", func(o *op) (err error) {
		asked := user
		if o.rules.Home(user) != "" {
			// The rule finds a home by its user's name, which the folder takes only at their next request.
			home, err := o.homeOf(user.ID)
			if asked.Name = ""; err != nil {
				return err
			} else if home != nil {
				asked.Name = path.Base(composed(home.Path.String()))
			}
		}
		who, err = o.detachedSubject(asked)
		return err
	})
	return who, err
}

// AllAttachments returns everybody's attachments, with whether each serves anybody now. It is for admins.
func (fs *Service) AllAttachments(ctx context.Context, visit func(a Attachment, makerID string, serves bool) error) error {
	var ids []string
	err := fs.view(ctx, "report", "", func(o *op) error {
		ids = attachmentsByID.Keys(o.tx, "")
		return o.needAdmin()
	})
	names, makers := fs.Names(ctx), map[string]*authz.Subject{}
	for i := 0; i < len(ids) && err == nil; i++ {
		var a Attachment
		var it authz.Item
		var deleted bool
		err = fs.view(ctx, "report", "", func(o *op) error {
			e, row, err := o.findAttachment(ids[i])
			if err == nil {
				a, it, deleted = o.attachment(e, row), o.linked(e), e.Deletion != nil
			}
			return err
		})
		if errors.Is(err, refusal.ErrNotFound) {
			err = nil
			continue
		}
		id := a.By.Name
		if err == nil && makers[id] == nil {
			makers[id], err = fs.RightsOf(ctx, id)
		}
		if err == nil {
			a.Path, a.By, a.Token = "/"+it.Path, names.Person(id), ""
			lasts := !deleted && (a.Expires.IsZero() || fs.Now().Before(a.Expires))
			err = visit(a, id, lasts && makers[id].Decide(&authz.Request{Permission: authz.FileAttach, Item: it}).Allowed())
		}
	}
	return err
}

// RightsOf prepares decisions for the person with an id, who has no rights if they have left. It is for admins.
func (fs *Service) RightsOf(ctx context.Context, id string) (*authz.Subject, error) {
	if err := fs.CheckAdmin(ctx, "report"); err != nil {
		return nil, err
	}
	user, present, err := fs.account(ctx, id)
	if err != nil || !present {
		return fs.Rules().Subject(authz.User{}, nil), err
	}
	return fs.rightsOf(ctx, user)
}
