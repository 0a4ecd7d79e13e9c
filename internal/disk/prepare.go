package disk

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// A mark is a random text that a storage and the records both hold. It tells a
// disk that failed to mount from an empty one.
const markName = Private + "/mark"

// ownFolders lie beside the mark.
var ownFolders = [...]string{"staging", "trash", "versions", "uploads"}

// MarkFile returns where the storage at a path has its mark.
func MarkFile(path string) string { return filepath.Join(path, markName) }

// Mark returns the mark of the storage at a path. One that cannot be read counts as missing.
func Mark(path string) string {
	text, _ := os.ReadFile(MarkFile(path))
	return strings.TrimSpace(string(text))
}

func readMark(top int) (string, error) {
	fd, err := unix.Openat(top, markName, ForReading|unix.O_CLOEXEC, 0)
	if err != nil {
		return "", err
	}
	defer unix.Close(fd)
	var text [256]byte
	n, err := unix.Read(fd, text[:])
	return strings.TrimSpace(string(text[:max(n, 0)])), err
}

// Prepare makes a storage's folders, and returns its mark, which it makes if there is
// none. A read-only storage gets a mark only if it exists and its disk allows it.
func Prepare(path string, readOnly bool) (mark string, err error) {
	mark = Mark(path)
	own := filepath.Join(path, Private)
	if !readOnly {
		if err := makeFolders(path, folderMode); err != nil {
			return "", err
		}
	}
	if err := os.Mkdir(own, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		if readOnly {
			return mark, nil
		}
		return "", err
	}
	for _, name := range ownFolders {
		if err := makeFolders(filepath.Join(own, name), 0o700); err != nil && !readOnly {
			return "", err
		}
	}
	if mark != "" {
		return mark, nil
	}
	mark = rand.Text()
	f, err := os.OpenFile(MarkFile(path), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil && readOnly {
		return "", nil
	} else if err != nil {
		return "", err
	}
	_, err = f.WriteString(mark + "\n")
	return mark, errors.Join(err, f.Sync(), f.Close(), SyncFolders(own))
}

// remakeFolders puts back the own folders that a script has removed, as those do that clear
// away empty ones. If it cannot, reading goes on, and whoever needs the folder meets the error.
func (v *Volume) remakeFolders() {
	for _, name := range ownFolders {
		rel := Private + "/" + name
		if v.opts.ReadOnly || !errors.Is(unix.Fstatat(v.fd, rel, new(unix.Stat_t), unix.AT_SYMLINK_NOFOLLOW), unix.ENOENT) {
			continue
		}
		if unix.Mkdirat(v.fd, rel, 0o700) != nil {
			continue
		}
		v.opts.Log.Warn("a folder that roledav needs was missing, and has been made again", "path", filepath.Join(v.opts.Path, rel))
		if err := SyncFolders(filepath.Join(v.opts.Path, Private)); err != nil {
			v.opts.Log.Warn("that folder could not be synced", "error", err)
		}
	}
}

// makeFolders waits for a folder that another server is making. GlusterFS refuses the name before it shows the folder.
func makeFolders(path string, mode fs.FileMode) error {
	for tries := 1; ; tries++ {
		if err := os.MkdirAll(path, mode); !errors.Is(err, fs.ErrExist) || tries == 40 {
			return err
		}
		time.Sleep(50 * time.Millisecond)
	}
}

// SyncFolders makes a new folder durable, with those above it that may be new too.
func SyncFolders(dir string) error {
	dir, err := filepath.Abs(dir)
	for ; err == nil && dir != "/"; dir = filepath.Dir(dir) {
		f, openErr := os.Open(dir)
		if openErr != nil {
			return nil // not ours, so not new
		}
		if err = f.Sync(); errors.Is(err, unix.EINVAL) || errors.Is(err, unix.EROFS) {
			err = nil
		}
		f.Close()
	}
	return err
}

// Try reports whether this process could use a folder as a storage, making it if need
// be. It leaves nothing behind.
func Try(path string, readOnly bool) error {
	fd, err := unix.Open(path, ForListing|unix.O_CLOEXEC, 0)
	if err == nil {
		err = errors.Join(readNames(fd, func([]byte, byte) bool { return false }), unix.Close(fd))
	}
	if readOnly || err != nil && !errors.Is(err, unix.ENOENT) {
		return pathError("open", path, err)
	}
	// Only a real attempt tells: access(2) says yes to root, whatever the file system would do.
	dir := filepath.Join(path, Private)
	for _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) && dir != filepath.Dir(dir); _, err = os.Stat(dir) {
		dir = filepath.Dir(dir)
	}
	trial := filepath.Join(dir, TempName())
	if err := unix.Mkdir(trial, 0o700); err != nil {
		return fmt.Errorf("%s: nothing can be made in %s: %w", path, dir, err)
	}
	return os.Remove(trial)
}
