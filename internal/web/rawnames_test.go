package web_test

import (
	"testing"

	"roledav/internal/lab/drive"
)

func TestANameThatIsNotUTF8(t *testing.T) {
	d := drive.Start(t, withFolders, drive.Options{})
	d.WriteDisk("/B/B\xfcro/\xdcbersicht.txt", "from an old share")
	d.As("ada").API("POST", "/adopt", drive.Object{"path": "/B", "owner": "bea"}).OK()
	d.ExpectFinding("/B/B\xfcro")
	b := newBrowser(t, d.URL)
	b.loginAs("bea", "/")
	b.click("B%FCro")
	b.rows("%DCbersicht.txt")
	b.click("%DCbersicht.txt")
	b.see("dialog pre", "from an old share")
	b.click("Close", "Actions for %DCbersicht.txt", "Rename")
	b.enter("name", "Übersicht.txt")
	b.click("Rename")
	b.rows("Übersicht.txt")
	d.As("bea").Get("/B/B\xfcro/Übersicht.txt").WantBody("from an old share")
}
