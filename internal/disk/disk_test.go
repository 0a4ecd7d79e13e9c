package disk

import (
	"errors"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"roledav/internal/failpoint"
	"roledav/internal/lab"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, dir string) *Volume {
	t.Helper()
	mark, err := Prepare(dir, false)
	must(t, err)
	v, err := Open(Options{Path: dir, Mark: mark, NoSync: true, Log: slog.New(slog.DiscardHandler)})
	must(t, err)
	t.Cleanup(func() { v.Close() })
	return v
}

func sh(t testing.TB, dir, script string) string {
	t.Helper()
	cmd := exec.Command("sh", "-euc", script)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return string(out)
}

func TestANameThatCannotBeLookedUpIsNotFree(t *testing.T) {
	dir := t.TempDir()
	sh(t, dir, "echo new > a && echo kept > b")
	rename := func() error { return renameIfFree(unix.AT_FDCWD, dir+"/a", unix.AT_FDCWD, dir+"/b") }
	if err := rename(); !errors.Is(err, unix.EEXIST) {
		t.Errorf("a rename onto a file gives %v", err)
	}
	defer failpoint.Set(func(step string) error {
		if step == "lookup" {
			return unix.EIO
		}
		return nil
	})()
	if err := rename(); !errors.Is(err, unix.EIO) || sh(t, dir, "cat b") != "kept\n" {
		t.Errorf("after a failed look-up, the rename gives %v and leaves %q", err, sh(t, dir, "cat b"))
	}
}

func TestOneRefusalLeavesOpenat2On(t *testing.T) {
	if NoOpenat2.Load() {
		t.Skip("there is no openat2 here")
	}
	dir := lab.MountXFS(t)
	v := open(t, dir)
	sh(t, dir, "mkdir frozen && "+lab.Need(t, "chattr", "e2fsprogs")+" +i frozen")
	if _, err := v.Create("frozen/a"); !errors.Is(err, unix.EPERM) || NoOpenat2.Load() {
		t.Errorf("the error is %v; openat2 is off: %t", err, NoOpenat2.Load())
	}
}

// Each is compared with what the kernel gives a file or folder that is made there directly.
func TestWhatIsStagedInheritsFromItsFolder(t *testing.T) {
	lab.Need(t, "setfacl", "acl")
	lab.NeedRoot(t, "it gives folders to other groups")
	for _, top := range []string{"true", "chgrp 4141 . && chmod g+s . && setfacl -d -m u:4040:rw ."} {
		for _, folder := range []string{
			"true", "chgrp 4242 d && chmod 2770 d", "setfacl -d -m g:4343:r d", "chgrp 4242 d && chmod 2770 d && setfacl -d -m g:4343:rwx,o::r d",
			"chmod g-s d && setfacl -k d",
		} {
			dir := t.TempDir()
			sh(t, dir, top+" && mkdir d && "+folder)
			v := open(t, dir)
			for _, p := range []string{"file", "folder"} {
				staged := Private + "/staging/" + p
				if p == "folder" {
					must(t, errors.Join(v.MkdirFor("d/not/yet/there", staged), v.Mkdir("d/direct")))
				} else {
					f, err := v.CreateFor("d/file", staged)
					must(t, err)
					direct, err := v.Create("d/direct")
					must(t, errors.Join(err, f.Close(), direct.Close()))
				}
				must(t, v.Rename(staged, "d/"+p))
				show := func(p string) string { return sh(t, dir, "stat -c '%A %g' d/"+p+" && getfacl -nc d/"+p) }
				if got, want := show(p), show("direct"); got != want {
					t.Errorf("after %s and %s, the %s has\n%swant\n%s", top, folder, p, got, want)
				}
				must(t, v.RemoveAll("d/direct"))
			}
			if names := sh(t, dir, "ls -A d"); names != "file\nfolder\n" {
				t.Errorf("the folder holds %q", names)
			}
		}
	}
}

func TestGroupAccessLooksPastTheMask(t *testing.T) {
	lab.Need(t, "setfacl", "acl")
	dir := t.TempDir()
	v := open(t, dir)
	for script, want := range map[string][2]bool{
		"chmod 604 f": {}, "chmod 640 f": {true, false}, "chmod 660 f": {true, true},
		"chmod 600 f && setfacl -m u:7:rw f":                {},
		"chmod 640 f && setfacl -m u:7:rw f":                {true, false},
		"chmod 660 f && setfacl -m u:7:rw f && chmod g-w f": {true, false},
	} {
		sh(t, dir, "rm -f f && touch f && "+script)
		if uid, read, write, err := v.GroupAccess("f"); err != nil || int(uid) != os.Getuid() || [2]bool{read, write} != want {
			t.Errorf("after %s: uid %d, read %t, write %t, %v", script, uid, read, write, err)
		}
	}
}

func TestRemoveCopiedSparesWhatIsNew(t *testing.T) {
	for _, change := range []string{"echo more >> d/sub/b", "echo new > d/sub/c"} {
		dir := t.TempDir()
		v := open(t, dir)
		sh(t, dir, "mkdir -p d/sub && echo a > d/a && echo b > d/sub/b && echo z > d/z")
		must(t, Copy{From: v, To: v, Exact: true}.Run("d", "copy"))
		const show = "grep -r . d | sort"
		before := sh(t, dir, change+" && "+show)
		if v.RemoveCopied("d", v, "copy") == nil {
			t.Errorf("it goes through after %s", change)
		}
		must(t, v.PutBack("d", v, "copy"))
		if after := sh(t, dir, show); after != before {
			t.Errorf("after %s, there is\n%swant\n%s", change, after, before)
		}
	}
}

func TestInodesThatDoNotLastAreNotUsed(t *testing.T) {
	bound := t.TempDir()
	lab.MountFUSE(t, t.TempDir(), bound)
	for dir, want := range map[string]bool{t.TempDir(): true, bound: true, lab.MountExFAT(t): false} {
		if info, err := open(t, dir).Stat(Private); err != nil || (info.Identity != Identity{}) != want {
			t.Errorf("%s: the identity is %+v, %v", dir, info.Identity, err)
		}
	}
}

func TestTryLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(dir+"/file", nil, 0o600))
	for _, c := range []struct {
		path         string
		readOnly, ok bool
	}{{dir, false, true}, {dir, true, true}, {dir + "/a/b", false, true}, {dir + "/a", true, false}, {dir + "/file", false, false}, {"/proc/no/such", false, false}} {
		if err := Try(c.path, c.readOnly); (err == nil) != c.ok || err != nil && !strings.Contains(err.Error(), c.path) {
			t.Errorf("%+v gives %v", c, err)
		}
	}
	if left, _ := filepath.Glob(dir + "/*"); len(left) != 1 {
		t.Errorf("it leaves %q", left)
	}
}

func TestSameTime(t *testing.T) {
	original := time.Unix(100, 123456789)
	for nanos, want := range map[int64]bool{123456789: true, 123456700: true, 123000000: true, 0: true, 123456788: false, 1e9: false} {
		if SameTime(time.Unix(100, nanos), original) != want {
			t.Errorf("%d ns: want %t", nanos, want)
		}
	}
}
