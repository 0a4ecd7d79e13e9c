package web_test

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/dom"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

func TestMain(m *testing.M) { drive.Main(m) }

//go:embed testdata/probe.js
var probe string

const patience = 30 * time.Second

// A browser is one window of a real Chromium. The test fails on any error in its
// console, except the refusals that expectRefusal announced.
type browser struct {
	t         *testing.T
	ctx       context.Context
	url       string
	downloads string

	mu       sync.Mutex
	refusals []int
	outages  bool // requests may fail with no answer
}

func newBrowser(t *testing.T, url string) *browser {
	t.Helper()
	downloads := t.TempDir()
	ctx, cancel := newWindow(t)
	b := &browser{t: t, ctx: ctx, url: url, downloads: downloads}
	messages, watched := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(watched)
		for m, err := range messages {
			if err == nil && (m.Type == chromedp.ConsoleError || m.IsException()) && !b.expected(m) {
				t.Errorf("console: %s (%s:%d)", m, m.URL, m.Line+1)
			}
		}
	}()
	t.Cleanup(func() { cancel(); <-watched })
	call(b, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: probe})
	call(b, page.SetInterceptFileChooserDialog, page.SetInterceptFileChooserDialogParams{Enabled: true})
	_, err := chromedp.CallBrowser(ctx, cdpbrowser.SetDownloadBehavior, cdpbrowser.SetDownloadBehaviorParams{
		Behavior: "allow", DownloadPath: downloads, BrowserContextID: chromedp.FromContext(ctx).BrowserContextID,
	})
	b.must(err)
	call(b, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true}) // other windows open beside it
	run(b, chromedp.EmulateViewport(1280, 720))
	return b
}

// expectRefusal excuses one entry in the console for each status.
func (b *browser) expectRefusal(statuses ...int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.refusals = append(b.refusals, statuses...)
}

