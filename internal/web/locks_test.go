package web_test

import (
	"testing"

	"roledav/internal/lab/drive"
)

func TestOwnerAndHolderBreakALockOnThePage(t *testing.T) {
	d := drive.Start(t, withFolders, drive.Options{})
	bea, bob := d.As("bea"), d.As("bob")
	bea.Create("/B/hers.txt", "a", "full")
	bob.Create("/B/his.txt", "b", "full")
	bob.Create("/B/open.txt", "c", "full")
	bob.Lock("/B/hers.txt").Want(200)
	bea.Lock("/B/his.txt").Want(200)
	bob.Lock("/B/open.txt").Want(200)
	b := newBrowser(t, d.URL)
	b.loginAs("bea", "/?path=/B/open.txt")
	b.see("#panel", "Locked by", "Bob Tester")
	b.lacks("Unlock")

	for name, warning := range map[string]string{"hers.txt": "If Bob Tester still has it open", "his.txt": "on another device"} {
		b.open("/?path=/B/" + name)
		b.click("Unlock")
		b.see("dialog", warning)
		b.look("break-lock")
		b.click("Break the lock")
		b.see("#toasts", "unlocked")
		b.until("!probe.text('#panel').includes('Locked by')")
		d.As("dual").Put("/B/"+name, "free").Want(204)
	}
}
