package disk

import (
	"crypto/sha256"
	"encoding/base32"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"roledav/internal/failpoint"
)

// Fill writes content to a file from [Volume.Create], and does what [Volume.Finish] does.
// On Btrfs and XFS the two files then share their blocks.
func (v *Volume) Fill(file *os.File, p string, content *os.File, modified time.Time) (Info, error) {
	err := failpoint.At("write")
	if err == nil {
		_, err = io.Copy(file, content)
		err = v.ChangeError("write", p, err)
	}
	if err != nil {
		file.Close()
		return Info{}, err
	}
	return v.Finish(file, p, modified)
}

// A Copy says how a file or tree is copied.
type Copy struct {
	From, To *Volume

	// Exact makes it stand in for a rename: it keeps modes, owners as far as this
	// process may, extended attributes, symlinks and pipes.
	Exact bool

	// For is the path that the copy will be renamed to: see [Volume.CreateFor].
	For string

	// Skip leaves out parts of the original, and Made is told of each file and folder of the copy. Both may be nil.
	Skip func(p string) bool
	Made func(p string, id Identity)
}

// Run copies from to a free path, durably.
func (c Copy) Run(from, to string) error {
	info, err := c.From.Stat(from)
	switch {
	case err != nil:
		return err
	case !info.Exists():
		return pathError("copy", from, unix.ENOENT)
	case info.IsFile():
		return c.file(from, to, &info)
	case info.IsFolder():
		return c.folder(from, to, &info)
	case !c.Exact:
		return pathError("copy a symlink or special file to another storage:", from, fs.ErrPermission)
	}
	return c.To.between("create", from, to, func(fromDir int, from string, toDir int, to string) error {
		if info.Mode&unix.S_IFMT != unix.S_IFLNK {
			return unix.Mknodat(toDir, to, info.Mode, 0)
		}
		var target [unix.PathMax]byte
		n, err := unix.Readlinkat(fromDir, from, target[:])
		if err != nil {
			return err
		}
		return unix.Symlinkat(string(target[:n]), toDir, to)
	})
}

func (c Copy) file(from, to string, info *Info) error {
	content, err := c.From.OpenFile(from)
	if err != nil {
		return err
	}
	defer content.Close()
	file, err := c.To.CreateFor(c.For, to)
	if err != nil {
		return err
	}
	if c.Exact {
		keepAccess(content, file, info)
	}
	made, err := c.To.Fill(file, to, content, info.Modified)
	if err == nil && c.Made != nil {
		c.Made(to, made.Identity)
	}
	return err
}

func (c Copy) folder(from, to string, info *Info) error {
	names, err := c.From.Names(from)
	if err == nil {
		err = c.To.MkdirFor(c.For, to)
	}
	c.For = ""
	for i := 0; i < len(names) && err == nil; i++ {
		if !IsTemp(names[i]) && (c.Skip == nil || !c.Skip(join(from, names[i]))) {
			err = c.Run(join(from, names[i]), join(to, names[i]))
		}
	}
	if err != nil {
		return err
	}
	made, err := c.To.OpenFile(to)
	if err != nil {
		return err
	}
	defer made.Close()
	if c.Exact {
		original, err := c.From.OpenFile(from)
		if err != nil {
			return err
		}
		defer original.Close()
		if err := c.To.SetTime(to, info.Modified); err != nil {
			return err
		}
		keepAccess(original, made, info)
	}
	if c.Made != nil {
		now, err := c.To.StatFD(int(made.Fd()), to)
		if err != nil {
			return err
		}
		c.Made(to, now.Identity)
	}
	return c.To.fsync(int(made.Fd()), to)
}

// keepAccess passes on what it can, as mv does. The server stays able to use its own copy.
func keepAccess(from, to *os.File, info *Info) {
	source, target := int(from.Fd()), int(to.Fd())
	for _, inherited := range []string{accessACL, defaultACL} {
		_ = unix.Fremovexattr(target, inherited)
	}
	buf := make([]byte, 64<<10) // the kernel's limit, for the names and for each value
	n, _ := unix.Flistxattr(source, buf)
	for name := range strings.SplitSeq(string(buf[:max(n, 0)]), "\x00") {
		if strings.HasPrefix(name, "user.") || strings.HasPrefix(name, "system.") {
			if n, err := unix.Fgetxattr(source, name, buf); err == nil {
				_ = unix.Fsetxattr(target, name, buf[:n], 0)
			}
		}
	}
	mode := info.Mode & (0o777 | unix.S_ISVTX)
	if info.IsFolder() {
		mode |= info.Mode&unix.S_ISGID | 0o700
	}
	if unix.Fchown(target, int(info.UID), int(info.GID)) != nil {
		mode |= 0o600
		_ = unix.Fchown(target, -1, int(info.GID))
	}
	_ = unix.Fchmod(target, mode)
}

// RemoveCopied removes what is at p, as far as the tree at duplicate holds the same. It
// fails at anything that has been added or changed since the copy was made.
func (v *Volume) RemoveCopied(p string, other *Volume, duplicate string) error {
	info, err := v.Stat(p)
	if err == nil && !info.Exists() {
		return v.RemoveAll(Returning(p))
	} else if err != nil {
		return err
	}
	kept, err := other.Stat(duplicate)
	switch {
	case err != nil:
		return err
	case info.Mode&unix.S_IFMT != kept.Mode&unix.S_IFMT, info.IsFile() && (info.Size != kept.Size || !SameTime(kept.Modified, info.Modified)):
		return pathError("remove", p, errors.New("it has changed while it was being moved"))
	case !info.IsFolder():
		return v.Unlink(p, 0)
	}
	names, err := other.Names(duplicate)
	for i := 0; i < len(names) && err == nil; i++ {
		err = v.RemoveCopied(join(p, names[i]), other, join(duplicate, names[i]))
	}
	if err != nil {
		return err
	}
	return v.Unlink(p, unix.AT_REMOVEDIR)
}

// PutBack takes back [Volume.RemoveCopied], however far it came. It replaces nothing,
// and each name appears whole.
func (v *Volume) PutBack(p string, other *Volume, duplicate string) error {
	info, err := v.Stat(p)
	switch {
	case err != nil:
		return err
	case info.IsFolder():
		names, err := other.Names(duplicate)
		for i := 0; i < len(names) && err == nil; i++ {
			err = v.PutBack(join(p, names[i]), other, join(duplicate, names[i]))
		}
		return err
	case info.Exists():
		return nil
	}
	temp := Returning(p)
	if err = v.RemoveAll(temp); err == nil {
		err = Copy{From: other, To: v, Exact: other == v}.Run(duplicate, temp)
	}
	if err == nil {
		err = v.Rename(temp, p)
	}
	if err != nil {
		return err
	}
	folder, _ := split(p)
	return v.Sync(folder)
}

// Returning is the hidden name under which p is put back. It is always the same, so that the next try finds it after a crash.
func Returning(p string) string {
	folder, name := split(p)
	sum := sha256.Sum256([]byte(name))
	return join(folder, (tempPrefix + base32.StdEncoding.EncodeToString(sum[:]))[:tempLen])
}

// SameTime reports whether the time of a copy is that of its original, as far as the
// tool or the file system keeps it: to the nanosecond, or cut off as far as to the second.
func SameTime(duplicate, original time.Time) bool {
	for unit := time.Nanosecond; unit <= time.Second; unit *= 10 {
		if duplicate.Equal(original.Truncate(unit)) {
			return true
		}
	}
	return false
}
