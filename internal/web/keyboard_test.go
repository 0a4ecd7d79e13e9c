package web_test

import (
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// tabTo presses Tab until the focus is on something with this name.
func (b *browser) tabTo(name string, modifiers ...kb.Modifier) {
	b.t.Helper()
	var passed []string
	for range 30 {
		b.press(kb.Tab, modifiers...)
		focused := run(b, chromedp.Evaluate[string]("probe.focused()"))
		if focused == name {
			return
		}
		passed = append(passed, focused)
	}
	b.t.Fatalf("Tab does not reach %q, only %q", name, passed)
}

// activate tabs to controls and presses Enter on them, one after another.
func (b *browser) activate(names ...string) {
	b.t.Helper()
	for _, name := range names {
		b.find(name)
		b.tabTo(name)
		b.press(kb.Enter)
	}
}

func TestKeyboardAlone(t *testing.T) {
	d := drive.Start(t, withFolders, drive.Options{})
	bea := d.As("bea")
	b := newBrowser(t, d.URL)
	b.open("/")
	b.focusIs("User name")
	b.press("bea" + kb.Tab + lab.Password("bea") + kb.Enter)
	b.rows()

	b.tabTo("New folder", kb.ModifierShift)
	b.press(kb.Enter)
	b.focusIs("Name")
	b.press("sub" + kb.Enter)
	b.rows("sub")
	b.tabTo("Upload")
	b.upload(func() { b.press(kb.Enter) }, b.files("one.txt", "first", "two.txt", "second")...)
	b.rows("sub", "one.txt", "two.txt")

	b.tabTo("sub")
	b.press(kb.ArrowDown + kb.Enter)
	b.see("dialog pre", "first")
	b.press(kb.ArrowRight)
	b.see("dialog pre", "second")
	b.press(kb.Escape)
	b.focusIs("one.txt")

	b.press(kb.F2)
	b.focusIs("Name")
	b.press("uno" + kb.Enter)
	b.rows("sub", "two.txt", "uno.txt")
	b.focusIs("uno.txt")

	b.press(kb.Enter, kb.ModifierAlt)
	b.focusIs("Details")
	b.press(kb.ArrowRight)
	b.see("#panel", "Attachments")
	b.tabTo("View")
	b.press(" ")
	b.see(".rows", "Colleagues can view")
	b.focusIs("View")
	b.tabTo("Sharing", kb.ModifierShift)
	b.press(kb.ArrowLeft)
	b.see("#panel", "Publisher")
	b.tabTo("Title")
	b.press("Kept" + kb.Escape) // closing the panel loses nothing that was typed
	b.focusIs("uno.txt")
	b.until("document.querySelector('.open[title=Kept]')")

	b.press(kb.ArrowUp, kb.ModifierShift)
	b.see(".selection", "2 selected")
	b.press(".m" + kb.Enter)
	b.see("dialog", "Move 2 items")
	b.focusIs("B")
	b.see("dialog", "sub")
	b.press(kb.ArrowDown + kb.Enter)
	b.rows("sub")
	bea.Get("/B/sub/uno.txt").WantBody("first")

	b.focusIs("sub")
	b.press(kb.Enter)
	b.focusIs("two.txt")
	b.press(kb.Delete)
	b.focusIs("Delete")
	b.press(kb.Enter)
	b.rows("uno.txt")
	b.focusIs("uno.txt")
	b.press(kb.Backspace)
	b.focusIs("sub")

	b.tabTo("Trash", kb.ModifierShift)
	b.press(kb.Enter)
	b.focusIs("two.txt")
	b.press(kb.Enter)
	b.focusIs("Restore")
	b.press(kb.Enter)
	b.see("main", "The trash is empty")

	b.tabTo("B", kb.ModifierShift) // the tree
	b.press(kb.ArrowDown)
	b.focusIs("sub")
	b.press(kb.ArrowUp)
	b.focusIs("B")
	b.press(kb.Enter)
	b.rows("sub")
	b.tabTo("More for this folder", kb.ModifierShift)
	b.press(kb.Enter + "u")
	b.upload(func() { b.press(kb.Enter) }, filepath.Dir(b.files("tree/leaf.txt", "third")[0]))
	b.see("#uploads", "1 file uploaded")
	bea.Get("/B/tree/leaf.txt").WantBody("third")

	b.press("/TWO" + kb.Enter)
	b.rows("two.txt")
	b.tabTo("Account: Bea Tester", kb.ModifierShift)
	b.press(kb.Enter + kb.End + kb.Enter)
	b.see("main", "You are logged out")
}

func TestAdministrationByKeyboard(t *testing.T) {
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	bea := d.As("bea")
	d.WriteDisk("B/scan.txt", "scanned")
	b := newBrowser(t, d.URL)
	b.loginAs("ada", "/")

	b.activate("Unregistered files", "Adopt all")
	b.see("dialog", "Adopt")
	b.press("bea" + kb.Enter)
	b.see("main", "Every file has an owner")

	bea.Lock("/B/scan.txt").Want(200)
	b.activate("Locks", "Break", "Break the lock")
	b.see("main", "Nothing is locked")
	bea.Put("/B/scan.txt", "changed").Want(204)

	b.activate("Check access")
	b.find("Check")
	b.tabTo("User name")
	b.press("bob" + kb.Tab + "B/scan.txt" + kb.Enter)
	b.see(`[data-permission="file.read"]`, "Not allowed")

	b.activate("Roles")
	b.see("main", "Everything: these are admins")

	b.open("/?path=/B")
	b.focusIs("scan.txt")
	b.press(".cc")
	b.focusIs("Change owner")
	b.press(kb.Enter)
	b.see("dialog", "Change owner")
	b.press("bob" + kb.Enter)
	b.see(".rows", "Bob Tester")

	b.press(kb.Delete)
	b.activate("Delete")
	b.rows()
	b.activate("Trash", "Empty the trash", "Delete for good")
	b.see("main", "The trash is empty")
}

func TestSharingVersionsAndKeysByKeyboard(t *testing.T) {
	d := drive.Start(t, drive.Admins+"[homes]\ngroups = [\"staff\"]\n", drive.Options{})
	sam, sue := d.As("sam"), d.As("sue")
	sam.Mkcol("/~sam/talks").Want(201)
	sam.Put("/~sam/talks/notes.txt", "first").Want(201)
	sam.Put("/~sam/talks/notes.txt", "second").Want(204)
	b := newBrowser(t, d.URL)
	b.loginAs("sam", "/")

	b.focusIs("talks")
	b.press(".s" + kb.Enter)
	b.see("#panel", "Not shared with anyone")
	b.tabTo("Share with")
	b.press("sue" + kb.Enter)
	b.see(".rows", "Shared with Sue Tester")
	sue.Get("/~sam/talks/notes.txt").WantBody("second")
	b.activate("Remove sue")
	b.see("#panel", "Not shared with anyone")

	b.open("/?path=/~sam/talks/notes.txt")
	b.find("Details")
	b.tabTo("Details")
	b.press(kb.ArrowRight)
	b.activate("Attach")
	b.focusIs("To which page or ticket?")
	b.press("wiki" + kb.Enter)
	link := b.read("[aria-label=Address]")
	sue.Visit(link).WantBody("second")
	b.activate("Close", "Revoke the link for wiki", "Revoke")
	b.see("#panel", "None yet")
	sue.Visit(link).Want(404)

	b.tabTo("Sharing", kb.ModifierShift)
	b.press(kb.ArrowRight)
	b.activate(await(b, func(name string) bool { return name != "" }, "probe.control(%s)?.ariaLabel ?? ''", `css [aria-label^="Restore the version"]`))
	b.see(".rows", "5 B")
	sam.Get("/~sam/talks/notes.txt").WantBody("first")

	b.activate("My keys", "New key")
	b.focusIs("What is it for?")
	b.press("Laptop" + kb.Enter)
	key := d.Login("sam", b.read("[aria-label=Key]"))
	key.Get("/~sam/talks/notes.txt").Want(200)
	b.activate("Close", "Revoke Laptop", "Revoke")
	b.see("main", "No keys yet")
	key.Get("/~sam/talks/notes.txt").Want(401)
}
