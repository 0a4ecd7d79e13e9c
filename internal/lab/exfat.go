package lab

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// MountExFAT returns the top of an empty disk that ignores letter case, until the end of the test.
func MountExFAT(t testing.TB) string {
	t.Helper()
	format, mount := Need(t, "mkfs.exfat", "exfatprogs"), Need(t, "mount.exfat-fuse", "exfat-fuse")
	NeedRoot(t, "it mounts a file system")
	home := t.TempDir()
	image, dir := filepath.Join(home, "image"), filepath.Join(home, "disk")
	must(t, os.Mkdir(dir, 0o700))
	must(t, os.WriteFile(image, nil, 0o600))
	must(t, os.Truncate(image, 32<<20))
	must(t, run(command(format, image), ""))
	out, err := command(Need(t, "losetup", "mount"), "--find", "--show", image).Output()
	if err != nil {
		unmet(t, "this test needs a loop device: "+err.Error())
	}
	device := strings.TrimSpace(string(out))
	t.Cleanup(func() { must(t, run(command(Need(t, "losetup", "mount"), "--detach", device), "")) })
	must(t, run(command(mount, device, dir), ""))
	t.Cleanup(func() { must(t, run(command("umount", "--lazy", dir), "")) })
	return dir
}
