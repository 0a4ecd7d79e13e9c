package web_test

import (
	"testing"

	"github.com/chromedp/chromedp/kb"

	"roledav/internal/lab/drive"
)

func TestHomeAndKeys(t *testing.T) {
	d := drive.Start(t, drive.Admins+"[homes]\ngroups = [\"staff\"]\nquota = \"1MB\"\n", drive.Options{})
	sam, sue := d.As("sam"), d.As("sue")
	sam.Mkcol("/~sam/talks").Want(201)
	sam.Put("/~sam/talks/notes.txt", "notes").Want(201)
	sam.Put("/~sam/diary.txt", "diary").Want(201)
	b := newBrowser(t, d.URL)
	b.loginAs("sam", "/")
	b.see("#usage", "10 B of 1 MB")

	b.click("Actions for talks", "Share")
	b.enter("user", "sue")
	b.press(kb.Enter)
	b.see(".rows", "Shared with Sue Tester")
	sue.Get("/~sam/talks/notes.txt").WantBody("notes")
	sue.Put("/~sam/talks/notes.txt", "x").Want(403)
	b.click("Remove sue")
	b.see("#panel", "Not shared with anyone")
	sue.Get("/~sam/talks/notes.txt").Want(404)

	b.click("Actions for diary.txt", "Share")
	link := b.read("[aria-label='Permanent link']")
	d.Visitor().Visit(link).Want(401)
	b.choose("link", kb.End)
	b.see(".rows", "Anyone with the link")
	d.Visitor().Visit(link).WantBody("diary")

	b.click("Connect this drive")
	b.choose("root", "My home")
	b.see("[aria-label=Folder]", d.URL+"/dav/~sam/")

	b.click("My keys", "New key")
	b.enter("name", "Laptop")
	b.click("Limit it to a folder", "My home", "talks", "Choose", "Make the key")
	key := d.Login("sam", b.read("[aria-label=Key]"))
	key.Get("/~sam/talks/notes.txt").WantBody("notes")
	key.Get("/~sam/diary.txt").Want(404)
	b.click("Close")
	b.see("main", "Read: /~sam/talks")
	b.click("Revoke Laptop", "Revoke")
	b.see("main", "No keys yet")
	key.Get("/~sam/talks/notes.txt").Want(401)
}

const workflow = withFolders + `upload_folder = "B/Incoming"

[[roles.b.policies]]
allow = ["file.label"]
transitions = ["submit"]

[labels.stage]
values = ["draft", "review", "published"]
default = "draft"
transitions = { submit = { from = "draft", to = "review" }, publish = { from = "review", to = "published" } }
`

func TestUploadFolderAndLabels(t *testing.T) {
	d := drive.Start(t, workflow, drive.Options{})
	d.As("ada").Mkcol("/B/Incoming").Want(201, 405)
	b := newBrowser(t, d.URL)
	b.loginAs("bea", "/")
	b.see("h1", "All files")
	b.uploadByButton("story.txt", "once")
	b.see("#uploads", "1 file uploaded")
	b.click("Open")
	b.see("h1", "Incoming")

	b.click("Actions for story.txt", "Details")
	b.until("probe.text('[name=label-stage] option') === %s", "draft\nreview")
	b.choose("label-stage", "review")
	b.click("Apply")
	b.until("document.querySelector('[name=label-stage]').disabled")
	if labels := d.As("bea").File("/B/Incoming/story.txt").Labels; labels["stage"] != "review" {
		t.Errorf("the labels are %v", labels)
	}
}

func TestAdministration(t *testing.T) {
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	bea, bob := d.As("bea"), d.As("bob")
	d.WriteDisk("B/scan.txt", "scanned")
	b := newBrowser(t, d.URL)
	b.loginAs("ada", "/")

	b.click("Unregistered files")
	b.rows("scan.txt")
	b.click("Adopt all")
	b.enter("owner", "bea")
	b.click("Adopt")
	b.see("main", "Every file has an owner")
	bea.Get("/B/scan.txt").WantBody("scanned")

	bea.Lock("/B/scan.txt").Want(200)
	b.click("Locks")
	b.see("main", "/B/scan.txt", "Bea Tester")
	b.click("Break", "Break the lock")
	b.see("main", "Nothing is locked")
	bea.Put("/B/scan.txt", "changed").Want(204)

	b.click("Check access")
	b.enter("user", "bob")
	b.enter("path", "B/scan.txt")
	b.click("Check")
	b.see(`[data-permission="file.read"]`, "Not allowed")

	b.expectRefusal(404)
	b.enter("path", "B/new.txt")
	b.click("Check")
	b.see(`[data-permission="file.add"]`, "Allowed")

	b.click("B", "Actions for scan.txt", "Change owner")
	b.enter("owner", "bob")
	b.click("Change owner")
	b.see(".rows", "Bob Tester")
	bob.Get("/B/scan.txt").WantBody("changed")

	b.click("Actions for scan.txt", "Delete", "Delete")
	b.rows()
	b.click("Trash", "Empty the trash", "Delete for good")
	b.see("main", "The trash is empty")

	b.click("Roles")
	b.see("main", "Everything: these are admins", "access", "upload")
}
