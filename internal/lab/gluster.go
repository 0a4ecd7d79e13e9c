package lab

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// Gluster is one GlusterFS brick, served with no management daemon.
type Gluster struct{ port int }

const glusterBrick = `volume posix
	type storage/posix
	option directory %s
	option reserve 0
end-volume
volume locks
	type features/locks
	subvolumes posix
end-volume
volume brick
	type performance/io-threads
	subvolumes locks
end-volume
volume server
	type protocol/server
	option transport-type tcp
	option transport.address-family inet
	option transport.socket.bind-address 127.0.0.1
	option transport.socket.listen-port %d
	option rpc-auth-allow-insecure on
	option auth.addr.brick.allow 127.0.0.1
	subvolumes brick
end-volume
`

const glusterClient = `volume client
	type protocol/client
	option transport-type tcp
	option transport.address-family inet
	option remote-host 127.0.0.1
	option remote-port %d
	option remote-subvolume brick
end-volume
`

// NewGluster serves an empty brick until the test ends.
func NewGluster(t testing.TB) *Gluster {
	t.Helper()
	program := Need(t, "glusterfsd", "glusterfs-server")
	NeedRoot(t, "it mounts a file system")
	if _, err := os.Stat("/dev/fuse"); err != nil {
		unmet(t, "this test needs FUSE: "+err.Error())
	}
	g, dir := &Gluster{port: FreePort(t)}, t.TempDir()
	brick, conf := filepath.Join(dir, "brick"), filepath.Join(dir, "brick.vol")
	must(t, os.Mkdir(brick, 0o700))
	must(t, unix.Setxattr(brick, "trusted.glusterfs.volume-id", []byte(rand.Text()[:16]), 0))
	must(t, os.WriteFile(conf, fmt.Appendf(nil, glusterBrick, brick, g.port), 0o600))
	Start(t, command(program, "--no-daemon", "--volfile", conf, "--log-file", dir+"/log", "--log-level", "ERROR"), fmt.Sprint("127.0.0.1:", g.port))
	return g
}

// Mount returns a new mount, which has a kernel cache of its own as another machine's would.
// Options, such as "--entry-timeout=1", override those that turn that cache off.
func (g *Gluster) Mount(t testing.TB, options ...string) string {
	t.Helper()
	dir := t.TempDir()
	conf := filepath.Join(dir, "client.vol")
	must(t, os.WriteFile(conf, fmt.Appendf(nil, glusterClient, g.port), 0o600))
	at, err := os.MkdirTemp("", "gluster") // apart from dir, which is removed with all that is in it
	must(t, err)
	t.Cleanup(func() { _ = os.Remove(at) })
	args := []string{"--no-daemon", "--volfile", conf, "--log-file", dir + "/log", "--log-level", "ERROR", "--entry-timeout=0", "--negative-timeout=0", "--attribute-timeout=0"}
	Start(t, command(Need(t, "glusterfs", "glusterfs-client"), append(append(args, options...), at)...))
	t.Cleanup(func() { _ = unix.Unmount(at, unix.MNT_DETACH) }) // it may never have been mounted
	for began := time.Now(); ; time.Sleep(20 * time.Millisecond) {
		var st unix.Statfs_t
		if unix.Statfs(at, &st) == nil && st.Type == unix.FUSE_SUPER_MAGIC {
			return at
		} else if log, _ := os.ReadFile(dir + "/log"); time.Since(began) > patience {
			t.Fatalf("GlusterFS did not mount:\n%s", log)
		}
	}
}
