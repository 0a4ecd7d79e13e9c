package web_test

import (
	"bytes"
	"flag"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"roledav/internal/lab/drive"
)

var screenshots = flag.String("screenshots", "", "a folder for pictures of every page, wide and narrow, light and dark")

// greenPDF is one page, filled with pure green.
const greenPDF = `%PDF-1.4
1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj
2 0 obj <</Type/Pages/Kids[3 0 R]/Count 1>> endobj
3 0 obj <</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Contents 4 0 R>> endobj
4 0 obj <</Length 26>> stream
0 1 0 rg 0 0 595 842 re f
endstream endobj
trailer <</Root 1 0 R>>
%%EOF
`

func TestPDFPreviewIsDrawn(t *testing.T) {
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	d.As("bea").Put("/B/green.pdf", greenPDF).Want(201)
	b := newBrowser(t, d.URL)
	b.loginAs("bea", "/")
	b.click("green.pdf")
	middle := b.find("css iframe")
	for deadline := time.Now().Add(patience); ; time.Sleep(300 * time.Millisecond) {
		screen, err := png.Decode(bytes.NewReader(run(b, chromedp.CaptureScreenshot())))
		b.must(err)
		seen := color.RGBAModel.Convert(screen.At(int(middle.X), int(middle.Y)))
		if seen == (color.RGBA{G: 255, A: 255}) {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("the middle of the preview is %v, not green", seen)
		}
	}
}

const showroom = `public_url = "https://files.example.org"
trusted_proxies = ["127.0.0.1/32"]
` + drive.Admins + `
[roles.projects]
groups = ["b"]
root = "Projects"
allow = ["access", "upload", "folders"]
quota = "50MB"

[[roles.projects.policies]]
allow = ["file.write"]
subtree = "Projects/Drafts"
files = "all"

[roles.library]
groups = ["b", "c"]
root = "Library"

[homes]
groups = ["b"]
`

func furnish(t *testing.T, d *drive.Drive) {
	bea, bob := d.As("bea"), d.As("bob")
	for _, folder := range []string{"/Projects/Contracts", "/Projects/Drafts", "/Projects/Drafts/Old", "/~bea/Talks"} {
		bea.Mkcol(folder).Want(201)
	}
	picture := image.NewRGBA(image.Rect(0, 0, 640, 400))
	for i := range 640 * 400 {
		picture.Set(i%640, i/640, color.RGBA{uint8(i % 640 / 3), uint8(90 + i/640/3), 200, 255})
	}
	var photo strings.Builder
	if err := png.Encode(&photo, picture); err != nil {
		t.Fatal(err)
	}
	filler := func(kB int) string { return strings.Repeat("Lorem ipsum dolor s\n", kB*50) }
	for i, file := range []struct {
		by                   *drive.Client
		name, content, flags string
	}{
		{bea, "Budget.xlsx", filler(48), "view attach"},
		{bob, "Kick-off.pptx", filler(2400), "full"},
		{bea, "Notes.txt", filler(2), ""},
		{bob, "Floor plan.pdf", greenPDF, "view"},
		{bea, "Cover.png", photo.String(), "view"},
		{bea, "Report on the second quarter, with all appendices.odt", filler(310), "full"},
		{bea, "Scans.zip", filler(7100), ""},
		{bea, "Old notes.txt", filler(1), ""},
	} {
		path := "/Projects/" + file.name
		file.by.Put(path, file.content, fmt.Sprint("X-OC-Mtime: ", time.Now().Unix()-int64(600+i*i*i*5000))).Want(201)
		file.by.SetProp(path, "flags", file.flags).WantProps(200)
	}
	bea.Put("/Projects/Budget.xlsx", filler(52)).Want(204)
	bea.Patch("/Projects/Cover.png", drive.Object{"link": "public", "title": "Cover of the report"}).OK()
	bob.Attach("/Projects/Budget.xlsx", "wiki/Finance").OK()
	bob.Lock("/Projects/Kick-off.pptx").Want(200)
	bea.Delete("/Projects/Old notes.txt").Want(204)
	bea.Grant("/~bea/Talks", "bob", "write").OK()
	bea.NewKey(drive.Scope{Path: "/Projects", Level: "read"})
	d.WriteDisk("Library/scan-0042.pdf", greenPDF)
	d.ExpectFinding("Library")
}

