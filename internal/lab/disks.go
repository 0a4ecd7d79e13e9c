package lab

import (
	"os"
	"path/filepath"
	"testing"
)

// mount runs a program that mounts something at dir, until the end of the test.
func mount(t testing.TB, dir, program string, args ...string) {
	t.Helper()
	NeedRoot(t, "it mounts a file system")
	must(t, os.MkdirAll(dir, 0o750))
	must(t, run(command(program, append(args, dir)...), ""))
	t.Cleanup(func() { _ = run(command("umount", "--lazy", dir), "") }) // the test may have done that
}

// Unmount detaches a mount even if it is in use, as an administrator does with one that hangs.
func Unmount(t testing.TB, dir string) {
	t.Helper()
	must(t, run(command("umount", "--lazy", dir), ""))
}

func mountImage(t testing.TB, format string, size int64) string {
	t.Helper()
	NeedRoot(t, "it mounts a file system")
	home, err := os.MkdirTemp("/dev/shm", "roledav-image-") // where syncs cost nothing
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(home) })
	image, dir := filepath.Join(home, "image"), filepath.Join(t.TempDir(), "disk")
	must(t, os.WriteFile(image, nil, 0o600))
	must(t, os.Truncate(image, size))
	must(t, run(command(format, "-q", image), ""))
	mount(t, dir, "mount", "-o", "loop", image)
	return dir
}

// MountBtrfs returns the top of an empty Btrfs.
func MountBtrfs(t testing.TB) string {
	t.Helper()
	return mountImage(t, Need(t, "mkfs.btrfs", "btrfs-progs"), 512<<20)
}

// Btrfs runs the command of that name.
func Btrfs(t testing.TB, args ...string) {
	t.Helper()
	must(t, run(command(Need(t, "btrfs", "btrfs-progs"), args...), ""))
}

// MountXFS returns the top of an empty XFS.
func MountXFS(t testing.TB) string {
	t.Helper()
	return mountImage(t, Need(t, "mkfs.xfs", "xfsprogs"), 320<<20)
}

// MakeProject makes a folder on XFS the top of a project, as a project quota needs. No rename leads into it.
func MakeProject(t testing.TB, dir, id string) {
	t.Helper()
	must(t, run(command(Need(t, "xfs_io", "xfsprogs"), "-c", "chproj "+id, "-c", "chattr +P", dir), ""))
}

// MountFUSE shows the folder from at dir, through bindfs.
func MountFUSE(t testing.TB, from, dir string) {
	t.Helper()
	mount(t, dir, Need(t, "bindfs", "bindfs"), from)
}

// MountBind shows the folder from at dir, as a mount of its own.
func MountBind(t testing.TB, from, dir string) {
	t.Helper()
	mount(t, dir, "mount", "--bind", from)
}

// MountMergerfs joins two folders at dir. A new file goes to a branch that has its folder.
func MountMergerfs(t testing.TB, one, other, dir string) {
	t.Helper()
	mount(t, dir, Need(t, "mergerfs", "mergerfs"), "-o", "category.create=epff,use_ino,minfreespace=0,nonempty", one+":"+other)
}

// MountOverlay shows the folder lower at dir, as a lower layer whose folders cannot be renamed.
func MountOverlay(t testing.TB, lower, dir string) {
	t.Helper()
	upper, work := t.TempDir(), t.TempDir()
	mount(t, dir, "mount", "-t", "overlay", "-o", "redirect_dir=nofollow,lowerdir="+lower+",upperdir="+upper+",workdir="+work, "overlay")
}
