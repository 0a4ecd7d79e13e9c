package files

import (
	"cmp"
	"context"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

var (
	folderFlags = store.NewTable[authz.Flags]("default-flags") // on the folder
	// anyFolderFlags has one row once a folder has had default flags. Until then no upload looks for them.
	anyFolderFlags = store.NewTable[bool]("default-flags-used")
)

// SetDefaultFlags gives the flags that new files at and below a folder get. With nil, the folder
// above decides again, or else the role. It is for admins.
func (fs *Service) SetDefaultFlags(ctx context.Context, name string, flags *authz.Flags) error {
	return fs.update(ctx, "default flags", name, func(o *op) error {
		e, err := o.claimVisible(name)
		switch {
		case err != nil:
			return err
		case !e.Folder || e.Box != "" || e.Path == store.Path{}:
			return cmp.Or(o.needAdmin(), refusal.New(refusal.ErrBadRequest, "default_flags are set on a folder below the top of the drive"))
		}
		if err := o.needAdmin(); err != nil {
			return err
		}
		if flags == nil {
			o.event.Detail = "unset"
			return folderFlags.Of(e.ID).Delete(o.tx, "")
		}
		o.event.Detail = cmp.Or(flags.String(), "none")
		if err := o.tx.Save(e); err != nil {
			return err
		}
		return cmp.Or(folderFlags.Of(e.ID).Put(o.tx, "", *flags), anyFolderFlags.Put(o.tx, "", true))
	})
}

// DefaultFlags returns a folder's own default flags, and those of the nearest folder at or above it that has some. Either may be nil.
func (fs *Service) DefaultFlags(ctx context.Context, name string) (own, inForce *authz.Flags, err error) {
	err = fs.view(ctx, "describe", name, func(o *op) error {
		e, err := o.visible(name)
		if err == nil {
			own, err = o.flagsOn(e)
		}
		if err == nil {
			inForce, err = o.nearestFlags(e.Path)
		}
		return err
	})
	return own, inForce, err
}

func (o *op) flagsOn(folder *store.Entry) (*authz.Flags, error) {
	rows, err := folderFlags.Of(folder.ID).Scan(o.tx, "")
	if len(rows) == 0 {
		return nil, err
	}
	return &rows[0].Value, err
}

func (o *op) nearestFlags(folder store.Path) (*authz.Flags, error) {
	if anyFolderFlags.Count(o.tx, "") == 0 {
		return nil, nil
	}
	for ; folder != (store.Path{}); folder = folder.Parent() {
		e, err := o.tx.Stat(folder)
		if err != nil {
			return nil, err
		}
		if flags, err := o.flagsOn(e); flags != nil || err != nil {
			return flags, err
		}
	}
	return nil, nil
}

// defaultFlags returns the flags for a file that somebody makes in or below a folder that exists.
func (o *op) defaultFlags(who *authz.Subject, folder store.Path, file *authz.Item) (uint8, error) {
	flags, err := o.nearestFlags(folder)
	switch {
	case o.visit != nil:
		return 0, nil
	case flags != nil:
		return uint8(*flags), err
	}
	return uint8(who.DefaultFlags(file)), err
}