func (b *browser) expected(m chromedp.ConsoleMessage) bool {
	if m.Source == "network" && strings.HasSuffix(m.URL, "/favicon.ico") {
		return true // the browser's own request, beside a file that it shows
	}
	if strings.HasPrefix(m.Text, "Blocked script execution in") {
		return true // the sandbox around an uploaded page at work
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.outages && (strings.Contains(m.Text, "net::ERR_") || strings.Contains(m.Text, "CORS policy")) {
		return true
	}
	i := slices.IndexFunc(b.refusals, func(status int) bool {
		return m.Source == "network" && strings.Contains(m.Text, fmt.Sprintf("status of %d", status))
	})
	if i >= 0 {
		b.refusals = slices.Delete(b.refusals, i, i+1)
	}
	return i >= 0
}

func (b *browser) must(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

func call[P, R any](b *browser, command cdp.Command[P, R], params P) {
	b.t.Helper()
	_, err := chromedp.Call(b.ctx, command, params)
	b.must(err)
}

func run[T any](b *browser, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	b.must(err)
	return result
}

// await evaluates an expression until it has a value that good accepts. Each %s
// in it is one of texts, as a literal.
func await[T any](b *browser, good func(T) bool, expression string, texts ...string) T {
	b.t.Helper()
	for _, text := range texts {
		literal, _ := json.Marshal(text)
		expression = strings.Replace(expression, "%s", string(literal), 1)
	}
	for deadline := time.Now().Add(patience); ; time.Sleep(25 * time.Millisecond) {
		ctx, cancel := context.WithTimeout(b.ctx, patience)
		value, err := chromedp.Run(ctx, chromedp.Evaluate[T](expression)) // fails while a page loads
		cancel()
		if err == nil && good(value) {
			return value
		}
		if time.Now().After(deadline) {
			b.t.Fatalf("%s\nis %v (error: %v). The page says:\n%s", expression, value, err,
				run(b, chromedp.Evaluate[string](`location.href + '\n' + document.body.innerText`)))
		}
	}
}

func (b *browser) until(condition string, texts ...string) {
	b.t.Helper()
	await(b, func(holds bool) bool { return holds }, "Boolean("+condition+")", texts...)
}

// see waits until the elements that fit a selector show each text.
func (b *browser) see(selector string, texts ...string) {
	b.t.Helper()
	for _, text := range texts {
		b.until("probe.text(%s).includes(%s)", selector, text)
	}
}

// read waits for a selector to have any text, and returns it.
func (b *browser) read(selector string) string {
	b.t.Helper()
	return await(b, func(text string) bool { return text != "" }, "probe.text(%s)", selector)
}

// rows waits until the table lists exactly these names.
func (b *browser) rows(names ...string) {
	b.t.Helper()
	b.until("document.querySelector('main[aria-busy=false] .listing[aria-busy=false]') && probe.text('.rows .name > .clip') === %s", strings.Join(names, "\n"))
}

// lacks fails if any of these controls is on offer. Wait for the page first.
func (b *browser) lacks(names ...string) {
	b.t.Helper()
	for _, name := range names {
		b.until("!probe.control(%s)", name)
	}
}

func (b *browser) focusIs(name string) {
	b.t.Helper()
	await(b, func(focused string) bool { return focused == name }, "probe.focused()")
}

type point struct{ X, Y float64 }

func (b *browser) find(name string) point {
	b.t.Helper()
	return await(b, func(p point) bool { return p != point{} }, "probe.point(%s) ?? {}", name)
}

// untilHit repeats a click that a page can dodge, as it does when a late answer moves its controls.
func untilHit(t *testing.T, name string, click func() (missed bool)) {
	t.Helper()
	for range 3 {
		if !click() {
			return
		}
	}
	t.Fatalf("%s keeps moving from under the mouse", name)
}

// click clicks controls with the mouse, one after another, by what they say.
func (b *browser) click(names ...string) {
	b.t.Helper()
	for _, name := range names {
		untilHit(b.t, name, func() bool {
			p := await(b, func(p point) bool { return p != point{} }, "probe.aim(%s) ?? {}", name)
			run(b, chromedp.MouseClickXY(p.X, p.Y))
			return await(b, func(bool) bool { return true }, "probe.missed()")
		})
	}
}

func TestAClickFollowsAControlThatMoves(t *testing.T) {
	b := newBrowser(t, "")
	b.open(`data:text/html,<output></output><p hidden><button>Other</button><p><button>Wanted</button><script>
		addEventListener('pointerdown', () => document.querySelector('p').hidden = false, true);
		addEventListener('click', (event) => document.querySelector('output').append(event.target.textContent));
	</script>`)
	b.click("Wanted")
	b.until("probe.text('output') === 'Wanted'")
}

// press sends each key's text with its going down, as a keyboard does.
// chromedp.KeyEvent sends the text apart, even if the page has handled the key.
// The times are made up, or a busy machine would make two words of one typed into a list.
// They rise, since a list ignores a key that seems older than the last.
func (b *browser) press(keys string, modifiers ...kb.Modifier) {
	b.t.Helper()
	now := input.TimeSinceEpoch(time.Now().UnixMilli()) / 1000
	for _, key := range keys {
		now += 0.01
		events := kb.Encode(key)
		down, up := events[0], events[len(events)-1]
		if len(modifiers) == 0 {
			down.Text = events[1].Text
		}
		for _, event := range []*input.DispatchKeyEventParams{down, up} {
			chromedp.KeyModifiers(modifiers...)(event)
			event.Timestamp = now
			call(b, input.DispatchKeyEvent, *event)
		}
	}
}

// enter replaces the text of the field with this name.
func (b *browser) enter(name, text string) {
	b.t.Helper()
	b.click("css [name=" + name + "]")
	b.press("a", kb.ModifierCtrl)
	call(b, input.InsertText, input.InsertTextParams{Text: text})
}

// choose picks an option of a list by typing the start of its text.
func (b *browser) choose(name, option string) {
	b.t.Helper()
	b.until("probe.control(%s)", "css select[name="+name+"]")
	b.until("probe.control(%s).focus() ?? true", "css select[name="+name+"]")
	b.press(option)
}

func (b *browser) open(target string) {
	b.t.Helper()
	if strings.HasPrefix(target, "/") {
		target = b.url + target
	}
	run(b, chromedp.Navigate(target))
}

// fillLogin sends the login form that is showing.
func (b *browser) fillLogin(name, password string) {
	b.t.Helper()
	b.see("h1", "Log in")
	b.enter("name", name)
	b.enter("password", password)
	b.click("Log in")
}

// loginAs logs in, in place of whoever is, and goes to a page.
func (b *browser) loginAs(name, next string) {
	b.t.Helper()
	b.open(drive.Query("/login", "next", next))
	b.fillLogin(name, lab.Password(name))
	b.until("document.querySelector('main[aria-busy=false]')")
}

// files writes files, given as names and contents, and returns their paths.
func (b *browser) files(namesAndContents ...string) (paths []string) {
	b.t.Helper()
	dir := b.t.TempDir()
	for pair := range slices.Chunk(namesAndContents, 2) {
		path := filepath.Join(dir, pair[0])
		b.must(os.MkdirAll(filepath.Dir(path), 0o700))
		b.must(os.WriteFile(path, []byte(pair[1]), 0o600))
		paths = append(paths, path)
	}
	return paths
}

// upload answers the file chooser that trigger opens.
func (b *browser) upload(trigger func(), paths ...string) {
	b.t.Helper()
	chooser := run(b, chromedp.WaitEvent(page.FileChooserOpened, func(page.EventFileChooserOpened) bool { return true },
		chromedp.Func(func(context.Context, *chromedp.Target) error { trigger(); return nil })))
	call(b, dom.SetFileInputFiles, dom.SetFileInputFilesParams{BackendNodeID: chooser.BackendNodeID, Files: paths})
}

func (b *browser) uploadByButton(namesAndContents ...string) {
	b.t.Helper()
	b.upload(func() { b.click("Upload") }, b.files(namesAndContents...)...)
}

// drop drags files from the desktop onto a control.
func (b *browser) drop(onto string, paths ...string) {
	b.t.Helper()
	p := b.find(onto)
	data := &input.DragData{Items: []*input.DragDataItem{}, Files: paths, DragOperationsMask: 1}
	for _, step := range []input.DispatchDragEventType{"dragEnter", "dragOver", "drop"} {
		call(b, input.DispatchDragEvent, input.DispatchDragEventParams{Type: step, X: p.X, Y: p.Y, Data: data})
	}
}

// downloaded waits for a download, and returns its content.
func (b *browser) downloaded(name string) string {
	b.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(25 * time.Millisecond) {
		content, err := os.ReadFile(filepath.Join(b.downloads, name))
		if err == nil && len(content) > 0 {
			return string(content)
		}
		if time.Now().After(deadline) {
			b.t.Fatalf("%s was not downloaded: %v", name, err)
		}
	}
}
