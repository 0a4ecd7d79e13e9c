package web_test

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/jpeg"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"roledav/internal/lab/drive"
)

// snapshot is a JPEG of a gradient, whose colours depend on n.
func snapshot(width, height, n int) string {
	picture := image.NewRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		for x := range width {
			picture.SetRGBA(x, y, color.RGBA{uint8(40*n + 90*x/width), uint8(90 + 120*y/height), uint8(230 - 30*n), 255})
		}
	}
	var b bytes.Buffer
	_ = jpeg.Encode(&b, picture, nil)
	return b.String()
}

func TestSearchIsNarrowedOnThePage(t *testing.T) {
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	bea, bob := d.As("bea"), d.As("bob")
	d.As("ada").Do("MKCOL", "/B/Müller", "").Want(201)
	bea.Put("/B/Letter to Müller.pdf", "x", "X-OC-Mtime: 1600000000").Want(201)
	bob.Put("/B/Müller's letter.odt", "x").Want(201)
	bob.Patch("/B/Müller's letter.odt", drive.Object{"flags": []string{"view"}}).OK()
	bob.Put("/B/Müller, private.odt", "x").Want(201)
	b := newBrowser(t, d.URL)
	b.loginAs("bea", "/?q=muller")
	b.rows("Müller", "Letter to Müller.pdf", "Müller's letter.odt")
	b.choose("type", "PDF")
	b.click("Narrow")
	b.rows("Letter to Müller.pdf")
	b.open("/?q=letter+muller")
	b.enter("owner", "bob")
	b.press(kb.Enter)
	b.rows("Müller's letter.odt")
	b.open("/?q=*.*&until=2020-09-13")
	b.rows("Letter to Müller.pdf")
	b.click("Recent")
	b.rows("Müller's letter.odt", "Letter to Müller.pdf")
}

func TestTheGridShowsThumbnailsAndBackClosesAPreview(t *testing.T) {
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	for i := range 9 {
		d.As("bea").Put(fmt.Sprintf("/B/%d.jpg", i), snapshot(640+i%2*-280, 480, i)).Want(201)
	}
	d.As("bea").Put("/B/notes.txt", "text").Want(201)
	b := newBrowser(t, d.URL)
	b.loginAs("bea", "/?view=recent")
	b.open("/?path=/B")
	b.click("Grid view")
	b.until("[...document.querySelectorAll('.picture img')].filter((i) => Math.max(i.naturalWidth, i.naturalHeight) === 320).length === 9")
	b.look("tiles")
	run(b, chromedp.EmulateViewport(1200, 720)) // five across

	b.open("/?path=/B") // the choice lasts
	b.until("document.querySelector('.tiles .picture img')")
	b.focusIs("0.jpg")
	b.press(kb.ArrowRight + kb.ArrowDown)
	b.focusIs("6.jpg")
	b.press(" " + kb.Enter)
	b.see("dialog", "7 of 10")
	b.until("history.back() ?? true")
	b.until("!document.querySelector('dialog') && location.search === '?path=/B'")
	b.see(".selection", "1 selected") // the folder was not drawn anew

	// Closed in another way, a preview leaves no step in the history.
	b.click("css .row.current .picture", "Close")
	b.until("!document.querySelector('dialog') && history.state === null")
	b.until("history.back() ?? true")
	b.see("h1", "Recent")
}
