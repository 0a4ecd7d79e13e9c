package main

import (
	"encoding/gob"
	"net"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"roledav/internal/control"
	"roledav/internal/lab/drive"
)

func wantNoFiles(t *testing.T, pattern string) {
	t.Helper()
	if left, _ := filepath.Glob(pattern); left != nil {
		t.Errorf("left behind: %v", left)
	}
}

func TestAKilledBackupLeavesNothing(t *testing.T) {
	t.Parallel()
	d, folder := drive.Prepare(t, drive.SideBySide, drive.Options{Alone: true}), t.TempDir()
	probe, err := os.OpenFile(folder, os.O_WRONLY|unix.O_TMPFILE, 0o600)
	if err != nil {
		t.Skip("this file system has no O_TMPFILE:", err)
	}
	probe.Close()
	// A server that takes the command and never answers.
	must(t, os.MkdirAll(d.Config.StateDir, 0o700))
	silent, err := net.ListenUnix("unix", &net.UnixAddr{Name: filepath.Join(d.Config.StateDir, "control.sock")})
	must(t, err)
	defer silent.Close()
	must(t, silent.SetDeadline(time.Now().Add(time.Minute)))

	p := launch(t, in(t, d.Dir, "--config", d.ConfigFile, "backup", filepath.Join(folder, "records")))
	conn, err := silent.Accept()
	must(t, err)
	defer conn.Close()
	p.signal(syscall.SIGKILL)
	p.wantExit(-1)
	wantNoFiles(t, filepath.Join(folder, "*"))
}

func TestAServerKilledInARestoreLeavesNoCopy(t *testing.T) {
	t.Parallel()
	d := drive.Prepare(t, drive.SideBySide, drive.Options{Alone: true})
	p := serve(t, in(t, d.Dir, "--config", d.ConfigFile, "serve"))
	conn, err := net.Dial("unix", filepath.Join(d.Config.StateDir, "control.sock"))
	must(t, err)
	defer conn.Close()
	must(t, gob.NewEncoder(conn).Encode(control.Request{Command: "restore", Path: "records", Size: 16 << 20}))
	_, err = conn.Write(make([]byte, 8<<20)) // more than a socket holds, so the server is copying
	must(t, err)
	p.signal(syscall.SIGKILL)
	p.wantExit(-1)
	wantNoFiles(t, filepath.Join(d.Config.StateDir, "restore-*"))
}
