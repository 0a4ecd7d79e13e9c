package disk

import (
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"roledav/internal/failpoint"
)

// mayChange comes before every call that changes a storage.
func (v *Volume) mayChange(op, p string) error {
	if v.opts.ReadOnly {
		return pathError(op, p, unix.EROFS)
	}
	if err := v.Ready(); err != nil {
		return err
	}
	return pathError(op, p, failpoint.At(op))
}

// at makes a system call on a path, given as an open folder and a name in it.
func (v *Volume) at(p string, call func(dir int, name string) error) error {
	folder, name := split(p)
	if v.isOwn(folder) {
		return call(v.fd, v.rel(p))
	}
	dir, err := openBeneath(v.fd, v.rel(folder), forNames)
	if err != nil {
		return err
	}
	defer unix.Close(dir)
	return call(dir, name)
}

// isOwn reports whether a folder is one that [Prepare] makes. Nobody else can put a
// symlink on the way there, so it need not be opened first.
func (v *Volume) isOwn(folder string) bool {
	above, _ := split(v.rel(folder))
	return above == Private
}

func (v *Volume) change(op, p string, call func(dir int, name string) error) error {
	if err := v.mayChange(op, p); err != nil {
		return err
	}
	return v.try(op, p, func() error { return v.at(p, call) })
}

// try makes a call a second time if it may have missed one of the own folders, which [Volume.ChangeError] has put back.
func (v *Volume) try(op, p string, call func() error) error {
	err := v.ChangeError(op, p, call())
	if folder, _ := split(p); Absent(err) && op != "remove" && v.isOwn(folder) {
		return v.ChangeError(op, p, call())
	}
	return err
}

func (v *Volume) between(op, from, to string, call func(fromDir int, from string, toDir int, to string) error) error {
	return v.change(op, to, func(toDir int, toName string) error {
		return v.at(from, func(fromDir int, fromName string) error { return call(fromDir, fromName, toDir, toName) })
	})
}

// Rename never replaces anything. See [Crosses] for one of its errors.
func (v *Volume) Rename(from, to string) error {
	return v.between("rename", from, to, func(fromDir int, from string, toDir int, to string) error {
		err := unix.Renameat2(fromDir, from, toDir, to, unix.RENAME_NOREPLACE)
		if errors.Is(err, unix.EINVAL) || errors.Is(err, unix.ENOSYS) { // as on NFS and many FUSE mounts
			return renameIfFree(fromDir, from, toDir, to)
		}
		return err
	})
}

func renameIfFree(fromDir int, from string, toDir int, to string) error {
	err := failpoint.At("lookup")
	if err == nil {
		err = unix.Fstatat(toDir, to, new(unix.Stat_t), unix.AT_SYMLINK_NOFOLLOW)
	}
	switch {
	case err == nil:
		return unix.EEXIST
	case !errors.Is(err, unix.ENOENT):
		return err
	}
	return unix.Renameat(fromDir, from, toDir, to)
}

// Crosses reports whether a rename failed for a boundary that only a copy can cross.
func Crosses(err error) bool { return errors.Is(err, unix.EXDEV) }

// Link makes a hard link.
func (v *Volume) Link(from, to string) error {
	return v.between("link", from, to, func(fromDir int, from string, toDir int, to string) error {
		return unix.Linkat(fromDir, from, toDir, to, 0)
	})
}

// Create makes a new file, and opens it for writing.
func (v *Volume) Create(p string) (*os.File, error) {
	if err := v.mayChange("create", p); err != nil {
		return nil, err
	}
	var fd int
	err := v.try("create", p, func() (err error) {
		fd, err = openBeneath(v.fd, v.rel(p), unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL)
		return err
	})
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), p), nil
}

// Finish makes a file from [Volume.Create], which is now at p, durable and closes it.
// Unless it is zero, modified becomes its time.
func (v *Volume) Finish(file *os.File, p string, modified time.Time) (info Info, err error) {
	if !modified.IsZero() {
		err = v.SetTime(p, modified)
	}
	fd := int(file.Fd())
	if err == nil {
		err = v.fsync(fd, p)
	}
	if err == nil {
		info, err = v.StatFD(fd, p)
	}
	return info, errors.Join(err, file.Close())
}

// Mkdir makes a folder.
func (v *Volume) Mkdir(p string) error {
	return v.change("mkdir", p, func(dir int, name string) error { return unix.Mkdirat(dir, name, folderMode) })
}

// SetTime sets the time of the last change to the content.
func (v *Volume) SetTime(p string, t time.Time) error {
	return v.change("settime", p, func(dir int, name string) error {
		mtime, err := unix.TimeToTimespec(t)
		if err != nil {
			return err
		}
		atime := unix.NsecToTimespec(time.Now().UnixNano()) // with UTIME_OMIT, libfuse 2 silently sets neither
		return unix.UtimesNanoAt(dir, name, []unix.Timespec{atime, mtime}, unix.AT_SYMLINK_NOFOLLOW)
	})
}

// Unlink removes a name, or with AT_REMOVEDIR an empty folder.
func (v *Volume) Unlink(p string, flags int) error {
	return v.change("remove", p, func(dir int, name string) error { return unix.Unlinkat(dir, name, flags) })
}

// RemoveAll removes whatever is at a path.
func (v *Volume) RemoveAll(p string) error {
	err := v.Unlink(p, 0)
	if Absent(err) {
		return nil
	} else if !errors.Is(err, unix.EISDIR) {
		return err
	}
	names, err := v.Names(p)
	for _, name := range names {
		err = errors.Join(err, v.RemoveAll(join(p, name)))
	}
	return errors.Join(err, v.Unlink(p, unix.AT_REMOVEDIR))
}

func (v *Volume) fsync(fd int, p string) error {
	if v.opts.NoSync {
		return nil
	}
	if err := failpoint.At("fsync"); err != nil {
		return pathError("fsync", p, err)
	}
	return v.ChangeError("fsync", p, unix.Fsync(fd))
}

// Sync makes a file or a folder's names durable.
func (v *Volume) Sync(p string) error {
	if err := v.Ready(); err != nil {
		return err
	}
	fd, err := openBeneath(v.fd, v.rel(p), ForReading)
	if err != nil {
		return v.ChangeError("open", p, err)
	}
	defer unix.Close(fd)
	return v.fsync(fd, p)
}
