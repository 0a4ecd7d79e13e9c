package files

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// A grant lies on its folder, so it moves and ends with it. An index finds the folders of each grantee.
var (
	grants       = store.NewTable[authz.Level]("grants")       // on the folder, by the grantee's id
	grantFolders = store.NewTable[[]store.ID]("grant_folders") // by the grantee's id
)

const maxGrants = 1000 // to one user

// A Grant is what a colleague may do in a folder of a home.
type Grant struct {
	Path  string
	User  Person
	Level authz.Level
}

// grantAt returns a folder, wherever it is, and a user's level on it. That is empty if either is gone.
func (o *op) grantAt(id store.ID, user string) (*store.Entry, authz.Level, error) {
	e, err := o.tx.Locate(id)
	if err != nil || !e.Folder {
		return e, "", err
	}
	rows, err := grants.Of(id).Scan(o.tx, user)
	if len(rows) == 0 || rows[0].Key != user {
		return e, "", err
	}
	if term, err := o.grantTerm(id, user); err != nil || o.passed(term.Expires) {
		return e, "", err
	}
	return e, rows[0].Value, err
}

// grantsOf returns what others have given a user. In the trash, a deleted folder
// still keeps out those whom it kept out.
func (o *op) grantsOf(user string, inTrash bool) (given []authz.Scope, err error) {
	folders, _, err := grantFolders.Get(o.tx, user)
	for _, id := range folders {
		e, level, err := o.grantAt(id, user)
		if errors.Is(err, store.ErrUnavailable) { // the other storages go on
			continue
		} else if err != nil {
			return nil, err
		}
		switch scope := (authz.Scope{Path: composed(place(e).String()), Level: level}); {
		case level == "" || o.rules.HomeOf(scope.Path) == "":
		case e.Deletion == nil:
			given = append(given, scope)
		case inTrash && level != authz.Write:
			given = slices.Insert(given, 0, scope)
		}
	}
	return given, err
}

func (o *op) checkGrants(e *store.Entry) error {
	if err := o.verdict(o.who.Decide(&authz.Request{Permission: readPermission(e), Item: o.item(e)}), e); errors.Is(err, refusal.ErrNotFound) {
		return err
	}
	if err := o.allow(o.who.Grants(composed(e.Path.String()))); err != nil {
		return err
	}
	if !e.Folder || e.Box != "" {
		return refusal.New(refusal.ErrBadRequest, "a grant is given on a folder")
	}
	return nil
}

// Grant gives a colleague a level on a folder of a home. The empty level removes their grant there.
func (fs *Service) Grant(ctx context.Context, name, user string, level authz.Level) error {
	grantee, unknown := fs.byName(ctx, user)
	return fs.update(ctx, "grant", name, func(o *op) error {
		e, err := o.claim(name)
		if err == nil {
			err = o.checkGrants(e)
		}
		if err != nil {
			return err
		}
		o.event.Detail = user + ": " + cmp.Or(string(level), "removed")
		if level == "" {
			return o.revoke(e, grantee.ID, user, unknown)
		}
		if err := cmp.Or(checkLevel(level), unknown); err != nil {
			return err
		}
		return o.grant(e, grantee, level)
	})
}

// grant gives a level with no end, on a folder that has passed checkGrants.
func (o *op) grant(e *store.Entry, grantee authz.User, level authz.Level) error {
	if o.rules.Home(grantee) == o.rules.HomeOf(composed(e.Path.String())) {
		return refusal.New(refusal.ErrBadRequest, "%s has every right in their own home", grantee.Name)
	}
	if err := o.tx.Save(e); err != nil {
		return err
	}
	if err := cmp.Or(grants.Of(e.ID).Put(o.tx, grantee.ID, level), grantTerms.Of(e.ID).Delete(o.tx, grantee.ID)); err != nil {
		return err
	}
	return o.indexGrant(grantee.ID, e.ID, true)
}

// revoke also finds one who has left the directory, by the name that [Service.Grants] shows.
func (o *op) revoke(e *store.Entry, id, name string, unknown error) error {
	if unknown != nil {
		id = ""
		for _, key := range grants.Of(e.ID).Keys(o.tx, "") {
			if row, _, err := people.Get(o.tx, key); err == nil && row.Name == strings.TrimSuffix(name, gone) {
				id = key
			}
		}
		if id == "" {
			return unknown
		}
	}
	if err := grants.Of(e.ID).Delete(o.tx, id); err != nil {
		return err
	}
	return o.indexGrant(id, e.ID, false)
}

// indexGrant notes whether a user has a grant on a folder, and forgets the folders that are gone.
func (o *op) indexGrant(user string, folder store.ID, has bool) error {
	before, _, err := grantFolders.Get(o.tx, user)
	if err != nil {
		return err
	}
	var folders []store.ID
	for _, id := range before {
		_, level, err := o.grantAt(id, user)
		if err != nil {
			return err
		}
		if id != folder && level != "" {
			folders = append(folders, id)
		}
	}
	if has {
		folders = append(folders, folder)
	}
	if len(folders) > maxGrants {
		return refusal.New(refusal.ErrLimit, "the limit is %d grants to one user", maxGrants)
	}
	return grantFolders.Put(o.tx, user, folders)
}

// Grants returns the grants at and below a folder of a home. It is for those who may change them.
func (fs *Service) Grants(ctx context.Context, name string) (list []Grant, err error) {
	err = fs.view(ctx, "grants", name, func(o *op) error {
		top, err := o.find(name)
		if err == nil {
			err = o.checkGrants(top)
		}
		list = []Grant{}
		for pending := []store.Entry{*cmp.Or(top, &store.Entry{})}; len(pending) > 0 && err == nil; pending = pending[1:] {
			var rows []shareRow
			if rows, err = o.grantsOn(&pending[0]); err != nil {
				return err
			}
			for _, row := range rows {
				list = append(list, Grant{o.address(pending[0].Path), Person{Name: row.User}, row.Level})
			}
			var folders []store.Entry
			folders, err = o.tx.List(&pending[0], func(e *store.Entry) bool { return e.Folder && !e.ID.IsZero() })
			pending = append(pending, folders...)
		}
		return err
	})
	names := fs.Names(ctx)
	for i := range list {
		list[i].User = names.Person(list[i].User.Name)
	}
	slices.SortFunc(list, func(a, b Grant) int {
		return cmp.Or(cmp.Compare(a.Path, b.Path), cmp.Compare(a.User.Name, b.User.Name))
	})
	return list, err
}
