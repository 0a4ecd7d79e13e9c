package files

import (
	"context"
	"errors"
	iofs "io/fs"
	"strings"

	"roledav/internal/casefold"
	"roledav/internal/rawname"
	"roledav/internal/refusal"
	"roledav/store"
)

// This file holds what an admin looks up before an adoption.

// Unregistered lists the files at and below a name that have no owner, in the order of the tree. It is for admins.
func (fs *Service) Unregistered(ctx context.Context, name string, page Page) ([]Info, string, error) {
	var found []store.Path
	w := &walk{fs: fs, ctx: ctx, action: "unregistered", visit: func(p store.Path) error {
		if found = append(found, p); len(found) > page.limit() {
			return iofs.SkipAll
		}
		return nil
	}}
	start, err := fs.startWalk(ctx, w.action, name)
	if err == nil {
		err = fs.view(ctx, w.action, name, func(o *op) (err error) {
			w.after, err = o.pathAfter(page)
			return err
		})
	}
	if err == nil {
		err = w.from(start)
	}
	if err != nil && !errors.Is(err, iofs.SkipAll) {
		return nil, "", err
	}
	return fs.confirm(ctx, w.action, found, page.limit(), func(o *op, e *store.Entry) bool { return !e.Folder && e.Owner == "" && o.sees(e) })
}

// FindFolders returns the folder that has a name or, if there is none, those that have it
// in another letter case. They are counted from the top of the tree. It is for admins.
func (fs *Service) FindFolders(ctx context.Context, name string) (paths []string, err error) {
	e, err := fs.startWalk(ctx, "adopt", name)
	switch {
	case err == nil && e.Folder:
		return []string{e.Path.String()}, nil
	case err == nil, errors.Is(err, store.ErrBadPath), errors.Is(err, store.ErrTooLong):
		return nil, nil
	case !errors.Is(err, refusal.ErrNotFound):
		return nil, err
	}
	name = strings.Trim(name, "/")
	at := strings.LastIndexByte(name, '/') + 1
	parents, err := fs.FindFolders(ctx, name[:at])
	for i := 0; i < len(parents) && err == nil; i++ {
		parent, _ := store.ParsePath(parents[i]) // it has been one
		err = fs.store.ReadDir(parent, func(p store.Path, isFolder bool) error {
			if isFolder && casefold.Equal(rawname.Escape(p.Name()), name[at:]) {
				paths = append(paths, p.String())
			}
			return nil
		})
	}
	return paths, err
}
