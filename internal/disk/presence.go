package disk

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"roledav/internal/kv"
)

// An outage does not wrap its cause, or a missing mark would pass for a missing file.
type outage struct {
	path  string // on disk
	cause error
}

func (e *outage) Error() string { return fmt.Sprintf("the storage at %s is away: %v", e.path, e.cause) }

func (e *outage) Is(target error) bool {
	return target == kv.ErrUnavailable || target == errSilent && errors.Is(e.cause, errSilent)
}

// Outage returns the error for a disk that cannot be reached at a path. It matches [kv.ErrUnavailable].
func (v *Volume) Outage(p string, cause error) error {
	return &outage{filepath.Join(v.opts.Path, v.rel(p)), cause}
}

var errSilent = errors.New("it does not answer")

const (
	// verifyEvery bounds how long a disk that has been unmounted, but still answers
	// through the descriptor that is open on it, stays in use.
	verifyEvery = 200 * time.Millisecond

	// patience is how long a disk may take to show its mark.
	patience = 10 * time.Second
)

var started = time.Now()

// clock is the machine's and not the store's, since disks come and go by it.
func clock() int64 { return int64(time.Since(started)) }

// A mount is what stays true of a storage until it is mounted again.
type mount struct {
	epoch          uint32
	device         uint64
	overlay        bool // copying a file up from a lower layer gives it a new birth time
	tellsOfChanges bool
	staging        inheritance
}

// Epoch names this copy of the storage. It comes from the identity of the mark, so it
// changes when tar or rsync has made every file anew. Identities of different epochs
// say nothing about each other. It is 0 where files have no identities.
func (v *Volume) Epoch() uint32 { return v.mount.Load().epoch }

// TellsOfChanges reports whether the file system is known to keep its folders' ctime. Network and FUSE ones may not.
func (v *Volume) TellsOfChanges() bool { return v.mount.Load().tellsOfChanges }

// Device returns the number of the device that the mark is on, in this mount.
func (v *Volume) Device() uint64 { return v.mount.Load().device }

func (v *Volume) away() error {
	if err := v.outage.Load(); err != nil {
		return err
	}
	return nil
}

// Ready is like [Volume.Verify], but trusts a recent yes, so it costs most calls nothing.
func (v *Volume) Ready() error {
	if v.outage.Load() == nil {
		if last, now := v.verified.Load(), clock(); now-last < int64(verifyEvery) || !v.verified.CompareAndSwap(last, now) {
			return nil
		}
	}
	return v.Verify()
}

// Verify reports whether the storage is at its path now. If it has been mounted
// again, the volume goes on with the new mount.
func (v *Volume) Verify() error {
	if err := v.away(); errors.Is(err, errSilent) {
		return err
	}
	done := make(chan error, 1)
	go func() { done <- v.reopen(); close(done) }()
	select {
	case err := <-done:
		return err
	case <-time.After(patience):
	}
	err := v.setOutage(errSilent)
	go func() {
		for range done { // that answer is too late to count
		}
		_ = v.reopen() // which ends the outage, or names its cause
	}()
	return err
}

func (v *Volume) reopen() error {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.closed {
		return fs.ErrClosed
	}
	fd, err := unix.Open(v.opts.Path, ForListing|unix.O_CLOEXEC, 0)
	if err == nil {
		err = errors.Join(v.attach(fd), unix.Close(fd))
	}
	if err != nil {
		err = v.setOutage(err)
		// Let go of the old mount, so that its disk can be released.
		if nothing, failed := unix.Eventfd(0, unix.EFD_CLOEXEC); failed == nil {
			_ = unix.Dup3(nothing, v.fd, unix.O_CLOEXEC)
			unix.Close(nothing)
		}
		return err
	}
	v.verified.Store(clock())
	if v.outage.Swap(nil) != nil {
		v.opts.Log.Info("a storage is back", "storage", v.opts.Path)
	}
	return nil
}

