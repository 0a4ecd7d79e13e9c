package web_test

import (
	"archive/zip"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

const withSharing = drive.Admins + `
[roles.b]
groups = ["b"]
root = "B"
allow = ["access", "upload", "folders"]
max_file_size = "1MB"

[roles.c]
groups = ["c"]
root = "C"
allow = ["access", "upload"]

[sharing]
people = "anyone"
links = true
max_link_age = "90d"
`

// asStranger forgets who was logged in.
func (b *browser) asStranger() *browser {
	call(b, network.ClearBrowserCookies, cdp.Empty{})
	return b
}

// glance is look, after which the window is wide again.
func (b *browser) glance(name string) {
	b.t.Helper()
	b.look(name)
	run(b, chromedp.EmulateViewport(1280, 720))
}

func TestShareAFileWithAColleagueWhoSavesItOnAMount(t *testing.T) {
	d := drive.Start(t, withSharing, drive.Options{})
	b := newBrowser(t, d.URL)
	bob, office := d.As("bob"), lab.NewOffice(t, "bob")
	office.New()
	office.Append("Bob. ")
	office.SaveAs(d.URL + drive.Href("/B/plan.odt"))
	office.Close()
	bob.Put("/B/diary.txt", "private").Want(201)
	id := bob.File("/B/plan.odt").ID

	b.loginAs("bob", "/")
	b.click("Actions for plan.odt", "Share")
	b.see("#panel", "Only you and the admins can reach this file.")
	b.enter("user", "Cam T")
	b.see(".options", lab.FullName("cam"))
	b.glance("share-picker")
	b.press(kb.ArrowDown + kb.Enter)
	b.choose("level", "Can e")
	b.activate("Share")
	b.see("#panel", "Besides you and the admins, "+lab.FullName("cam")+" can edit it, by a share.")
	b.see(".rows", "Shared with "+lab.FullName("cam"))
	b.glance("share-file")

	// She is outside his domain.
	mount := lab.NewMount(t, d.URL+"/dav/", "cam")
	if names, err := os.ReadDir(filepath.Join(mount.Dir, "B")); err != nil || len(names) != 1 {
		t.Fatalf("her mount shows %v in B (%v), want only the plan", names, err)
	}
	office.Open((&url.URL{Scheme: "file", Path: filepath.Join(mount.Dir, "B", "plan.odt")}).String())
	office.Append("Cam on a mount.")
	office.Save()
	office.Close()
	mount.Unmount()
	if w := office.Open(d.URL + drive.Href("/B/plan.odt")); w.Text != "Bob. Cam on a mount." {
		t.Errorf("he opens %+v", w)
	}
	office.Close()
	if file, names := bob.File("/B/plan.odt"), d.DiskNames("B"); file.ID != id || file.Owner != "bob" || len(names) != 2 {
		t.Errorf("after her save the file is %+v, and the folder has %q", file, names)
	}

	b.click("Shared by me")
	b.see("main", "plan.odt", "Can edit: "+lab.FullName("cam"))
	b.loginAs("cam", "/")
	b.click("Shared with me")
	b.see("main", "plan.odt", "by "+lab.FullName("bob"))
	b.glance("shared-with-me")
	b.click("plan.odt")
	b.rows("plan.odt")
	b.see(".rows", "Shared with you")
	b.click("Shared with me", "Give up plan.odt", "Give it up")
	b.see("main", "Nothing yet")
	d.As("cam").Get("/B/plan.odt").Want(404)
}

func TestSendAFolderWithAPassword(t *testing.T) {
	d := drive.Start(t, withSharing, drive.Options{})
	bob, password := d.As("bob"), lab.Password("client")
	bob.Mkcol("/B/Offer").Want(201)
	bob.Mkcol("/B/Offer/Drawings").Want(201)
	bob.Put("/B/Offer/Terms.txt", "net 30").Want(201)
	bob.Put("/B/Offer/Prices for the year 2030, with all of the options that we talked about.xlsx", "prices").Want(201)
	bob.Put("/B/Offer/Drawings/Front.png", snapshot(640, 400, 1)).Want(201)
	d.As("bea").Create("/B/Offer/Margin.txt", "hers", "view")

	b := newBrowser(t, d.URL)
	b.loginAs("bob", "/?path=/B/Offer")
	b.click("Share")
	b.see("#panel", "This folder is not shared. Each file in it has its own settings.")
	b.click("New link")
	b.enter("password", password)
	b.glance("new-link")
	b.click("Make the link")
	link := b.read("[aria-label=Address]")
	b.click("Close")
	b.see("#panel", "Anyone with the link and its password can download the shared files in it.", "0 downloads")
	b.glance("share-folder")

	visitor := b.asStranger()
	visitor.expectRefusal(401, 401)
	visitor.open(link)
	visitor.focusIs("Password")
	visitor.press("wrong" + kb.Enter)
	visitor.see("main", "That password is wrong.")
	visitor.glance("visitor-password")
	visitor.focusIs("Password")
	visitor.press(password + kb.Enter)
	visitor.see("main", "Offer", "Drawings", "Terms.txt")
	visitor.lacks("Margin.txt")
	visitor.glance("visitor-folder")
	visitor.activate("Download all as a zip")
	packed := visitor.downloaded("Offer.zip")
	if z, err := zip.NewReader(strings.NewReader(packed), int64(len(packed))); err != nil || len(z.File) != 5 {
		t.Fatalf("the zip is not two folders and three files: %v", err)
	}
	visitor.activate("Drawings")
	visitor.see("h1", "Drawings")
	visitor.activate("Front.png")
	visitor.until("document.querySelector('main img')?.naturalWidth === 640")
	visitor.glance("visitor-file")

	mounted := lab.NewRcloneMount(t, link, "client")
	if terms, err := os.ReadFile(filepath.Join(mounted, "Terms.txt")); string(terms) != "net 30" {
		t.Errorf("rclone's mount has %q (%v)", terms, err)
	}
	if found, _ := filepath.Glob(filepath.Join(mounted, "*", "*.png")); len(found) != 1 {
		t.Errorf("rclone's mount has the pictures %q", found)
	}

	bob.API("POST", "/shares", drive.Object{"path": "/B/Offer/Drawings/Front.png", "user": "bea", "level": "read"}).OK() // its place is longer than its name
	b.loginAs("bob", "/")
	b.click("Shared by me")
	b.see("main", "Download link with a password", "downloads", "/B/Offer/Drawings")
	b.glance("shared-by-me")
	b.click("Stop sharing Front.png with bea")
	b.lacks("Front.png")
	b.click("Revoke the download link for Offer", "Revoke")
	b.see("main", "Nothing yet")
	visitor.expectRefusal(404)
	visitor.open(link)
	visitor.see("main", "This link does not work")
	visitor.glance("visitor-ended")
}

func TestCollectFilesThroughAnUploadLink(t *testing.T) {
	d := drive.Start(t, withSharing, drive.Options{})
	bob := d.As("bob")
	bob.Mkcol("/B/Applications").Want(201)
	bob.Put("/B/Applications/cv.txt", "another applicant's").Want(201)
	b := newBrowser(t, d.URL)
	b.loginAs("bob", "/?path=/B/Applications")
	b.click("Share", "New link", "css [name=mode]:not(:checked)", "Make the link")
	link := b.read("[aria-label=Address]")

	visitor := b.asStranger()
	visitor.open(link)
	visitor.see("main", "Applications")
	visitor.focusIs("Choose files")
	visitor.expectRefusal(413)
	visitor.upload(func() { visitor.press(kb.Enter) }, visitor.files("cv.txt", "mine", "film.mp4", strings.Repeat("x", 1_000_001))...)
	visitor.see("main", "1 file arrived", "larger than the folder allows")
	visitor.drop("Choose files", visitor.files("letter.txt", "Dear all")...)
	visitor.see("main", "2 files arrived")
	visitor.glance("visitor-upload")
	if names := bob.Names("/B/Applications"); len(names) != 3 || !slices.Contains(names, "letter.txt") {
		t.Errorf("the folder has %q", names)
	}
	bob.Get("/B/Applications/cv.txt").WantBody("another applicant's")

	d.Advance(91 * 24 * time.Hour)
	visitor.expectRefusal(404)
	visitor.drop("Choose files", visitor.files("late.txt", "x")...)
	visitor.see("main", "This link has ended")
}

func TestFlagsForASelectionAndForNewFiles(t *testing.T) {
	d := drive.Start(t, withSharing, drive.Options{})
	bob, bea := d.As("bob"), d.As("bea")
	bob.Mkcol("/B/team").Want(201)
	for _, path := range []string{"/B/a.txt", "/B/b.txt", "/B/team/c.txt"} {
		bob.Put(path, "text").Want(201)
	}
	b := newBrowser(t, d.URL)
	b.loginAs("bob", "/")
	b.click("Select team", "Select a.txt", "Set flags", "css dialog [name=view]")
	b.glance("set-flags")
	b.click("Set the flags")
	b.see("#toasts", "2 files changed")
	bea.WantNames("/B", "a.txt", "team")
	bea.WantNames("/B/team", "c.txt")

	b.loginAs("ada", "/?path=/B/team")
	b.click("Share", "Flags for new files", "css dialog [name=full]", "Save")
	b.see("#panel", "Colleagues can edit new files.")
	bob.Put("/B/team/new.txt", "his").Want(201)
	bea.Put("/B/team/new.txt", "hers").Want(204)
}
