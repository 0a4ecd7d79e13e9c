package dav

import (
	"context"
	"errors"
	iofs "io/fs"
	"net/http"
	"os"
	"path"
	"time"

	"golang.org/x/net/webdav"

	"roledav/internal/files"
	"roledav/internal/media"
	"roledav/internal/refusal"
	"roledav/store"
)

// This file makes a FileSystem serve a plain webdav.Handler. That handler keeps
// its own locks, and turns refusals into statuses of its own choosing.

var _ webdav.FileSystem = (*FileSystem)(nil)

// pathError wraps an error so that os.IsNotExist and its like, which x/net uses, know it.
func pathError(op, name string, err error) error {
	switch status, _ := refusal.Status(err); {
	case err == nil:
		return nil
	case status == http.StatusNotFound || errors.Is(err, files.ErrNoFolder):
		err = iofs.ErrNotExist
	case errors.Is(err, files.ErrExists):
		err = iofs.ErrExist
	case status == http.StatusForbidden || status == http.StatusUnauthorized:
		err = iofs.ErrPermission
	}
	return &iofs.PathError{Op: op, Path: name, Err: err}
}

// Mkdir makes a folder. The mode is ignored.
func (fs *FileSystem) Mkdir(ctx context.Context, name string, _ os.FileMode) error {
	return pathError("mkdir", name, fs.service().Mkdir(ctx, name, nil))
}

// RemoveAll moves a file or folder to the trash.
func (fs *FileSystem) RemoveAll(ctx context.Context, name string) error {
	return pathError("remove", name, fs.service().Remove(ctx, name, nil))
}

// Rename moves a file or folder, as MOVE does with Overwrite: T.
func (fs *FileSystem) Rename(ctx context.Context, oldName, newName string) error {
	_, err := fs.service().Move(ctx, files.FromTo{From: oldName, To: newName, Overwrite: true})
	return pathError("rename", oldName, err)
}

// Stat describes a file or folder that the user sees.
func (fs *FileSystem) Stat(ctx context.Context, name string) (os.FileInfo, error) {
	s, err := fs.service().Stat(ctx, name, 0, 0, nil)
	if err != nil {
		return nil, pathError("stat", name, err)
	}
	return fileInfo{s.Self.Entry, path.Base("/" + name)}, nil
}

// OpenFile opens a file or folder for reading, or with O_TRUNC or O_CREATE|O_EXCL
// a file for writing. A file is written whole: its content appears when Close
// succeeds, and not at all after a failed Write or ReadFrom. The mode is ignored.
func (fs *FileSystem) OpenFile(ctx context.Context, name string, flag int, _ os.FileMode) (webdav.File, error) {
	const createNew = os.O_CREATE | os.O_EXCL
	var cond *files.Conditions
	switch {
	case flag&(os.O_WRONLY|os.O_CREATE|os.O_TRUNC|os.O_APPEND) == 0: // x/net opens with O_RDWR to set properties
		s, err := fs.service().Stat(ctx, name, 0, files.NeedsProps, nil)
		if err != nil {
			return nil, pathError("open", name, err)
		}
		return &readHandle{fs: fs.service(), ctx: ctx, name: name, resource: s.Self}, nil
	case flag&createNew == createNew:
		cond = &files.Conditions{NoneMatch: []string{"*"}}
	case flag&os.O_TRUNC == 0:
		return nil, pathError("open", name, errWholeFiles)
	case flag&os.O_CREATE == 0:
		cond = &files.Conditions{Match: []string{"*"}}
	}
	u, err := fs.service().StartUpload(ctx, name, 0, cond)
	if errors.Is(err, refusal.ErrPrecondition) {
		if err = refusal.ErrNotFound; cond.NoneMatch != nil {
			err = files.ErrExists
		}
	}
	if err != nil {
		return nil, pathError("open", name, err)
	}
	return &writeHandle{ctx: ctx, name: name, upload: u, entry: &store.Entry{Modified: fs.service().Now()}}, nil
}

var errWholeFiles = refusal.New(refusal.ErrMethod, "a file is either read, or written whole")

type fileInfo struct {
	e    *store.Entry
	name string
}

func (i fileInfo) Name() string       { return i.name }
func (i fileInfo) Size() int64        { return i.e.Size }
func (i fileInfo) ModTime() time.Time { return i.e.Modified }
func (i fileInfo) IsDir() bool        { return i.e.Folder }
func (i fileInfo) Sys() any           { return nil }

func (i fileInfo) Mode() os.FileMode {
	if i.e.Folder {
		return os.ModeDir | 0o770
	}
	return 0o660
}

func (i fileInfo) ETag(context.Context) (string, error)        { return i.e.ETag(), nil }
func (i fileInfo) ContentType(context.Context) (string, error) { return media.Type(i.name), nil }
