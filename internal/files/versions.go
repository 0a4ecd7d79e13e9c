package files

import (
	"context"
	"time"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// A Version is an earlier content of a file.
type Version struct {
	ID                 string
	Size               int64
	Modified, Replaced time.Time
	By                 Person // who replaced it
}

// Versions lists a file's earlier contents, newest first.
func (fs *Service) Versions(ctx context.Context, name string, page Page) ([]Version, string, error) {
	var all []store.Version
	err := fs.view(ctx, "versions", name, func(o *op) error {
		e, err := o.find(name)
		if err != nil {
			return err
		}
		if e.Folder {
			return o.onlyFiles(e, "have versions")
		}
		if err := o.need(authz.VersionRead, e); err != nil {
			return err
		}
		all, err = o.tx.Versions(e)
		return err
	})
	if err != nil {
		return nil, "", err
	}
	all, next := newestFirst(all, page, func(v store.Version) (time.Time, string) { return v.Replaced, "" })
	names, list := fs.Names(ctx), make([]Version, len(all))
	for i, v := range all {
		list[i] = Version{ID: v.ID, Size: v.Size, Modified: v.Modified, Replaced: v.Replaced, By: names.Person(v.By)}
	}
	return list, next, nil
}

// version returns a version and its file, on which the user has a permission.
func (o *op) version(id string, p authz.Permission) (*store.Entry, store.Version, error) {
	e, v, err := o.tx.FindVersion(id)
	if err != nil {
		return nil, v, err
	}
	if !e.Exists || e.Deletion != nil {
		return nil, v, refusal.ErrNotFound
	}
	o.concerns(e)
	o.event.Detail = "the version replaced at " + v.Replaced.UTC().Format(time.RFC3339)
	return e, v, o.need(p, e)
}

// OpenVersion opens an earlier content.
func (fs *Service) OpenVersion(ctx context.Context, id string) (*Content, error) {
	return fs.opening(ctx, call{action: "read version"}, func(o *op) (*Content, error) {
		e, v, err := o.version(id, authz.VersionRead)
		if err != nil {
			return nil, err
		}
		file, err := o.tx.OpenVersion(v)
		if err != nil {
			return nil, err
		}
		return newContent(file, place(e).Name(), `"`+v.ID+`"`, v.Size, v.Modified), nil
	})
}

// RestoreVersion makes an earlier content the present one, and the present one a
// version. It is a write like any other, by someone who may read the file's versions.
func (fs *Service) RestoreVersion(ctx context.Context, id string) (Info, error) {
	return fs.describing(ctx, call{action: "restore version", writes: true}, func(o *op) (*store.Entry, error) {
		e, v, err := o.version(id, authz.VersionRead)
		if err != nil {
			return nil, err
		}
		if _, err := o.tx.Reserve(e.Path); err != nil {
			return nil, err
		}
		d, err := o.decideWrite(e, &target{path: e.Path}, v.Size, nil)
		if err != nil {
			return nil, err
		}
		if err := o.verdict(d, e); err != nil {
			return nil, err
		}
		if err := o.unlocked(e.Path, onItself, false); err != nil {
			return nil, err
		}
		if e, err = o.tx.RestoreVersion(e, v, o.user.ID); err != nil {
			return nil, err
		}
		return e, o.note(e, "restore version", o.event.Detail)
	})
}

// RemoveVersion removes an earlier content for good.
func (fs *Service) RemoveVersion(ctx context.Context, id string) error {
	return fs.update(ctx, "remove version", "", func(o *op) error {
		e, v, err := o.version(id, authz.VersionRemove)
		if err == nil {
			err = o.checkUnprotected(v.Replaced)
		}
		if err == nil {
			err = o.tx.RemoveVersion(e, v)
		}
		if err != nil {
			return err
		}
		return o.note(e, "remove version", o.event.Detail)
	})
}
