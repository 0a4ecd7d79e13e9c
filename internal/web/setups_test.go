package web_test

import (
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/network"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

const publicAttachments = "attachment_audience = \"public\"\n"

func TestSideBySide(t *testing.T) {
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	b := newBrowser(t, d.URL)

	b.loginAs("bea", "/")
	b.see("main", "Nothing here yet")
	b.lacks("New folder", "C", "Roles")
	b.uploadByButton("plan.txt", "first draft", "diary.txt", "secret")
	b.rows("diary.txt", "plan.txt")
	b.see(".rows", "Only you")

	b.loginAs("bob", "/")
	b.rows()

	b.loginAs("bea", "/")
	b.click("Actions for plan.txt", "Share", "View")
	b.see(".rows", "Colleagues can view")
	b.click("css [name=attach]")
	b.see(".rows", "Colleagues can view and attach")

	attachAndEnd(b, d, drive.SideBySide, "bob", "/B")
	restoreVersionAndFile(b, d, "/B")

	b.loginAs("cam", "/")
	b.see("#tree", "C")
	b.lacks("B")
	b.expectRefusal(404)
	b.open("/?path=/B")
	b.see("main", "Nothing is here")

	d.As("dual").Put("/B/mine.txt", "mine").Want(201)
	b.loginAs("dual", "/")
	b.rows("B", "C")
	b.click("B", "Actions for mine.txt", "Move", "C", "Move here")
	b.see("#toasts", "moved to C")
	d.As("dual").Get("/C/mine.txt").WantBody("mine")
}

func TestOneInsideTheOther(t *testing.T) {
	d := drive.Start(t, drive.Nested, drive.Options{})
	d.As("ada").Mkcol("/B/C/done").Want(201)
	b := newBrowser(t, d.URL)

	b.loginAs("bea", "/")
	b.rows("C")
	b.click("C")
	b.rows("done")
	b.see(".crumbs", "B", "C")
	b.uploadByButton("plan.txt", "first draft")
	b.see(".rows", "Colleagues can view and attach")

	b.loginAs("cam", "/")
	b.rows("done", "plan.txt")
	b.lacks("Upload", "B")
	b.click("Actions for plan.txt")
	b.see(".menu", "Download")
	b.lacks("Rename", "Move", "Delete")
	b.click("Details", "Why?")
	b.see(`[data-permission="file.read"]`, "Allowed")
	b.see(`[data-permission="file.delete"]`, "Not allowed", "none of its flags covers file.delete")

	attachAndEnd(b, d, drive.Nested, "cam", "/C")
	restoreVersionAndFile(b, d, "/C")

	b.open("/?path=/C")
	b.click("Actions for plan.txt", "Share", "Edit")
	b.see(".rows", "Colleagues can edit")
	b.until("document.querySelector('[name=attach]:checked:disabled')") // its flag is gone, but "full" covers it
	b.loginAs("cam", "/?path=/C/plan.txt")
	b.enter("title", "The plan")
	b.click("Close the details")
	b.see("#toasts", "Saved")
	b.click("Actions for plan.txt", "Move", "done", "Move here")
	b.rows("done")
	if file := d.As("bea").File("/B/C/done/plan.txt"); file.Title != "The plan" || file.Owner != "bea" {
		t.Errorf("after cam's changes: %+v", file)
	}
}

// attachAndEnd has a colleague attach bea's plan.txt, follows the link under
// both audiences, and has bea end it.
func attachAndEnd(b *browser, d *drive.Drive, setup, colleague, folder string) {
	b.loginAs(colleague, "/?path="+folder)
	b.click("Actions for plan.txt", "Share")
	b.see("#panel", "You may not change how this file is shared")
	b.click("Attach")
	b.enter("node", "wiki/Plans")
	b.click("Make the link")
	link := b.read("[aria-label=Address]")
	b.see("[aria-label=Markdown]", "[plan.txt]("+link+")")
	b.click("Close", "css #account", "Log out")
	b.see("main", "You are logged out")

	b.open(link) // protected: any login will do
	b.fillLogin("cyd", lab.Password("cyd"))
	b.see("body", "first draft")

	d.Reload(publicAttachments + setup)
	b.open("/")
	b.click("css #account", "Log out")
	b.see("main", "You are logged out")
	call(b, network.ClearBrowserCache, cdp.Empty{}) // "not modified" is no download
	b.open(link)
	b.see("body", "first draft")

	b.loginAs("bea", "/?path="+folder)
	b.click("Actions for plan.txt", "Share")
	b.see("#panel", "wiki/Plans", "2 downloads")
	b.click("css [name=attach]")
	b.see("#panel", "None yet")
	b.expectRefusal(404)
	b.open(link)
	b.see("body", "This link has ended")
}

// restoreVersionAndFile has bea, who is logged in, replace and delete plan.txt, and undo both.
func restoreVersionAndFile(b *browser, d *drive.Drive, folder string) {
	bea, path := d.As("bea"), folder+"/plan.txt"
	id := bea.File(path).ID
	b.open("/?path=" + folder)
	b.see(".summary", "file")
	b.uploadByButton("plan.txt", "second draft")
	b.see("dialog", "“plan.txt” is already in")
	bea.Get(path).WantBody("first draft")
	b.click("Replace")
	b.see("#uploads", "1 file uploaded")
	b.see(".rows", "12 B")
	bea.Get(path).WantBody("second draft")

	b.click("Actions for plan.txt", "Details", "Versions", `css [aria-label^="Restore the version"]`)
	b.see(".rows", "11 B")
	bea.Get(path).WantBody("first draft")
	b.click("Activity")
	b.see("#panel", "You restored a version", "attached it")

	b.click("Actions for plan.txt", "Delete", "Delete")
	b.see("#toasts", "deleted")
	bea.Get(path).Want(404)
	b.click("Trash")
	b.rows("plan.txt")
	b.click("Select plan.txt", "css .selection [title=Restore]")
	b.see("main", "The trash is empty")
	bea.Get(path).WantBody("first draft")
	if now := bea.File(path).ID; now != id {
		b.t.Errorf("the file came back as %s, and was %s", now, id)
	}
}
