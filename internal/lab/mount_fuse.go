package lab

import (
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// NewRcloneMount mounts the folder at url with "rclone mount" until the test ends, and returns
// where. Files are uploaded from its cache a moment after they are closed, so that editors work.
func NewRcloneMount(t testing.TB, url, user string) string {
	t.Helper()
	r, dir := NewRclone(t, url, user, "owncloud"), mountPoint(t)
	cmd := command(r.program, "--config=", "mount", "drive:", dir, "--vfs-cache-mode=writes", "--vfs-write-back=1s", "--cache-dir="+r.home)
	cmd.Env = slices.Concat(clientCommand(t, r.home, r.program).Env, r.settings)
	awaitMount(t, Start(t, cmd), dir)
	return dir
}

// Fuse shows the folder that gvfs has mounted to programs that know only paths, until the test ends, and returns where.
func (g *Gio) Fuse() string {
	g.t.Helper()
	program, dir := Need(g.t, "/usr/libexec/gvfsd-fuse", "gvfs-fuse"), mountPoint(g.t)
	cmd := command(program, dir, "-f")
	cmd.Env = clientCommand(g.t, g.home, program).Env
	cmd.Env = append(cmd.Env, "DBUS_SESSION_BUS_ADDRESS="+g.bus(), "XDG_RUNTIME_DIR="+g.home)
	process := Start(g.t, cmd)
	awaitMount(g.t, process, dir)
	for began := time.Now(); time.Since(began) < patience; time.Sleep(20 * time.Millisecond) {
		if entries, _ := os.ReadDir(dir); len(entries) > 0 {
			// gvfs mounts the topmost folder that speaks WebDAV, and puts its path in the name.
			_, prefix, _ := strings.Cut(entries[0].Name(), ",prefix=")
			prefix, _ = url.PathUnescape(prefix)
			return filepath.Join(dir, entries[0].Name(), strings.TrimPrefix(g.location.Path, prefix))
		}
	}
	g.t.Fatalf("gvfsd-fuse shows no mount:\n%s", process.Log())
	return ""
}

// mountPoint is apart from every folder that is removed with all that is in it, in case a mount cannot be ended.
func mountPoint(t testing.TB) string {
	t.Helper()
	NeedRoot(t, "it mounts a file system")
	if _, err := os.Stat("/dev/fuse"); err != nil {
		unmet(t, "this test needs FUSE: "+err.Error())
	}
	dir, err := os.MkdirTemp("", "mount")
	must(t, err)
	t.Cleanup(func() { _ = os.Remove(dir) })
	return dir
}

// awaitMount waits until a process has mounted something at dir, and unmounts that when the test ends.
func awaitMount(t testing.TB, p *Process, dir string) {
	t.Helper()
	Need(t, "fusermount3", "fuse3")
	t.Cleanup(func() { _ = run(command("umount", "--internal-only", "--lazy", dir), "") })
	for began := time.Now(); time.Since(began) < patience; time.Sleep(20 * time.Millisecond) {
		if mounts, _ := os.ReadFile("/proc/self/mounts"); strings.Contains(string(mounts), " "+dir+" ") {
			return
		}
		select {
		case <-p.done:
			t.Fatalf("%s has ended:\n%s", p.cmd.Path, p.Log())
		default:
		}
	}
	t.Fatalf("%s has mounted nothing:\n%s", p.cmd.Path, p.Log())
}

// Shell runs a script in a folder, as a person with an empty home would, and returns all that it prints.
func Shell(t testing.TB, dir, script string) (string, error) {
	t.Helper()
	cmd := clientCommand(t, t.TempDir(), "sh", "-ec", `cd "$0"; `+script, dir)
	cmd.Env = append(cmd.Env, "QT_QPA_PLATFORM=offscreen", "GSETTINGS_BACKEND=memory")
	out, err := cmd.CombinedOutput()
	return string(out), err
}
