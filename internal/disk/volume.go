// Package disk makes the system calls on one storage, and knows whether that
// storage is there. It knows nothing of records, transactions or permissions.
//
// No call follows a symlink, in any part of a path. That is why a [Volume] is not an
// [os.Root], which follows those that stay inside, and so could lead from one domain
// into another. Paths are counted from the top of the tree, with no slash at either end.
package disk

import (
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

const (
	// Private is the folder at the top of each storage that is never served.
	Private = ".roledav"

	fileMode   = 0o660
	folderMode = 0o770
)

// Options say which storage to open.
type Options struct {
	Path     string // on disk
	Top      string // where it appears in the tree
	Mark     string // from [Prepare]
	ReadOnly bool
	NoSync   bool
	Log      *slog.Logger
}

// A Volume is an open storage. It is safe for concurrent use.
type Volume struct {
	opts Options
	fd   int // its number stays, whichever mount it is open on

	mount    atomic.Pointer[mount]
	outage   atomic.Pointer[outage]
	verified atomic.Int64 // when, by [clock]

	mu     sync.Mutex // one look at the mark at a time
	closed bool
}

// Open opens a storage.
func Open(opts Options) (*Volume, error) {
	fd, err := unix.Open(opts.Path, ForListing|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	v := &Volume{opts: opts, fd: fd}
	v.mount.Store(new(mount))
	_ = v.Verify() // whoever uses the volume gets the answer
	return v, nil
}

// Close closes the storage.
func (v *Volume) Close() error {
	closeFD := func() error {
		v.mu.Lock()
		defer v.mu.Unlock()
		v.closed = true
		return unix.Close(v.fd)
	}
	if errors.Is(v.away(), errSilent) {
		go func() { _ = closeFD() }() // a disk that hangs must not hold up the stop
		return nil
	}
	return closeFD()
}

// NoOpenat2 is set on kernels before 5.6, and under sandboxes that filter the call.
var NoOpenat2 atomic.Bool

// noStatx is the same for kernels before 4.11.
var noStatx bool

// These calls name no file, so no file system has a say in their answers. On a real
// path, EPERM may come from an immutable folder or a FUSE daemon.
func init() {
	filtered := func(err error) bool { return errors.Is(err, unix.ENOSYS) || errors.Is(err, unix.EPERM) }
	_, err := unix.Openat2(-1, "", new(unix.OpenHow))
	NoOpenat2.Store(filtered(err))
	noStatx = filtered(unix.Statx(-1, "", 0, 0, new(unix.Statx_t)))
}

// The ways to open a path.
const (
	ForReading = unix.O_RDONLY | unix.O_NONBLOCK | unix.O_NOCTTY // a pipe that has taken a file's place must not hang the call
	ForListing = unix.O_RDONLY | unix.O_DIRECTORY

	forNames = unix.O_PATH | unix.O_DIRECTORY
)

// rel returns a path as counted from the top of the storage.
func (v *Volume) rel(p string) string {
	if rel := strings.TrimPrefix(p[len(v.opts.Top):], "/"); rel != "" {
		return rel
	}
	return "."
}

func split(p string) (folder, name string) {
	i := strings.LastIndexByte(p, '/')
	return p[:max(i, 0)], p[i+1:]
}

func join(folder, name string) string {
	if folder == "" || name == "" {
		return folder + name
	}
	return folder + "/" + name
}

// OpenFD opens a path. The caller closes the descriptor.
func (v *Volume) OpenFD(p string, flags int) (int, error) {
	if err := v.Ready(); err != nil {
		return -1, err
	}
	fd, err := openBeneath(v.fd, v.rel(p), flags)
	return fd, v.readError("open", p, err)
}

// OpenFile opens a file for reading.
func (v *Volume) OpenFile(p string) (*os.File, error) {
	fd, err := v.OpenFD(p, ForReading)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), p), nil
}

func openBeneath(dir int, rel string, flags int) (fd int, err error) {
	flags |= unix.O_CLOEXEC | unix.O_NOFOLLOW
	how := unix.OpenHow{Flags: uint64(flags), Resolve: unix.RESOLVE_BENEATH | unix.RESOLVE_NO_SYMLINKS}
	if flags&unix.O_CREAT != 0 {
		how.Mode = fileMode
	}
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		if NoOpenat2.Load() || len(rel) >= unix.PathMax {
			fd, err = openByName(dir, rel, flags)
		} else {
			fd, err = unix.Openat2(dir, rel, &how)
		}
	}
	return fd, err
}

func openByName(dir int, rel string, flags int) (int, error) {
	name, rest, deeper := strings.Cut(rel, "/")
	if !deeper {
		return unix.Openat(dir, name, flags, fileMode)
	}
	next, err := unix.Openat(dir, name, forNames|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err != nil {
		return -1, err
	}
	defer unix.Close(next)
	return openByName(next, rest, flags)
}

func pathError(op, p string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: p, Err: err}
}

// Absent reports whether an error means that nothing servable is at a path.
func Absent(err error) bool {
	return errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ENOTDIR) || errors.Is(err, unix.ELOOP)
}

// Space returns the free and the total bytes of the storage's disk.
func (v *Volume) Space() (free, total int64, err error) {
	var st unix.Statfs_t
	if err = v.Ready(); err == nil {
		err = v.readError("statfs", v.opts.Top, unix.Fstatfs(v.fd, &st))
	}
	return int64(st.Bavail) * st.Bsize, int64(st.Blocks) * st.Bsize, err
}

// MayFill reports whether this process may list a folder and add to it.
func (v *Volume) MayFill(folder string) bool {
	return unix.Faccessat(v.fd, v.rel(folder), unix.R_OK|unix.W_OK|unix.X_OK, 0) == nil
}
