package e2e

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

var powerCuts = flag.Int("power-cuts", 5, "how often TestPowerCutUnderWriters drops what is not synced")

// A loopDisk is a small ext4 file system in a file.
type loopDisk struct {
	t   *testing.T
	dir string
}

func newLoopDisk(t *testing.T, dir string) loopDisk {
	lab.NeedRoot(t, "it mounts file systems")
	if _, err := os.Stat("/dev/loop-control"); err != nil {
		t.Skip("this machine has no loop devices")
	}
	disk := loopDisk{t, dir}
	disk.run(lab.Need(t, "mkfs.ext4", "e2fsprogs"), "-q", dir+".img", "64M")
	if err := os.Mkdir(dir, 0o700); err != nil {
		t.Fatal(err)
	}
	disk.mount()
	t.Cleanup(func() { _ = unix.Unmount(dir, unix.MNT_DETACH) })
	return disk
}

func (l loopDisk) run(program string, args ...string) {
	if out, err := exec.Command(program, args...).CombinedOutput(); err != nil {
		l.t.Fatalf("%s %q: %v\n%s", program, args, err, out)
	}
}

func (l loopDisk) mount() { l.run("mount", "-o", "loop", l.dir+".img", l.dir) }

// cut stops the file system dead: neither its cache nor its journal is written out.
func (l loopDisk) cut() {
	const shutdown, noLogFlush = 0x8004587d, 2 // FS_IOC_SHUTDOWN, FS_SHUTDOWN_FLAGS_NOLOGFLUSH
	fd, err := unix.Open(l.dir, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		l.t.Fatal(err)
	}
	defer unix.Close(fd)
	// On a bare mount point, the call would stop the machine's own disk.
	var here, above unix.Stat_t
	if unix.Fstat(fd, &here) != nil || unix.Stat(filepath.Dir(l.dir), &above) != nil || here.Dev == above.Dev {
		l.t.Fatalf("%s is not mounted", l.dir)
	}
	if err := unix.IoctlSetPointerInt(fd, shutdown, noLogFlush); err != nil {
		l.t.Fatal("stop the file system:", err)
	}
}

// The records and each storage have a disk of their own. On one, a sync of the
// records would flush the journal, and so cover for a missing sync of a folder.
func TestPowerCutUnderWriters(t *testing.T) {
	// Not parallel: a program that another test is starting holds this process's open files for a moment, and would keep a disk busy.
	lab.OnlyAlone(t, "the power is cut to the disk of records.db")
	data := t.TempDir()
	disks := []loopDisk{newLoopDisk(t, data+"/state"), newLoopDisk(t, data+"/files"), newLoopDisk(t, data+"/far")}
	cut := func() {
		for _, disk := range disks {
			disk.cut()
		}
		for _, disk := range disks {
			disk.run("umount", disk.dir)
			disk.mount()
		}
	}
	if err := os.WriteFile(data+"/files/unsynced", []byte("x"), 0o600); err != nil {
		t.Fatal(err)
	}
	cut()
	if kept, _ := os.ReadFile(data + "/files/unsynced"); len(kept) > 0 {
		t.Fatal("a write that was never synced outlasts the cut")
	}
	_ = os.Remove(data + "/files/unsynced") // its name alone may have reached the journal
	killUnderWriters(t, drive.Prepare(t, durableConfig(data), drive.Options{}), *powerCuts, cut)
}