func (v *Volume) setOutage(cause error) error {
	err := &outage{v.opts.Path, cause}
	if v.outage.Swap(err) == nil {
		v.opts.Log.Error("a storage is away: requests for it get 503 until it is back", "storage", v.opts.Path, "error", cause)
	}
	return err
}

// attach makes an open folder the top of the volume, if it is the storage.
func (v *Volume) attach(top int) error {
	var st unix.Statfs_t
	if err := unix.Fstatfs(top, &st); err != nil {
		return err
	}
	const zfs = 0x2fc12fc1
	kind := uint32(st.Type)
	m := &mount{
		overlay:        kind == unix.OVERLAYFS_SUPER_MAGIC,
		tellsOfChanges: slices.Contains([]uint32{unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.TMPFS_MAGIC, zfs}, kind),
	}
	anchor := markName
	if v.opts.Mark == "" {
		if anchor = ""; isEmpty(top, ".") {
			return errors.New("it is empty, and has no mark")
		}
	} else if mark, err := readMark(top); err != nil {
		return fmt.Errorf("it has lost its mark: %w", err)
	} else if mark != v.opts.Mark {
		return errors.New("it has the mark of another storage")
	}
	var info Info
	err := m.stat(top, anchor, &info)
	if err == nil {
		err = unix.Dup3(top, v.fd, unix.O_CLOEXEC)
	}
	if err != nil {
		return err
	}
	if v.opts.Mark != "" {
		v.remakeFolders()
	}
	numbers := binary.AppendVarint(binary.AppendUvarint(nil, info.Identity.Inode), info.Identity.Born)
	m.device = info.Device
	m.staging = v.inheritance(Private + "/staging")
	if inodesLast(kind, top, anchor, info.Identity.Inode) {
		m.epoch = max(crc32.ChecksumIEEE(numbers), 1)
	}
	v.mount.Store(m)
	return nil
}

// inodesLast reports whether a file keeps its inode number. Some file systems make one up
// at each look-up. A FUSE daemon that does shows it: its listings have other numbers.
func inodesLast(kind uint32, top int, anchor string, inode uint64) bool {
	if kind != unix.FUSE_SUPER_MAGIC {
		return kind != unix.MSDOS_SUPER_MAGIC && kind != unix.EXFAT_SUPER_MAGIC
	}
	folder, name := split(anchor)
	fd, err := openBeneath(top, cmp.Or(folder, "."), ForListing)
	if err != nil {
		return false
	}
	defer unix.Close(fd)
	listed := false
	_ = readEntries(fd, func(entry []byte, _ byte, number uint64) bool { // in doubt, they do not
		listed = string(entry) == name && number == inode
		return !listed
	})
	return listed
}

// readError explains the error of a call that only reads. A missing name is common,
// so it costs no look at the mark: who misses a file that should be there calls [Volume.Verify].
func (v *Volume) readError(op, p string, err error) error {
	if err == nil || Absent(err) && v.outage.Load() == nil {
		return pathError(op, p, err)
	}
	return v.ChangeError(op, p, err)
}

// disconnected lists what a network or FUSE mount answers once its other end has gone.
var disconnected = []error{
	unix.ENOTCONN, unix.ECONNABORTED, unix.ECONNREFUSED, unix.ECONNRESET, unix.ESTALE,
	unix.EHOSTDOWN, unix.EHOSTUNREACH, unix.ETIMEDOUT, unix.ESHUTDOWN, unix.ENODEV,
}

// ChangeError explains the error of a call that changes the storage: it may have gone.
func (v *Volume) ChangeError(op, p string, err error) error {
	if err == nil || errors.Is(err, unix.EISDIR) || errors.Is(err, unix.EEXIST) {
		return pathError(op, p, err)
	}
	if away := v.Verify(); away != nil {
		return away
	}
	if slices.ContainsFunc(disconnected, func(kind error) bool { return errors.Is(err, kind) }) {
		return v.Outage(p, err) // a mount inside the storage
	}
	return pathError(op, p, err)
}
