package drive

import (
	"slices"
	"strings"

	"roledav/internal/slashpath"
	"roledav/store"
)

type expectations struct {
	due    bool // a server has run, so there is a store
	waived bool
	paths  []string
}

// ExpectFinding announces that the consistency check will find a fault at or
// below each path, counted from the top of the tree: an unregistered file, for
// one. The test fails if it finds none there.
func (d *Drive) ExpectFinding(paths ...string) {
	for _, path := range paths {
		d.check.paths = append(d.check.paths, strings.Trim(path, "/"))
	}
}

// SkipCheck is for a test that leaves a store which cannot be opened.
func (d *Drive) SkipCheck(why string) {
	d.t.Helper()
	d.t.Log("no consistency check: " + why)
	d.check.waived = true
}

// Findings runs the consistency check now, and repairs nothing.
func (d *Drive) Findings() []store.Finding {
	d.t.Helper()
	var findings []store.Finding
	if err := d.Server.Store().Check(false, func(f store.Finding) { findings = append(findings, f) }); err != nil {
		d.t.Errorf("the consistency check: %v", err)
	}
	return findings
}

func (d *Drive) finish() {
	// Stopping first lets requests that the test hung up on come to their end.
	// The check still sees the store as they left it, not as a new start repairs it.
	d.HTTP.CloseIdleConnections()
	if d.drain != nil {
		d.drain()
	}
	if d.check.due && !d.check.waived && !d.t.Skipped() {
		d.checkStore()
	}
	d.Stop()
	if log := d.Log(); d.t.Failed() && log != "" {
		d.t.Logf("the end of the server's log:\n%s", log[max(0, len(log)-2000):])
	}
}

func (d *Drive) checkStore() {
	if d.Server == nil {
		d.Stop()
		if err := d.open(); err != nil {
			d.t.Errorf("open the store for its consistency check: %v", err)
			return
		}
	}
	unseen := slices.Clone(d.check.paths)
	for _, f := range d.Findings() {
		covers := func(path string) bool { return slashpath.Within(f.Path, path) }
		if !slices.ContainsFunc(d.check.paths, covers) {
			d.t.Errorf("the consistency check: %q %s", f.Path, f.Problem)
		}
		unseen = slices.DeleteFunc(unseen, covers)
	}
	if len(unseen) > 0 && !d.t.Failed() {
		d.t.Errorf("the consistency check found nothing at %q", unseen)
	}
}
