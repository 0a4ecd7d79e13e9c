package web_test

import (
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/chromedp/chromedp"

	"roledav/internal/lab"
)

var axe struct {
	sync.Mutex
	source string
}

// axeFaults returns what axe finds wrong with the page's accessibility, minor faults too.
func (b *browser) axeFaults() string {
	b.t.Helper()
	axe.Lock()
	if axe.source == "" {
		b.t.Run("axe", func(t *testing.T) { // without it, the test's other checks still count
			source, err := os.ReadFile(filepath.Join(lab.NeedNPM(t, "axe-core"), "axe.min.js"))
			if err != nil {
				t.Fatal(err)
			}
			axe.source = string(source)
		})
	}
	source := axe.source
	axe.Unlock()
	if source == "" {
		return ""
	}
	if !run(b, chromedp.Evaluate[bool]("'axe' in globalThis")) {
		run(b, chromedp.Evaluate[bool](source+"; true"))
	}
	b.until(`(globalThis.found = undefined, axe.run({ preload: false, iframes: false, resultTypes: ['violations'] }).then(({ violations }) => {
		globalThis.found = violations.flatMap((v) => v.nodes.map((n) => [v.impact, v.id, n.html.slice(0, 160), n.failureSummary].join(': '))).join('\n');
	}))`)
	b.until("globalThis.found !== undefined")
	return run(b, chromedp.Evaluate[string]("globalThis.found"))
}
