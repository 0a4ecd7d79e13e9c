package web_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// A firefox finds things with the same probe as Chromium's tests do, and acts by mouse and keys.
type firefox struct {
	*lab.Firefox
	t *testing.T
}

// until returns the value of an expression once it is a true one. The expression has text as its argument.
func (f firefox) until(expression, text string) json.RawMessage {
	f.t.Helper()
	script := func(expression string) drive.Object {
		return drive.Object{"script": probe + "; const [text] = arguments; return (" + expression + ") || null", "args": []string{text}}
	}
	for deadline := time.Now().Add(2 * patience); ; time.Sleep(50 * time.Millisecond) {
		value, err := f.Do("WebDriver:ExecuteScript", script(expression)) // fails while a page loads
		if err == nil && string(value) != "null" {
			return value
		}
		if time.Now().After(deadline) {
			f.t.Fatalf("%s is not so for %q (error: %v). The page says:\n%s", expression, text, err, f.Must("WebDriver:ExecuteScript", script("document.body.innerText")))
		}
	}
}

func (f firefox) see(selector, text string) {
	f.t.Helper()
	f.until("probe.text('"+selector+"').includes(text)", text)
}

func (f firefox) act(kind string, actions ...drive.Object) {
	f.t.Helper()
	f.Must("WebDriver:PerformActions", drive.Object{"actions": []drive.Object{{"type": kind, "id": kind, "actions": actions}}})
}

func (f firefox) click(names ...string) {
	f.t.Helper()
	for _, name := range names {
		untilHit(f.t, name, func() bool {
			var p point
			_ = json.Unmarshal(f.until("probe.aim(text)", name), &p) // a click elsewhere is a miss
			f.act("pointer", drive.Object{"type": "pointerMove", "x": int(p.X), "y": int(p.Y)},
				drive.Object{"type": "pointerDown", "button": 0}, drive.Object{"type": "pointerUp", "button": 0})
			return string(f.until("[probe.missed()]", "")) == "[true]"
		})
	}
}

// press takes a newline for Enter.
func (f firefox) press(keys string) {
	f.t.Helper()
	var actions []drive.Object
	for _, key := range strings.ReplaceAll(keys, "\n", "\ue006") {
		actions = append(actions, drive.Object{"type": "keyDown", "value": string(key)}, drive.Object{"type": "keyUp", "value": string(key)})
	}
	f.act("key", actions...)
}

func TestTheMainPathsInFirefox(t *testing.T) {
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	bea, bob := d.As("bea"), d.As("bob")
	bea.Put("/B/photo.jpg", snapshot(640, 480, 1)).Want(201)
	f := firefox{lab.StartFirefox(t), t}
	f.Must("WebDriver:Navigate", drive.Object{"url": d.URL})
	f.click("css [name=name]")
	f.press("bea")
	f.click("css [name=password]")
	f.press(lab.Password("bea") + "\n")
	f.see(".rows", "photo.jpg")

	file := filepath.Join(t.TempDir(), "Müller.txt")
	if err := os.WriteFile(file, []byte("from Firefox"), 0o600); err != nil {
		t.Fatal(err)
	}
	f.click("Upload")
	var chooser map[string]string
	_ = json.Unmarshal(f.until("document.querySelector('input[type=file]')", ""), &chooser) // with none, nothing is uploaded
	for _, id := range chooser {
		f.Must("WebDriver:ElementSendKeys", drive.Object{"id": id, "text": file})
	}
	f.see(".rows", "Müller.txt")
	bea.Get("/B/Müller.txt").WantBody("from Firefox")

	f.click("Müller.txt")
	f.see("dialog pre", "from Firefox")
	f.until("history.back() ?? true", "")
	f.until("!document.querySelector('dialog')", "")

	f.click("Actions for Müller.txt", "Share", "View")
	f.until("!probe.text('.rows .row:first-child').includes('Only you')", "")
	bob.Get("/B/Müller.txt").WantBody("from Firefox")
	f.press("\ue00c") // Escape

	f.click("Grid view")
	f.until("document.querySelector('.picture img')?.naturalWidth === 320", "")
	f.click("Grid view", "Actions for photo.jpg", "Rename")
	f.until("document.activeElement.matches('dialog input')", "")
	f.press("cover\n")
	f.see(".rows", "cover.jpg")

	f.click("css [name=q]")
	f.press("muller\n")
	f.see("h1", "Results for")
	f.click("Actions for Müller.txt", "Delete")
	f.see("dialog", "trash")
	f.click("Delete")
	f.see("main", "No file fits")
	bea.Get("/B/Müller.txt").Want(404)
	f.click("Trash", "Actions for Müller.txt", "Restore")
	f.until("!probe.text('.rows').includes(text)", "Müller.txt")
	bea.Get("/B/Müller.txt").WantBody("from Firefox")

	f.click("css #account", "Log out")
	f.see("h1", "Log in")
}
