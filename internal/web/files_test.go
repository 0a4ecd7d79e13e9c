package web_test

import (
	"archive/zip"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"roledav/internal/lab/drive"
)

const withFolders = drive.Admins + `
[roles.b]
groups = ["b"]
root = "B"
allow = ["access", "upload", "folders"]
`

func TestUploads(t *testing.T) {
	d := drive.Start(t, withFolders+"extensions = [\"txt\"]\nmax_file_size = \"1MB\"\n", drive.Options{})
	bea := d.As("bea")
	d.As("bob").Put("/B/hidden.txt", "bob's").Want(201)
	b := newBrowser(t, d.URL)
	b.loginAs("bea", "/")

	b.expectRefusal(403, 403, 413)
	b.drop("css .message", b.files("a.txt", "a", "b.txt", "b", "run.exe", "x", "hidden.txt", "mine", "big.txt", strings.Repeat("x", 20<<20))...)
	b.see("#uploads", "2 files uploaded, 3 refused", "That name is taken", "txt", "MB")
	b.rows("a.txt", "b.txt")
	d.As("bob").Get("/B/hidden.txt").WantBody("bob's")

	b.uploadByButton("a.txt", "a2", "b.txt", "b2")
	b.click("Do the same for the others", "Keep both")
	b.rows("a (2).txt", "a.txt", "b (2).txt", "b.txt")
	b.uploadByButton("a.txt", "a3")
	b.click("Skip")
	b.see("#uploads", "1 left out")
	bea.Get("/B/a.txt").WantBody("a")

	// A file that the page has not listed yet is not replaced unasked either.
	bea.Put("/B/late.txt", "theirs").Want(201)
	b.expectRefusal(412)
	b.uploadByButton("late.txt", "ours")
	b.click("Skip")
	b.see(".rows", "late.txt")
	bea.Get("/B/late.txt").WantBody("theirs")

	b.drop("css .summary", filepath.Dir(b.files("tree/top.txt", "1", "tree/deep/er/leaf.txt", "2")[0]))
	b.see("#uploads", "2 files uploaded")
	bea.Get("/B/tree/deep/er/leaf.txt").WantBody("2")
	b.drop("css .row[data-folder] .open", b.files("onto.txt", "3")...)
	b.see("#uploads", "1 file uploaded")
	bea.Get("/B/tree/onto.txt").WantBody("3")
}

