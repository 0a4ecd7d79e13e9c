package e2e

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// smallDrive has its files and its records on one disk of 4 MiB.
func smallDrive(t *testing.T) (d *drive.Drive, disk string) {
	lab.OnlyAlone(t, "the records share a disk with the files")
	lab.NeedRoot(t, "it mounts a small tmpfs")
	disk = t.TempDir()
	if err := syscall.Mount("tmpfs", disk, "tmpfs", 0, "size=4m"); errors.Is(err, syscall.EPERM) && os.Getenv("CI") != "true" {
		t.Skip("this root may not mount a tmpfs")
	} else if err != nil {
		t.Fatal("mount a tmpfs:", err)
	}
	t.Cleanup(func() { _ = syscall.Unmount(disk, syscall.MNT_DETACH) })
	return drive.Start(t, durableConfig(disk), drive.Options{}), disk
}

func wantNoDebris(t *testing.T, d *drive.Drive) {
	t.Helper()
	if left, findings := d.DiskNames(".roledav/staging"), d.Findings(); len(left)+len(findings) > 0 {
		t.Fatalf("staging holds %q, and fsck finds %+v", left, findings)
	}
}

func TestAnUploadLargerThanTheDisk(t *testing.T) {
	t.Parallel()
	d, _ := smallDrive(t)
	bea, large := d.As("bea"), strings.Repeat("x", 2<<20)
	bea.Put("/B/doc.txt", "old").Want(201)
	bea.Mkcol("/B/tree").Want(201)
	bea.Put("/B/tree/large", large).Want(201)

	bea.Put("/B/doc.txt", large[:1<<20]).Want(507).WantText("full")
	bea.PutChunked("/B/new.txt", large[:1<<20]).Want(507)
	bea.Copy("/B/tree/large", "/B/doc.txt").Want(507)
	bea.Copy("/B/tree", "/B/copy").Want(507)
	bea.Move("/B/tree", "/far/tree").Want(507)

	bea.Get("/B/doc.txt").WantBody("old")
	bea.Get("/B/tree/large").WantBody(large)
	bea.WantNames("/B", "doc.txt", "tree")
	wantNoDebris(t, d)
	bea.Put("/B/doc.txt", "what fits").Want(204)
}

// Empty files take no room but for their records, so it is the database that runs out.
func TestUsersGetOutOfAFullDiskThemselves(t *testing.T) {
	t.Parallel()
	d, disk := smallDrive(t)
	bea := d.As("bea")
	bea.Put("/B/doc.txt", "old").Want(201)
	bea.Put("/B/large", strings.Repeat("x", 2<<20)).Want(201)
	fillDisk(t, disk)
	made := 0
	for ; bea.Put(fmt.Sprintf("/B/%0200d", made), "").Want(201, 507).Status == 201; made++ {
		if made > 1000 {
			t.Fatal("uploads use the room that is kept for deletions")
		}
	}
	bea.Put("/B/doc.txt", "new").Want(507)
	bea.Get("/B/doc.txt").WantBody("old")
	if n := len(bea.Names("/B")); n != made+2 {
		t.Fatalf("%d files are listed, and %d were made", n, made+2)
	}
	wantNoDebris(t, d)

	bea.Delete("/B/large").Want(204)
	bea.API("DELETE", "/trash/"+bea.Trash()[0].ID, nil).OK()
	bea.Put("/B/doc.txt", strings.Repeat("y", 1<<20)).Want(204)
}

func TestADiskThatAnotherProgramKeepsFull(t *testing.T) {
	t.Parallel()
	d, disk := smallDrive(t)
	bea := d.As("bea")
	bea.Put("/B/doc.txt", "old").Want(201)
	d.Stop()
	if err := os.Remove(disk + "/state/ballast"); err != nil {
		t.Fatal(err)
	}
	filler := fillDisk(t, disk)
	d.Start()
	bea.Put("/B/doc.txt", "new").Want(507)
	for i := 0; bea.Mkcol(fmt.Sprintf("/B/%0200d", i)).Want(201, 507).Status == 201; i++ {
		if i > 1000 {
			t.Fatal("the records never run out of room")
		}
	}
	bea.Get("/B/doc.txt").WantBody("old")

	if err := os.Remove(filler); err != nil {
		t.Fatal(err)
	}
	bea.Put("/B/doc.txt", "new").Want(204)
	wantNoDebris(t, d)
}

func fillDisk(t *testing.T, disk string) (filler string) {
	t.Helper()
	filler = disk + "/filler"
	if err := os.WriteFile(filler, make([]byte, 4<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("filling the disk gives %v", err)
	}
	return filler
}

func TestTheSweepEnforcesRetention(t *testing.T) {
	t.Parallel()
	keeping := func(versions int) string {
		return drive.SideBySide + fmt.Sprintf("\n[storage]\nsync = false\nkeep_trash = \"2d\"\nkeep_versions = %d\n", versions)
	}
	d := drive.Start(t, keeping(3), drive.Options{})
	bea := d.As("bea")
	for n := 1; n <= 5; n++ {
		bea.Put("/B/doc.txt", strings.Repeat("x", n)).OK()
		bea.Put("/B/old.txt", strings.Repeat("x", n)).OK()
	}
	left := func(trashed, versions, versionFiles int) {
		t.Helper()
		d.Sweep()
		got := [...]int{len(bea.Trash()), len(d.DiskNames(".roledav/trash")), len(bea.Versions("/B/doc.txt")), len(d.DiskNames(".roledav/versions"))}
		if want := [...]int{trashed, trashed, versions, versionFiles}; got != want {
			t.Fatalf("the trash and the versions, listed and on disk: %v, want %v", got, want)
		}
	}
	bea.Delete("/B/old.txt").Want(204)
	d.Advance(47 * time.Hour)
	left(1, 3, 6)
	d.Advance(2 * time.Hour)
	left(0, 3, 3)

	d.Configure(keeping(1))
	d.Restart()
	left(0, 1, 1)
	bea.API("GET", "/versions/"+bea.Versions("/B/doc.txt")[0].ID+"/content", nil).WantBody("xxxx")
}
