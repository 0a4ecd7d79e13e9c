package files

import (
	"cmp"
	"context"
	"errors"
	"io"
	"path"

	"roledav/authz"
	"roledav/internal/archive"
	"roledav/internal/refusal"
	"roledav/store"
)

const maxArchiveNames = 10_000

// An Archive is a zip of files and folders that has yet to be written.
type Archive struct {
	Name string // a file name for it

	fs      *Service
	ctx     context.Context
	members []archiveMember
}

type archiveMember struct {
	name   string // in its folder of the zip
	path   store.Path
	folder bool
}

// Archive checks that the user may read each name, and returns a zip of them all.
// It will hold what the user may read at the moment when each file's turn comes.
func (fs *Service) Archive(ctx context.Context, names []string) (*Archive, error) {
	if len(names) == 0 || len(names) > maxArchiveNames {
		return nil, refusal.New(refusal.ErrBadRequest, "a zip is made of 1 to %d files or folders, with all that they hold", maxArchiveNames)
	}
	a, chosen := &Archive{Name: "files.zip", fs: fs, ctx: ctx}, map[store.Path]bool{}
	for _, name := range names {
		var members []archiveMember
		err := fs.run(ctx, call{action: "archive", name: name}, func(o *op) (err error) {
			members, err = o.archiveMembers(name)
			return err
		})
		if err != nil {
			return nil, err
		}
		for _, m := range members {
			if !chosen[m.path] {
				chosen[m.path], a.members = true, append(a.members, m)
			}
		}
	}
	if len(a.members) == 1 {
		a.Name = archive.FileName(a.members[0].name)
	}
	return a, nil
}

// archiveMembers returns what a name puts at the top of a zip: itself, or for the top of the drive, what that shows.
func (o *op) archiveMembers(name string) (members []archiveMember, err error) {
	e, err := o.visible(name)
	if err != nil {
		return nil, err
	}
	if e.Path == (store.Path{}) {
		return archiveChildren(o.list(e, nil))
	}
	if !e.Folder || !o.who.Leads(composed(e.Path.String())) {
		err = o.need(readPermission(e), e)
	}
	return []archiveMember{{path.Base(o.address(e.Path)), e.Path, e.Folder}}, err
}

func archiveChildren(l listing, err error) ([]archiveMember, error) {
	var members []archiveMember
	for i := range l.entries {
		if e := &l.entries[i]; !isLeftover(e) {
			members = append(members, archiveMember{l.name(i), e.Path, e.Folder})
		}
	}
	if errors.Is(err, refusal.ErrDenied) {
		return nil, nil // a folder that they see but may not list is empty to them
	}
	return members, err
}

// WriteTo streams the zip. It holds one file open at a time, and no transaction while
// it writes. After an error the zip has no directory, so that nobody takes it for whole.
func (a *Archive) WriteTo(w io.Writer) (int64, error) {
	z, top := archive.NewWriter(w)
	err := a.writeAll(top, a.members)
	if err == nil {
		err = z.Close()
	}
	return z.Written(), err
}

func (a *Archive) writeAll(into *archive.Folder, members []archiveMember) (err error) {
	for i := 0; i < len(members) && err == nil; i++ {
		m := members[i]
		switch err = a.ctx.Err(); {
		case err != nil:
		case m.folder:
			err = a.writeFolder(into, m)
		default:
			err = a.writeFile(into, m)
		}
	}
	return err
}

// current returns what the user sees at a path by now, or nil.
func (o *op) current(p store.Path, folder bool) (*store.Entry, error) {
	e, err := o.tx.Stat(p)
	if err != nil || !e.Exists || e.Folder != folder || !o.sees(e) {
		return nil, err
	}
	o.concerns(e)
	return e, nil
}

// writeFolder lists a large folder in parts, each when the one before has been written.
func (a *Archive) writeFolder(into *archive.Folder, m archiveMember) error {
	var sub *archive.Folder
	for rest := (store.Cursor{}); sub == nil || rest != (store.Cursor{}); {
		var folder *store.Entry
		var members []archiveMember
		from := rest
		err := a.fs.view(a.ctx, "archive", m.path.String(), func(o *op) (err error) {
			if folder, err = o.current(m.path, true); folder != nil {
				rest = from
				members, err = archiveChildren(o.listPart(folder, &rest, nil))
			}
			return err
		})
		if err != nil || folder == nil {
			return err
		}
		if sub == nil {
			if sub, err = into.AddFolder(m.name, folder.Modified); err != nil {
				return err
			}
		}
		if err := a.writeAll(sub, members); err != nil {
			return err
		}
	}
	return nil
}

func (a *Archive) writeFile(into *archive.Folder, m archiveMember) error {
	file, err := a.fs.opening(a.ctx, call{action: "archive", name: m.path.String()}, func(o *op) (*Content, error) {
		e, err := o.current(m.path, false)
		if e == nil {
			return nil, cmp.Or(err, refusal.ErrNotFound)
		}
		if err := o.need(authz.FileRead, e); err != nil {
			return nil, err
		}
		return o.content(e)
	})
	if errors.Is(err, refusal.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	defer file.Close()
	w, err := into.AddFile(m.name, file.Modified)
	if err != nil {
		return err
	}
	buf := copyBuffers.Get().(*[64 << 10]byte)
	defer copyBuffers.Put(buf)
	_, err = io.CopyBuffer(w, file, buf[:])
	return err
}