func TestSelections(t *testing.T) {
	d := drive.Start(t, withFolders, drive.Options{})
	bea := d.As("bea")
	for _, name := range []string{"a.txt", "b.txt", "c.txt", ".DS_Store"} {
		bea.Put("/B/"+name, name).Want(201)
	}
	b := newBrowser(t, d.URL)
	b.loginAs("bea", "/dav/B/")
	b.rows("a.txt", "b.txt", "c.txt")

	b.click("New folder")
	b.enter("name", "x/y")
	b.click("Create")
	b.see("dialog", "cannot hold a slash")
	b.enter("name", "sub")
	b.click("Create")
	b.rows("sub", "a.txt", "b.txt", "c.txt")

	b.click("Select a.txt", "Select b.txt", "Copy", "sub", "Copy here")
	b.see("#toasts", "2 items copied to sub")
	bea.Put("/B/a.txt", "newer").Want(204)
	b.expectRefusal(412, 412)
	b.click("Move", "sub", "Move here", "Replace")
	b.see("dialog", "“b.txt” is already in sub")
	b.click("Skip")
	b.rows("sub", "b.txt", "c.txt")
	bea.Get("/B/sub/a.txt").WantBody("newer")
	b.click("Clear the selection")

	b.expectRefusal(412)
	b.click("Actions for c.txt", "Rename")
	b.enter("name", "b.txt")
	b.click("Rename")
	b.see("dialog", "“b.txt” is already there")
	b.click("Cancel")

	b.click("Actions for sub", "Download as zip")
	content := b.downloaded("sub.zip")
	archive, err := zip.NewReader(strings.NewReader(content), int64(len(content)))
	b.must(err)
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.HasSuffix(f.Name, "a.txt") }) {
		t.Errorf("the zip lacks a.txt")
	}
	b.uploadByButton("in.zip", zipOf(t, "unpacked.txt"))
	b.click("Actions for in.zip", "Unzip", "Unzip here")
	b.rows("sub", "b.txt", "c.txt", "in.zip", "unpacked.txt")

	from, to := b.find("in.zip"), b.find("css .row[data-folder] .open")
	run(b, chromedp.DragAndDropXY(from.X, from.Y, to.X, to.Y))
	b.rows("sub", "b.txt", "c.txt", "unpacked.txt")
	bea.Head("/B/sub/in.zip").Want(200)

	// A folder of the same name is never replaced: that would delete what it holds.
	bea.Mkcol("/B/sub/c.txt").Want(201)
	b.expectRefusal(412)
	b.click("Actions for c.txt", "Copy", "sub", "Copy here")
	b.see("dialog", "It cannot be replaced")
	b.lacks("Replace")
	b.click("Keep both")
	b.see("#toasts", "“c.txt” copied")
	bea.Get("/B/sub/c (2).txt").WantBody("c.txt")

	bea.Lock("/B/b.txt").Want(200)
	b.expectRefusal(423)
	b.click("Select all", "Delete", "Delete")
	b.see("dialog", "1 item could not be deleted", "b.txt")
	b.rows("b.txt")
	b.see(".rows", "Locked by")

	b.click("Close", "Trash", "Restore unpacked.txt")
	b.see("#toasts", "“unpacked.txt” restored")
	bea.Head("/B/unpacked.txt").Want(200)
}

// Pressing the button takes the focus from a field, which saves it and redraws the table.
func TestAClickOutlastsASave(t *testing.T) {
	d := drive.Start(t, withFolders, drive.Options{})
	bea := d.As("bea")
	bea.Put("/B/a.txt", "a").Want(201)
	bea.Put("/B/b.txt", "b").Want(201)
	b := newBrowser(t, d.URL)
	b.loginAs("bea", "/?path=/B/a.txt")
	for _, field := range []string{"title", "description", "language", "publisher"} {
		b.enter(field, field[:2])
	}
	p := b.find("Actions for b.txt")
	mouse := input.DispatchMouseEventParams{Type: "mousePressed", X: p.X, Y: p.Y, Button: "left", ClickCount: 1}
	call(b, input.DispatchMouseEvent, mouse)
	b.until("performance.getEntriesByName(%s).length === 4", d.URL+"/api/v1/files?path=%2FB%2Fa.txt")
	b.see("#toasts", "Saved")
	mouse.Type = "mouseReleased"
	call(b, input.DispatchMouseEvent, mouse)
	b.see(".menu", "Rename")

	b.open("/?path=/B/a.txt")
	b.until("probe.text('#panel :is(input, textarea)') === %s", "ti\nde\nla\npu")
}

func zipOf(t *testing.T, name string) string {
	var content strings.Builder
	z := zip.NewWriter(&content)
	entry, err := z.Create(name)
	if err == nil {
		_, err = entry.Write([]byte(name)) // a new file that is empty would skip the trash
	}
	if err != nil || z.Close() != nil {
		t.Fatal("cannot make a zip")
	}
	return content.String()
}

