package e2e

import (
	"flag"
	"fmt"
	"strings"
	"testing"
	"time"

	"roledav/internal/lab/drive"
)

var slowLimits = flag.Bool("limits.slow", false, "also try the limits that take thousands of files or requests to reach")

func startSlowLimits(t *testing.T) (d *drive.Drive, bob *drive.Client) {
	t.Helper()
	if !*slowLimits {
		t.Skip("it needs -limits.slow")
	}
	return startLimits(t)
}

func TestSlowLimitsOfLists(t *testing.T) {
	d, bob := startSlowLimits(t)
	before := d.Now()
	d.Advance(time.Minute)
	unpackEmpty(t, bob, "/B", "file%04d", 2001)
	apiEqual(t, "the items on a page", len(apiList(bob, "/files", "path", "/B")), 1000)
	apiEqual(t, "the recent files", len(apiList(bob, "/recent")), 100)
	apiEqual(t, "the most recent files", len(apiList(bob, "/recent", "limit", "1000")), 1000)

	link := makeLink(bob, "/B", nil).URL + "/"
	first := d.Visitor().Visit(link, asBrowser).WantText("file0000", "file1999", "?from=2000")
	second := d.Visitor().Visit(link+"?from=2000", asBrowser).WantText("file2000")
	apiEqual(t, "a row is on both pages", strings.Contains(first.Body, "file2000") || strings.Contains(second.Body, "file1999"), false)

	rewound := d.As("ada").API("POST", "/rewind", drive.Object{"path": "/B", "to": before, "dry_run": true}).WantText(`"trash":2001`)
	apiEqual(t, "the steps that are listed", len(drive.Items[struct{}](rewound)), 1000)
}

func TestSlowLimitOfChecksums(t *testing.T) {
	d, bob := startSlowLimits(t)
	putSparse(t, d, "/B/a", 256<<20-16<<10)
	bob.Put("/B/b", "b").Want(201)
	bob.Put("/B/c", "c").Want(201)
	for _, want := range []int{2, 3} {
		apiEqual(t, "the files with checksums", strings.Count(bob.Propfind("/B", "1", checksumsProp).Want(207).Body, "SHA1:"), want)
	}
}

func TestSlowLimitOfAttachments(t *testing.T) {
	d, bob := startSlowLimits(t)
	bob.Put("/B/a", "a").Want(201)
	for i := range 1000 {
		bob.Attach("/B/a", fmt.Sprint(i)).Want(201)
	}
	apiProblem(t, bob.Attach("/B/a", "more"), 403, "1000 attachments")
	apiEqual(t, "the attachments that were refused", len(apiList(bob, "/attachments", "node", "more")), 0)
	d.As("ada").Attach("/B/a", "more").Want(201)
}

func TestSlowLimitOfGrants(t *testing.T) {
	d, _ := startSlowLimits(t)
	sam := d.As("sam")
	unpackEmpty(t, sam, "/~sam", "%d/", 1001)
	for i := range 1000 {
		sam.Grant(fmt.Sprint("/~sam/", i), "sue", "read").OK()
	}
	apiProblem(t, sam.Grant("/~sam/1000", "sue", "read"), 403, "1000 grants")
	d.As("sue").Propfind("/~sam/1000", "0").Want(404)
	sam.Grant("/~sam/0", "sue", "write").OK()
	sam.Grant("/~sam/1000", "sid", "read").OK()
}

func TestSlowLimitsOfShares(t *testing.T) {
	d, bob := startSlowLimits(t)
	for n := range 4 {
		pat, folder := d.Local(fmt.Sprint("pat", n)), fmt.Sprint("/B/", n)
		pat.Mkcol(folder).Want(201)
		unpackEmpty(t, pat, folder, "%d", 5000)
		for i := range 5000 {
			share(pat, fmt.Sprint(folder, "/", i), "cam", "read").Want(201)
		}
		apiProblem(t, share(pat, folder+"/0", "bea", "read"), 403, "5000 shares")
		share(pat, folder+"/0", "cam", "write").Want(201)
	}
	bob.Put("/B/more", "text").Want(201)
	apiProblem(t, share(bob, "/B/more", "cam", "read"), 403, "20000 shares")
	d.As("cam").Get("/B/more").Want(404)
	share(bob, "/B/more", "bea", "read").Want(201)
}

func TestSlowLimitOfRequestsForOneUpload(t *testing.T) {
	_, bob := startSlowLimits(t)
	const most = 100_000
	u := tusStart(bob, "/B/a", most+1)
	for i := range most {
		u.patch(i, "x").Want(204)
	}
	u.patch(most, "x").Want(403).WantText("100000 requests")
	apiEqual(t, "the offset", u.offset(), "100000")
	u.do("DELETE").Want(204)
}
