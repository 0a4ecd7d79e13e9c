package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

const (
	checksumsProp = "{http://owncloud.org/ns}checksums"

	sha1OfABC = "SHA1:a9993e364706816aba3e25717850c26c9cd0d89d"
	sumsOfABC = sha1OfABC + " MD5:900150983cd24fb0d6963f7d28e17f72"
	sumsOfXYZ = "SHA1:66b27417d37e024c46526c2f6d358a754fc552f3 MD5:d16fb36f0911f878998c136191af705e"
)

func wantChecksums(c *drive.Client, path, sums string) {
	c.Propfind(path, "0", checksumsProp).Want(207).WantText("<oc:checksum>" + sums + "</oc:checksum>")
}

func TestAWrongChecksumChangesNothing(t *testing.T) {
	d, bob, _ := startColleagues(t)
	bob.Put("/B/a", "old").Want(201)
	for _, header := range []string{
		"Content-MD5: kAFQmDzST7DWlj99KOF/cg==", "OC-Checksum: " + sha1OfABC, "Content-Digest: sha-256=:ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0=:",
	} {
		name, _, _ := strings.Cut(header, ":")
		bob.Put("/B/a", "abd", header).Want(400).WantText(name)
		bob.PutChunked("/B/new", "abd", header).Want(400)
		bob.Put("/B/a", "abc", name+": ?").Want(400).WantText(name)
		bob.Put("/B/right", "abc", header).Want(201, 204)
	}
	bob.Get("/B/a").WantBody("old")
	wantEqual(t, "the names on disk", d.DiskNames("/B"), []string{"a", "right"})
	wantEqual(t, "the versions", len(bob.Versions("/B/a")), 0)
}

func TestAChecksumIsNeverStale(t *testing.T) {
	d, bob, _ := startColleagues(t)
	putABC := func() {
		bob.Put("/B/a", "abc", "OC-Checksum: "+sha1OfABC, "X-OC-Mtime: 1700000000").Want(201, 204)
		wantChecksums(bob, "/B/a", sumsOfABC)
	}
	onto := func(transfer func(from, to string, headers ...string) *drive.Response) {
		bob.Put("/B/other", "xyz", "X-OC-Mtime: 1700000000").Want(201, 204)
		transfer("/B/other", "/B/a").Want(204)
	}
	for _, change := range []func(){
		func() { bob.Put("/B/a", "xyz", "X-OC-Mtime: 1700000000").Want(204) },
		func() {
			bob.API("POST", drive.Query("/versions/"+bob.Versions("/B/a")[0].ID+"/restore", "path", "/B/a"), nil).OK()
		},
		func() { onto(bob.Copy) },
		func() { onto(bob.Move) },
		func() { d.WriteDisk("/B/a", "xyz") },
		func() {
			d.WriteDisk("/B/a", "xyz")
			bob.SetProp("/B/a", "D:lastmodified", "1700000000").WantProps(200)
		},
	} {
		putABC()
		change()
		wantChecksums(bob, "/B/a", sumsOfXYZ)
	}
	bob.SetProp("/B/a", checksumsProp, sha1OfABC).WantProps(200)
	wantChecksums(bob, "/B/a", sumsOfXYZ)
}

// A change on disk that keeps size and time shows which checksum is reported: the kept one.
func TestAChecksumIsKeptWithItsContent(t *testing.T) {
	d, bob, _ := startColleagues(t)
	bob.Put("/B/a.tmp", "abc", "OC-Checksum: "+sha1OfABC, "X-OC-Mtime: 1700000000").Want(201)
	bob.Put("/B/a", "old").Want(201)
	bob.Move("/B/a.tmp", "/B/a").Want(204)
	d.Restart()
	d.WriteDisk("/B/a", "xyz")
	ruleMust(t, os.Chtimes(d.Disk("/B/a"), time.Time{}, time.Unix(1700000000, 0)))
	wantChecksums(bob, "/B/a", sumsOfABC)

	ruleMust(t, os.Truncate(d.Disk("/B/a"), 1<<30))
	if body := bob.Propfind("/B/a", "0", checksumsProp).Want(207).Body; strings.Contains(body, "SHA1") {
		t.Errorf("a listing has read a file beyond its limit: %s", body)
	}
}

func TestRcloneComparesChecksums(t *testing.T) {
	d, bob, _ := startColleagues(t)
	rclone, local := lab.NewRclone(t, d.URL+"/dav/B", "bob", "owncloud"), t.TempDir()
	bob.Put("/B/plain.csv", "total,100").Want(201)
	for _, text := range []string{"total,555", "total,999"} {
		for _, name := range []string{"plain.csv", "new.csv"} {
			ruleMust(t, os.WriteFile(filepath.Join(local, name), []byte(text), 0o600))
		}
		rclone.Run("copy", "--checksum", local, "drive:")
		bob.Get("/B/plain.csv").WantBody(text)
		bob.Get("/B/new.csv").WantBody(text)
	}
	rclone.Run("check", local, "drive:")
	bob.Put("/B/plain.csv", "abc").Want(204)
	wantEqual(t, "the sum", rclone.Run("md5sum", "drive:plain.csv"), "900150983cd24fb0d6963f7d28e17f72  plain.csv\n")
}