func TestHostileNamesAndContent(t *testing.T) {
	d := drive.Start(t, withFolders, drive.Options{})
	bea := d.As("bea")
	const folder = `/B/<b>"x" & 'y' #?%41+`
	const markup = `<img src=x onerror=console.error(1)>`
	const script = `<script>document.documentElement.id = 'ran'; console.error('ran')</script>`
	names := []string{markup + ".txt", "a%2Fb #?+.txt", "page.html", "picture.svg", "ü 日本.txt"}
	contents := map[string]string{
		"page.html":   "<p>uploaded</p>" + script,
		"picture.svg": `<svg xmlns="http://www.w3.org/2000/svg" width="40" height="40">` + script + `</svg>`,
	}
	bea.Mkcol(folder).Want(201)
	b := newBrowser(t, d.URL)
	b.loginAs("bea", "/")
	b.click(folder[3:])
	b.see("h1", folder[3:])
	for _, name := range names {
		b.uploadByButton(name, contents[name]+"\n")
		b.see(".rows", name)
		bea.Get(folder + "/" + name).WantBody(contents[name] + "\n")
	}
	run(b, chromedp.Reload())
	b.rows(names...)

	b.click("page.html")
	b.see("dialog pre", script)
	b.click("Next file")
	b.until("document.querySelector('dialog img')?.naturalWidth === 40")
	b.click("Close", "Actions for "+names[0], "Details")
	b.enter("title", markup)
	b.click("Sharing", "css button[title=Attach]")
	b.enter("node", markup)
	b.click("Make the link")
	b.see("[aria-label=HTML]", "&#60;img src=x")
	b.click("Close")
	b.see("#panel .lines", markup)

	b.click("Actions for "+names[1], "Rename")
	b.enter("name", "photo\u202egnp.exe")
	b.click("Rename")
	b.see(".rows", "photo\ufffdgnp.exe")
	b.enter("q", markup)
	b.press(kb.Enter)
	b.rows(names[0])
	b.see("h1", markup)
	b.until("!document.querySelector('img[src=x], b')")

	for name := range contents {
		for _, address := range []string{drive.Href(folder + "/" + name), "/f/" + bea.File(folder+"/"+name).ID} {
			b.open(address)
			b.until("document.querySelector('script') && document.documentElement.id !== 'ran' && origin === 'null'")
		}
	}
}

func TestTenThousandFiles(t *testing.T) {
	d := drive.Start(t, withFolders, drive.Options{})
	d.WriteDisk("B/file 1.txt", "")
	for i := 2; i <= 10_000; i++ {
		if err := os.Link(d.Disk("B/file 1.txt"), d.Disk(fmt.Sprintf("B/file %d.txt", i))); err != nil {
			t.Fatal(err)
		}
	}
	d.ExpectFinding("B")
	b := newBrowser(t, d.URL)
	b.loginAs("ada", "/?path=/B")
	b.see(".summary", "10,000 files")
	b.press(kb.End)
	b.focusIs("file 10000.txt")
	b.press("file 5000")
	b.focusIs("file 5000.txt")
	b.find("file 5000.txt")
	b.until("document.querySelectorAll('.rows .row').length < 60")
	b.click("Name")
	b.see(".rows .row:first-child", "file 10000.txt")
	b.click("Select all")
	b.see(".selection", "10,000 selected")
}

func TestOpenInOffice(t *testing.T) {
	d := drive.Start(t, withFolders, drive.Options{})
	d.As("bea").Put("/B/q1 plan.docx", "document").Want(201)
	b := newBrowser(t, d.URL)
	asked := make(chan string, 10)
	b.loginAs("bea", "/")
	b.must(chromedp.Listen(b.ctx, func(event any) {
		if e, ok := event.(*page.EventFrameRequestedNavigation); ok {
			asked <- e.URL
		}
	}))
	b.click("Actions for q1 plan.docx")
	b.see(".menu", "Open in LibreOffice")
	b.click("Open in Word")
	b.see("#toasts", "Opening in Word")
	var address string
	select {
	case address = <-asked:
	case <-time.After(patience):
	}
	address, ok := strings.CutPrefix(address, "ms-word:ofe|u|")
	if !ok {
		t.Fatalf("the page asked for %q", address)
	}
	d.Visitor().Visit(address).WantBody("document")
}
