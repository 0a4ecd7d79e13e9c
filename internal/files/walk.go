package files

import (
	"context"
	"errors"
	iofs "io/fs"
	"syscall"

	"roledav/store"
)

func (fs *Service) startWalk(ctx context.Context, action, name string) (start *store.Entry, err error) {
	err = fs.view(ctx, action, name, func(o *op) (err error) {
		if err = o.needAdmin(); err == nil {
			start, err = o.find(name)
		}
		return err
	})
	return start, err
}

// A walk visits the files with no owner. It reads one
// folder in each transaction, and visits in none.
type walk struct {
	fs     *Service
	ctx    context.Context
	action string
	after  store.Path // it skips all up to here
	visit  func(store.Path) error
}

func (w *walk) from(e *store.Entry) error {
	if !e.Folder && e.Owner == "" && treeOrder(e.Path, w.after) > 0 {
		return w.visit(e.Path)
	}
	if !e.Folder || wholeBefore(e.Path, w.after) {
		return nil
	}
	entries, err := w.list(e)
	for i := 0; i < len(entries) && err == nil; i++ {
		err = w.from(&entries[i])
	}
	return err
}

// list returns a folder's entries with their records, and spares the disk a look at each.
func (w *walk) list(folder *store.Entry) (entries []store.Entry, err error) {
	err = w.fs.view(w.ctx, w.action, folder.Path.String(), func(o *op) error {
		entries = entries[:0]
		if err := o.needAdmin(); err != nil {
			return err
		}
		_, err := o.tx.List(folder, func(e *store.Entry) bool {
			entries = append(entries, *e)
			return false
		})
		return err
	})
	switch {
	case errors.Is(err, iofs.ErrPermission): // as a disk's own lost+found is
		w.fs.log.Warn("a folder cannot be read, so its files stay unregistered", "path", folder.Path.String(), "error", err)
	case err != nil && !errors.Is(err, iofs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR): // it may have gone meanwhile
		return nil, err
	}
	return entries, w.ctx.Err()
}
