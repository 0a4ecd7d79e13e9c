package files

import (
	"context"

	"roledav/authz"
	"roledav/internal/saving"
	"roledav/store"
)

// Mkdir makes a folder, or a box.
func (fs *Service) Mkdir(ctx context.Context, name string, cond *Conditions) error {
	return fs.run(ctx, call{action: "mkdir", name: name, writes: true, cond: cond}, func(o *op) error {
		t, err := o.target(name)
		if err != nil {
			return err
		}
		if o.concerns(t.occupant); o.shown(t) {
			return ErrExists // for everybody: rclone asks for the parent before each upload
		}
		if err := o.checkFolder(t, authz.FolderAdd); err != nil {
			return err
		}
		var r store.Record
		it := o.newItem(t.folder, t.path, true, 0)
		if saving.IsBox(t.path.Name()) && t.folder.Box == "" {
			r.Owner = o.user.ID
			err = o.tolerate(&it, t.path, authz.Scratch, nil, nil)
		} else {
			err = o.allow(o.who.Decide(&authz.Request{Permission: authz.FolderAdd, Item: it}))
		}
		if err == nil {
			err = o.checkVacant(t)
		}
		if err != nil {
			return err
		}
		e, err := o.tx.Mkdir(t.path, r)
		if err != nil || !isBox(e) {
			return err
		}
		return o.countTolerated(e)
	})
}

// checkVacant ends the checks for a name that the user may make, and clears it.
func (o *op) checkVacant(t *target) error {
	if err := o.checkFree(t); err != nil {
		return err
	}
	if err := o.checkConditions(t); err != nil {
		return err
	}
	return o.evict(t)
}
