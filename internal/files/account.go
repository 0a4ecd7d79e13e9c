package files

import (
	"cmp"
	"context"
	"unicode/utf8"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// An Account is what the server makes of the user.
type Account struct {
	Person
	Admin        bool
	ByKey        bool // they came with a key or an edit address
	Roles        []string
	Roots        []Root // the folders at the top of their drive
	Home         string // empty if they have none
	UploadFolder string // where an upload goes when no folder is chosen; may be empty
	DefaultLink  authz.Audience
}

// A Root is a folder at the top of a user's drive.
type Root struct {
	Name, Path string
	Used       int64 // what counts against the quota, or with none, the user's own files there
	Quota      int64 // 0 means none
}

// Me describes the user.
func (fs *Service) Me(ctx context.Context) (me Account, err error) {
	err = fs.view(ctx, "describe", "", func(o *op) error {
		me = Account{Person: Person{o.user.Name, o.user.FullName}, ByKey: o.user.Key != nil, Roles: o.who.Roles(), Roots: []Root{}}
		me.Admin, me.DefaultLink = o.who.Administers().Allowed(), cmp.Or(o.rules.Config().DefaultLink, authz.Private)
		if home := o.rules.Home(o.user); home != "" {
			link, err := o.homeLink(home)
			if unlessAway(err) != nil {
				return err
			}
			me.Home, me.DefaultLink = "/~"+o.user.Name, cmp.Or(link, me.DefaultLink)
		}
		if p, err := store.ParsePath(o.who.UploadFolder()); err == nil && p != (store.Path{}) {
			me.UploadFolder = o.address(p)
		}
		l, err := o.list(&store.Entry{Exists: true, Folder: true}, nil)
		for i := 0; i < len(l.entries) && err == nil; i++ {
			if e := &l.entries[i]; e.Folder {
				root := Root{Name: l.name(i), Path: "/" + l.name(i)}
				if root.Used, root.Quota, err = o.quota(e.Path); err == nil && root.Quota == 0 {
					root.Used, err = o.tx.Usage(e.Path, o.user.ID)
				}
				me.Roots = append(me.Roots, root)
			}
		}
		return err
	})
	return me, err
}

// Roles returns the permission model as it is configured. It is for admins.
func (fs *Service) Roles(ctx context.Context) (config authz.Config, err error) {
	err = fs.view(ctx, "roles", "", func(o *op) error {
		err := o.needAdmin()
		if err == nil {
			config = o.rules.Config()
		}
		return err
	})
	return config, err
}

const maxScopes = 100

// KeyScopes fails unless the user may make, list and revoke their keys. It
// returns the scopes with each name resolved to its place in the tree.
func (fs *Service) KeyScopes(ctx context.Context, asked []authz.Scope) (scopes []authz.Scope, err error) {
	err = fs.view(ctx, "keys", "", func(o *op) error {
		if err := o.allow(o.who.MakesKeys()); err != nil {
			return err
		}
		if len(asked) > maxScopes {
			return refusal.New(refusal.ErrBadRequest, "the limit is %d scopes per key", maxScopes)
		}
		scopes = nil
		levels := map[string]authz.Level{}
		for _, scope := range asked {
			p, err := o.resolveScope(scope.Path)
			if err == nil {
				err = checkLevel(scope.Level)
			}
			if err != nil {
				return err
			}
			path := composed(p.String())
			if !utf8.ValidString(path) { // it could not be stored, and so would restrict nothing
				return refusal.New(refusal.ErrBadRequest, "a scope needs names in UTF-8: rename %q first", scope.Path)
			}
			if level, twice := levels[path]; twice && level != scope.Level {
				return refusal.New(refusal.ErrBadRequest, "two scopes give different levels for %q", scope.Path)
			}
			levels[path] = scope.Level
			scopes = append(scopes, authz.Scope{Path: path, Level: scope.Level})
		}
		return nil
	})
	return scopes, err
}

func checkLevel(level authz.Level) error {
	if level != authz.Read && level != authz.Write && level != authz.None {
		return refusal.New(refusal.ErrBadRequest, "%q is not a level; the levels are read, write and none", level)
	}
	return nil
}

// DocumentKey returns the key that narrows the user to reading, locking and saving one file.
func (fs *Service) DocumentKey(ctx context.Context, name string) (key *authz.Key, info Info, err error) {
	err = fs.view(ctx, "edit address", name, func(o *op) error {
		e, err := o.visible(name)
		if err != nil {
			return err
		}
		if err := o.allow(o.who.MakesKeys()); err != nil {
			return err
		}
		if e.Folder || e.ID.IsZero() || !kindOf(e).Shareable() {
			return refusal.New(refusal.ErrBadRequest, "only a registered document has an edit address")
		}
		key = &authz.Key{Document: e.ID}
		info, err = o.info(e)
		return err
	})
	fs.Names(ctx).fill(&info)
	return key, info, err
}

// Document returns the address of the one file to which the user's key is narrowed, and
// its own name in NFC. The two differ while a save has the file set aside.
func (fs *Service) Document(ctx context.Context) (address, name string, err error) {
	err = fs.view(ctx, "describe", "", func(o *op) error {
		if o.user.Key == nil {
			return refusal.ErrNotFound
		}
		e, err := o.locate(store.ID(o.user.Key.Document))
		if err == nil {
			address, name = o.address(e.Path), composed(place(e).Name())
		}
		return err
	})
	return address, name, err
}