// TestEveryPageFitsAPhone also makes the screenshots, if asked.
func TestEveryPageFitsAPhone(t *testing.T) {
	d := drive.Start(t, showroom, drive.Options{})
	b := newBrowser(t, d.URL)
	run(b, chromedp.EmulateViewport(375, 720))
	show := func(name, target string, clicks ...string) {
		t.Helper()
		if target != "" {
			b.open(target)
		}
		b.click(clicks...)
		b.look(name)
	}
	show("login", "/login?after=expiry")
	b.expectRefusal(404, 404)
	show("no-page", "/nowhere")
	b.loginAs("ada", "/")
	show("no-folder", "/?path=/nowhere")
	for _, view := range []string{"trash", "keys", "unregistered", "locks", "access"} {
		show(view+"-empty", "/?view="+view)
	}
	show("folder-empty", "/?path=/Projects")
	show("search-empty", "/?q=budget")

	furnish(t, d)
	for _, view := range []string{"unregistered", "locks", "roles"} {
		show(view, "/?view="+view)
	}
	show("access", "/?view=access&user=bob&path=/Projects/Budget.xlsx")
	b.loginAs("bea", "/")
	show("top", "")
	for _, view := range []string{"recent", "trash", "connect", "keys"} {
		show(view, "/?view="+view)
	}
	show("new-key", "", "New key")
	show("search", "/?q=o")
	show("grants", "/?path=/~bea/Talks", "Share")
	show("details", "/?path=/Projects/Cover.png")
	show("preview", "", "Preview")
	show("folder", "/?path=/Projects")
	show("drawer", "", "Folders and pages")
	b.press(kb.Escape)
	show("menu", "", "Actions for Budget.xlsx")
	show("sharing", "", "Share")
	show("snippets", "", "Link for wiki/Finance")
	show("versions", "", "Close", "Versions")
	show("activity", "", "Activity")
	show("why", "", "Why?")
	show("selection", "", "Close the details", "Select Notes.txt", "Select Cover.png")
	show("move", "", "Move", "Drafts")
	show("text", "", "Cancel", "Clear the selection", "Notes.txt")
	show("shortcuts", "", "Close", "css #account", "Keyboard shortcuts")
	b.click("Close")
	d.As("bob").Put("/Projects/Private.txt", "x").Want(201)
	b.expectRefusal(403)
	b.uploadByButton("Private.txt", "x", "Notes.txt", "x")
	b.see("dialog", "already")
	show("clash", "")
	b.click("Skip")
	b.see("#uploads", "refused")
	show("uploads", "")
}

// look checks the page once it is still, and saves its pictures.
func (b *browser) look(name string) {
	b.t.Helper()
	b.until("!document.querySelector('[aria-busy=true]') && document.getAnimations().length === 0")
	if faults := run(b, chromedp.Evaluate[string]("probe.faults()")); faults != "" {
		b.t.Errorf("%s: out of sight or without a name:\n%s", name, faults)
	}
	if faults := b.axeFaults(); faults != "" {
		b.t.Errorf("%s: axe finds:\n%s", name, faults)
	}
	if *screenshots == "" {
		return
	}
	call(b, input.DispatchMouseEvent, input.DispatchMouseEventParams{Type: "mouseMoved"}) // to the corner, where it lights nothing up
	for _, size := range []image.Point{{1360, 720}, {375, 720}} {
		run(b, chromedp.EmulateViewport(int64(size.X), int64(size.Y)))
		for _, scheme := range []string{"dark", "light"} {
			call(b, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}})
			file := filepath.Join(*screenshots, fmt.Sprintf("%s.%d.%s.png", name, size.X, scheme))
			b.must(os.WriteFile(file, run(b, chromedp.CaptureScreenshot()), 0o600))
		}
	}
}
