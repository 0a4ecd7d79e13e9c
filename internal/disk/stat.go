package disk

import (
	"bytes"
	"encoding/binary"
	"errors"
	"strings"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// An Identity tells a file or folder from another that has taken its name. It holds
// no device number, which differs from one mount or machine to the next.
type Identity struct {
	Inode uint64
	Born  int64  // in nanoseconds; 0 if the file system does not say
	Epoch uint32 // see [Volume.Epoch]; 0 if the identity is unknown
	Mount bool   // a file system is mounted here
}

// Same reports whether two identities of one epoch are those of one file.
func (id Identity) Same(other Identity) bool {
	return id.Inode == other.Inode && (id.Born == other.Born || id.Born == 0 || other.Born == 0)
}

// An Info is what the disk has at a path. The zero Info is nothing.
type Info struct {
	Identity Identity
	Size     int64
	Modified time.Time
	Changed  int64 // the ctime, in nanoseconds
	Device   uint64
	UID, GID uint32
	Mode     uint32
}

// Exists reports whether anything has the name.
func (i *Info) Exists() bool { return i.Mode != 0 }

// IsFolder reports whether it is a folder.
func (i *Info) IsFolder() bool { return i.Mode&unix.S_IFMT == unix.S_IFDIR }

// IsFile reports whether it is a regular file.
func (i *Info) IsFile() bool { return i.Mode&unix.S_IFMT == unix.S_IFREG }

// Stat returns what is at a path, which may be nothing.
func (v *Volume) Stat(p string) (Info, error) {
	fd, err := v.OpenFD(p, unix.O_PATH)
	if Absent(err) {
		return Info{}, nil
	} else if err != nil {
		return Info{}, err
	}
	defer unix.Close(fd)
	return v.StatFD(fd, p)
}

// StatFD is like [Volume.Stat] for the open file at p.
func (v *Volume) StatFD(fd int, p string) (info Info, err error) {
	err = v.stat(fd, "", p, &info)
	return info, err
}

// StatIn is like [Volume.StatFD] if the folder that holds p, which is not the top of the tree, is open. A listing calls it for each file, so it fills in an Info.
func (v *Volume) StatIn(dir int, folder, p string, info *Info) error {
	return v.stat(dir, p[len(folder)+1:], p, info)
}

func (v *Volume) stat(dir int, name, p string, info *Info) error {
	err := v.mount.Load().stat(dir, name, info)
	if info.Identity.Epoch == 0 {
		info.Identity = Identity{}
	}
	if err == nil {
		return nil
	}
	return v.readError("stat", p, err)
}

func (m *mount) stat(dir int, name string, info *Info) error {
	const flags = unix.AT_EMPTY_PATH | unix.AT_SYMLINK_NOFOLLOW | unix.AT_NO_AUTOMOUNT
	if noStatx {
		var st unix.Stat_t
		err := unix.Fstatat(dir, name, &st, flags)
		*info = Info{
			Identity: Identity{Inode: st.Ino, Epoch: m.epoch}, Size: st.Size, Modified: time.Unix(st.Mtim.Unix()), Changed: st.Ctim.Nano(),
			Device: st.Dev, UID: st.Uid, GID: st.Gid, Mode: st.Mode,
		}
		return err
	}
	var st unix.Statx_t
	if err := statx(dir, name, flags, &st); err != nil {
		*info = Info{}
		return err
	}
	info.Identity = Identity{Inode: st.Ino, Epoch: m.epoch, Mount: st.Attributes&unix.STATX_ATTR_MOUNT_ROOT != 0}
	if st.Mask&unix.STATX_BTIME != 0 && !m.overlay {
		info.Identity.Born = st.Btime.Sec*1e9 + int64(st.Btime.Nsec)
	}
	info.Size, info.Modified, info.Changed = int64(st.Size), time.Unix(st.Mtime.Sec, int64(st.Mtime.Nsec)), st.Ctime.Sec*1e9+int64(st.Ctime.Nsec)
	info.Device, info.UID, info.GID, info.Mode = unix.Mkdev(st.Dev_major, st.Dev_minor), st.Uid, st.Gid, uint32(st.Mode)
	return nil
}

// statx spares a listing the copy that [unix.Statx] allocates of each name.
func statx(dir int, name string, flags int, st *unix.Statx_t) error {
	const wanted = unix.STATX_BASIC_STATS | unix.STATX_BTIME
	var text [64]byte
	if len(name) >= len(text) || strings.IndexByte(name, 0) >= 0 {
		return unix.Statx(dir, name, flags, wanted, st)
	}
	copy(text[:], name)
	_, _, errno := unix.Syscall6(unix.SYS_STATX, uintptr(dir), uintptr(unsafe.Pointer(&text)), uintptr(flags), wanted, uintptr(unsafe.Pointer(st)), 0)
	if errno != 0 {
		return errno
	}
	return nil
}

var direntBuffers = sync.Pool{New: func() any { return new([32 << 10]byte) }}

// ReadNames calls found with the name and type of each entry of an open folder, until
// it returns false. The name is valid only during the call.
func (v *Volume) ReadNames(fd int, folder string, found func(name []byte, kind byte) bool) error {
	return v.readError("list", folder, readNames(fd, found))
}

func readNames(fd int, found func(name []byte, kind byte) bool) error {
	return readEntries(fd, func(name []byte, kind byte, _ uint64) bool { return found(name, kind) })
}

func readEntries(fd int, found func(name []byte, kind byte, inode uint64) bool) error {
	// The layout of struct linux_dirent64.
	const lengthAt, kindAt, nameAt = 16, 18, 19
	buf := direntBuffers.Get().(*[32 << 10]byte)
	defer direntBuffers.Put(buf)
	for {
		n, err := unix.Getdents(fd, buf[:])
		if errors.Is(err, unix.EINTR) {
			continue
		} else if n <= 0 {
			return err
		}
		for b := buf[:n]; len(b) > 0; {
			length := binary.NativeEndian.Uint16(b[lengthAt:])
			name := b[nameAt:length]
			name = name[:bytes.IndexByte(name, 0)]
			if string(name) != "." && string(name) != ".." && !found(name, b[kindAt], binary.NativeEndian.Uint64(b)) {
				return nil
			}
			b = b[length:]
		}
	}
}

// Names returns all that a folder holds, served or not.
func (v *Volume) Names(folder string) (names []string, err error) {
	fd, err := v.OpenFD(folder, ForListing)
	if err != nil {
		return nil, err
	}
	defer unix.Close(fd)
	err = v.ReadNames(fd, folder, func(name []byte, _ byte) bool {
		names = append(names, string(name))
		return true
	})
	return names, err
}

// IsEmpty reports whether a folder can be read and holds nothing.
func (v *Volume) IsEmpty(folder string) bool { return isEmpty(v.fd, v.rel(folder)) }

func isEmpty(dir int, rel string) bool {
	fd, err := openBeneath(dir, rel, ForListing)
	if err != nil {
		return false
	}
	defer unix.Close(fd)
	empty := true
	err = readNames(fd, func([]byte, byte) bool {
		empty = false
		return false
	})
	return empty && err == nil
}
