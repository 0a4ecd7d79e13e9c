package web_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

func TestAnAdminAsksWhoSeesWhat(t *testing.T) {
	d := drive.Start(t, showroom, drive.Options{})
	furnish(t, d)
	b := newBrowser(t, d.URL)
	b.loginAs("ada", "/")
	b.click("Reports")
	run(b, chromedp.EmulateViewport(375, 720))
	b.see("main", "Name a file or folder")
	b.look("report-empty")
	b.enter("path", "Projects")
	b.click("Show")
	b.see("main table", "anyone", "file link", "role projects, flag full")
	b.look("report-access")
	b.click("Download CSV")
	if csv := b.downloaded("access.csv"); !strings.Contains(csv, "(anyone),file link,file,1,file.read") {
		t.Errorf("the CSV is\n%s", csv)
	}
	b.open("/?view=reports&report=access&path=/Projects/Cover.png&each=file")
	b.see("main table", "/Projects/Cover.png", "role projects, as owner")
	b.click("css .report-tabs a[href$=shared]")
	b.see("main table", "/Projects/Cover.png", "/home/bea/Talks", "wiki/Finance")
	b.look("report-shared")
	b.click("Usage")
	b.see("main", "By owner", "Versions 48 kB", "Trash 1 kB")
	b.look("report-usage")

	b.click("bea")
	b.see("main", "Keys", "/Projects/Scans.zip", "write to bob")
	b.look("report-person")
	b.click("Revoke everything…", "Revoke")
	b.see("dialog", "1 key", "1 link", "password still works")
	b.click("Close")
	b.see("main", "No shares received, links, keys")
	b.click("Transfer files…")
	b.enter("to", "cam")
	b.look("transfer")
	b.click("Preview")
	b.see("dialog", "Hand 6 files", "cannot reach 5 files")
	if owner := d.As("ada").File("/Projects/Scans.zip").Owner; owner != "bea" {
		t.Errorf("the preview has given the file to %s", owner)
	}
	b.click("Transfer")
	b.see("main", "locks, or files")
}

func TestAnAdminRewindsAfterAPreview(t *testing.T) {
	d := drive.Start(t, `default_flags = ["full"]`+"\n"+showroom, drive.Options{})
	bea, bob := d.As("bea"), d.As("bob")
	d.Advance(-2 * time.Hour) // the page offers an hour ago
	for i := range 3 {
		bea.Put(fmt.Sprintf("/Projects/Plan %d.odt", i), "plan").Want(201)
	}
	d.Advance(2 * time.Hour)
	for i := range 3 {
		bob.Put(fmt.Sprintf("/Projects/Plan %d.odt", i), "encrypted").Want(204)
	}
	bob.Move("/Projects/Plan 0.odt", "/Projects/Plan 0.odt.locked").Want(201)
	bob.Put("/Projects/<b>Pay.txt", "coins").Want(201)
	bea.Put("/Projects/Plan 2.odt", "hers").Want(204)

	b := newBrowser(t, d.URL)
	b.loginAs("ada", "/")
	b.click("Rewind")
	run(b, chromedp.EmulateViewport(375, 720))
	b.see("main", "Undo a bad day")
	b.look("rewind-empty")
	b.enter("path", "/Projects")
	b.enter("by", "bob")
	b.click("Preview")
	b.see("main", "Preview: 4 steps", "changed afterwards by bea", "/Projects/<b>Pay.txt")
	b.look("rewind-preview")
	bea.Get("/Projects/Plan 1.odt").WantBody("encrypted")
	b.click("Rewind now", "css dialog .danger")
	b.see("main", "Rewound in 4 steps")
	bea.WantNames("/Projects", "Plan 0.odt", "Plan 1.odt", "Plan 2.odt")
	bea.Get("/Projects/Plan 0.odt").WantBody("plan")

	b.click("Take this back…")
	b.see("main", "Preview: 4 steps")
	b.click("Rewind now", "css dialog .danger")
	b.see("main", "Rewound in 4 steps")
	bea.Get("/Projects/Plan 0.odt.locked").WantBody("encrypted")
}

func TestRevokingSaysThatTheDirectoryWasNotAsked(t *testing.T) {
	d := drive.Start(t, drive.SideBySide+"\n[users.lee]\ngroups = ['admins']\n", drive.Options{Slapd: lab.NewSlapd(t)})
	d.Local("lee")
	d.As("bob").Put("/B/his", "text").Want(201)
	d.As("bob").NewKey()
	b := newBrowser(t, d.URL)
	b.loginAs("lee", "/?view=reports&report=person&user=bob")
	b.see("main", "Keys", "/B/his")

	d.Slapd.Stop()
	d.Advance(time.Hour) // past the login cache
	b.expectRefusal(503)
	b.click("Revoke everything…", "Revoke")
	b.see("dialog", "1 key", "The directory could not be asked")
	if text := b.read("dialog"); strings.Contains(text, "still works") {
		t.Errorf("the dialog says %q", text)
	}
	b.look("revoked-unasked")
	b.click("Close")
	b.see("main", "The directory cannot be reached")
}
