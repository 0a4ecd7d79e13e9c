package disk

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	accessACL  = "system.posix_acl_access"
	defaultACL = "system.posix_acl_default"

	tempPrefix = Private + "-"
	tempLen    = len(tempPrefix) + 26
)

// TempName returns a name that is never served, for a file that has to lie among the users' own for a moment.
func TempName() string { return (tempPrefix + rand.Text())[:tempLen] }

// IsTemp reports whether a name is like those of [TempName]. It ignores letter case, as some file systems do.
func IsTemp(name string) bool {
	return len(name) == tempLen && strings.EqualFold(name[:len(tempPrefix)], tempPrefix) &&
		strings.Trim(strings.ToUpper(name[len(tempPrefix):]), "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567") == ""
}

// An inheritance is what a folder passes on to whatever is made in it.
type inheritance struct {
	exists bool
	setgid bool
	gid    uint32
	acl    string
}

// inheritance may follow a symlink, which spares it two calls. It only chooses a way to make a file.
func (v *Volume) inheritance(rel string) inheritance {
	var st unix.Stat_t
	if unix.Fstatat(v.fd, rel, &st, 0) != nil {
		return inheritance{}
	}
	in := inheritance{exists: true, acl: string(attribute(v.opts.Path+"/"+rel+"/.", defaultACL))}
	if st.Mode&unix.S_ISGID != 0 {
		in.setgid, in.gid = true, st.Gid
	}
	return in
}

// attribute returns nothing if the attribute is not there or cannot be read.
func attribute(path, name string) []byte {
	size, err := unix.Lgetxattr(path, name, nil)
	if err != nil || size == 0 {
		return nil
	}
	value := make([]byte, size)
	size, _ = unix.Lgetxattr(path, name, value)
	return value[:max(size, 0)]
}

// CreateFor is like [Volume.Create] for a file in staging that will be renamed to the path
// place, unless that is empty. It gets the group and the ACL that it would have got there.
func (v *Volume) CreateFor(place, p string) (file *os.File, err error) {
	err = v.makeFor(place, p, func(p string) (err error) {
		if file != nil {
			file.Close()
		}
		file, err = v.Create(p)
		return err
	})
	if err != nil && file != nil {
		file.Close()
		return nil, err
	}
	return file, err
}

// MkdirFor is the same for a folder.
func (v *Volume) MkdirFor(place, p string) error { return v.makeFor(place, p, v.Mkdir) }

// makeFor makes it in the folder that has something to pass on, under a hidden name, and
// renames it to p at once. To set the group afterwards would not do: only its members may.
func (v *Volume) makeFor(place, p string, create func(p string) error) error {
	if len(place) <= len(v.opts.Top) {
		return create(p)
	}
	folder, _ := split(place)
	in := v.inheritance(v.rel(folder))
	for !in.exists && len(folder) > len(v.opts.Top) { // what is made on the way passes the same on
		folder, _ = split(folder)
		in = v.inheritance(v.rel(folder))
	}
	if in == v.mount.Load().staging || strings.HasPrefix(v.rel(folder), Private+"/") {
		return create(p)
	}
	temp := join(folder, TempName())
	err := create(temp)
	if err == nil {
		if err = v.Rename(temp, p); err == nil {
			return nil
		}
		err = errors.Join(err, v.RemoveAll(temp))
	}
	if Crosses(err) || Absent(err) { // it will be copied there, or the folder has gone
		return create(p)
	}
	return err
}

// GroupAccess returns a file's uid, and whether its group may read and write it. For a
// folder, read means that the group may enter it.
func (v *Volume) GroupAccess(p string) (uid uint32, read, write bool, err error) {
	info, err := v.Stat(p)
	if err == nil && !info.Exists() {
		err = pathError("stat", p, unix.ENOENT)
	}
	bits := info.Mode >> 3
	// With an ACL, the mode's group bits are its mask, and the group has an entry of its own.
	const headerLen, entryLen, owningGroup = 4, 8, 0x04
	acl := attribute(v.opts.Path+"/"+v.rel(p), accessACL)
	for acl = acl[min(headerLen, len(acl)):]; len(acl) >= entryLen; acl = acl[entryLen:] {
		if binary.LittleEndian.Uint16(acl) == owningGroup {
			bits &= uint32(binary.LittleEndian.Uint16(acl[2:]))
		}
	}
	if info.IsFolder() {
		return info.UID, bits&unix.X_OK != 0, bits&unix.W_OK != 0, err
	}
	return info.UID, bits&unix.R_OK != 0, bits&unix.W_OK != 0, err
}
