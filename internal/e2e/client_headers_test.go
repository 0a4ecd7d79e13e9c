package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"roledav/internal/lab/drive"
)

func hrefsIn(r *drive.Response) (hrefs []string) {
	for _, part := range strings.Split(r.Want(207).Body, "<D:response><D:href>")[1:] {
		href, _, _ := strings.Cut(part, "<")
		hrefs = append(hrefs, href)
	}
	return hrefs
}

func TestDepthsAsClientsSendThem(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	ada, bea, bob := d.As("ada"), d.As("bea"), d.As("bob")
	ada.Mkcol("/B/f g").Want(201)
	bob.Put("/B/a", "a").Want(201)
	bob.Put("/B/f g/b", "b").Want(201)
	bea.Put("/B/f g/private", "c").Want(201)
	tree := []string{"/dav/B/", "/dav/B/a", "/dav/B/f%20g/", "/dav/B/f%20g/b"}
	for depth, want := range map[string][]string{"1,noroot": tree[1:3], "1, NoRoot": tree[1:3], "infinity": tree, "infinity,noroot": tree[1:]} {
		wantEqual(t, depth, hrefsIn(bob.Propfind("/B", depth)), want)
	}
	wantEqual(t, "no Depth, at the top", hrefsIn(bob.Do("PROPFIND", "/", "")), append([]string{"/dav/"}, tree...))
	bob.Do("PROPFIND", "/B", "").WantText("<D:displayname>b</D:displayname>")
	bob.Do("PROPFIND", "/B/a", "").Want(207)
	bob.Propfind("/B", "0,noroot").Want(400)
	bob.Propfind("/B", "2").Want(400).WantText("Depth")
	ada.Delete("/B/f g", "Depth: infinity,noroot").Want(400)

	ada.Lock("/B/f g").Want(200)
	wantEqual(t, "the entries under the lock", strings.Count(bob.Propfind("/B", "infinity").Body, "<D:activelock>"), 2)
}

func TestLimitOfListingATree(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	d.SkipCheck("it would only report the files that the test puts on the disk")
	ada := d.As("ada")
	d.WriteDisk("/B/f/0", "")
	for i := 1; i < 10_000; i++ {
		ruleMust(t, os.Link(d.Disk("/B/f/0"), d.Disk(fmt.Sprint("/B/f/", i))))
	}
	wantEqual(t, "the entries at the limit", len(hrefsIn(ada.Propfind("/B/f", "infinity,noroot", "D:resourcetype"))), 10_000)
	ada.Do("PROPFIND", "/B", "").Want(403).WantText("propfind-finite-depth")
	wantEqual(t, "what is hidden does not count", hrefsIn(d.As("bob").Propfind("/B", "infinity")), []string{"/dav/B/", "/dav/B/f/"})
}

func TestAContentRangeOfTheWholeFile(t *testing.T) {
	_, bob, _ := startColleagues(t)
	bob.Put("/B/empty", "", "Content-Range: bytes */0").Want(201)
	bob.Put("/B/a", "edcba", "Content-Range: bytes 0-4/5").Want(201)
	bob.PutChunked("/B/a", "abcde", "Content-Range: bytes 0-4/5").Want(204)
	for _, body := range []string{"abc", "abcdefg"} {
		bob.Put("/B/a", body, "Content-Range: bytes 0-4/5").Want(400)
		bob.PutChunked("/B/a", body, "Content-Range: bytes 0-4/5").Want(400)
	}
	bob.Put("/B/a", "12345", "Content-Range: bytes 0-4/*").Want(400)
	bob.Put("/B/a", "", "Content-Range: bytes */5").Want(400)
	bob.Get("/B/a", "Range: items=0-1").WantBody("abcde")
	bob.Get("/B/a", "Range: Bytes=1-2").Want(206).WantText("bc")
}

func TestConditionsOnAFoldersGet(t *testing.T) {
	_, bob, _ := startColleagues(t)
	bob.Get("/B/", `If-Match: "x"`).Want(412)
	bob.Head("/B/", `If-Match: "x"`).Want(412)
	bob.Get("/B/", "If-Match: *").Want(200)
	bob.Get("/B/", "If-None-Match: *").Want(304)
	bob.Get("/B/", `If-None-Match: "x"`).Want(200)
	bob.Get("/C/", `If-Match: "x"`).Want(404)
}
