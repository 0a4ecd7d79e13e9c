package files

import (
	"io"
	"path/filepath"
	"testing"
	"time"

	"roledav/internal/saving"
	"roledav/store"
)

func TestTheSweepKeepsARowThatWasRenewedMeanwhile(t *testing.T) {
	w := newOffice(t, nil)
	old, renewed := w.now(), w.now().Add(time.Hour)
	put := func(key string, at time.Time) {
		w.ok(w.store.Update(func(tx *store.Tx) error { return unbound.Put(tx, key, at) }))
	}
	put("left", old)
	put("renewed", old)
	first := true
	w.ok(expireRows(w.fs, unbound, func(at time.Time) bool {
		if first {
			first = false
			put("renewed", renewed)
		}
		return at.Equal(old)
	}))
	w.ok(w.store.View(func(tx *store.Tx) error {
		w.same(unbound.Keys(tx, ""), "renewed")
		return nil
	}))
}

func TestWithNoTrashTheSweepWaitsForASave(t *testing.T) {
	remove := func(w *office, name string) { w.ok(w.fs.Remove(w.as("bob"), name, nil)) }
	pause := func(w *office, d time.Duration) {
		w.wait(d)
		w.ok(w.fs.Sweep())
	}
	for name, c := range map[string]struct {
		steps   func(w *office, id string)
		content string // or none, if the document is to be gone
	}{
		"a short pause": {content: "new", steps: func(w *office, _ string) {
			remove(w, "/B/plan.txt")
			pause(w, 10*time.Second)
			w.put("bob", "/B/plan.txt", "new")
		}},
		"a queue of uploads": {content: "new", steps: func(w *office, _ string) {
			remove(w, "/B/plan.txt")
			for range 5 {
				pause(w, 10*time.Second)
				w.put("bob", "/B/other.txt", "other")
			}
			w.put("bob", "/B/plan.txt", "new")
		}},
		"set aside and deleted": {content: "new", steps: func(w *office, _ string) {
			w.move("bob", "/B/plan.txt", "/B/plan.tmp")
			remove(w, "/B/plan.tmp")
			pause(w, 10*time.Minute)
			w.put("bob", "/B/plan.txt", "new")
		}},
		"a slow upload": {content: "new", steps: func(w *office, id string) {
			remove(w, "/B/plan.txt")
			end := w.beginUpload("bob", "/B/plan.txt", id)
			pause(w, 3*time.Minute)
			w.ok(end(nil))
		}},
		"a slow upload that breaks off": {content: "old", steps: func(w *office, id string) {
			remove(w, "/B/plan.txt")
			end := w.beginUpload("bob", "/B/plan.txt", id)
			pause(w, 3*time.Minute)
			w.refused(end(io.ErrUnexpectedEOF), 400, "")
		}},
		"no save": {steps: func(w *office, _ string) {
			remove(w, "/B/plan.txt")
			pause(w, 2*saving.Window)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			dir, w := t.TempDir(), newOffice(t, nil)
			w.disk, w.database = filepath.Join(dir, "files"), ""
			w.open(store.Options{StateDir: filepath.Join(dir, "state"), Main: store.Storage{Path: w.disk}, NoSync: true, Now: w.now, Log: w.fs.log},
				Options{Rules: officeRules(t, nil), People: w, Log: w.fs.log})
			id := w.put("bob", "/B/plan.txt", "old")
			w.wait(time.Hour)
			c.steps(w, id)
			if c.content != "" {
				w.reads(w.text(w.fs.Open(w.as("bob"), "/B/plan.txt")), c.content)
				w.reads(w.info("/B/plan.txt").ID, id)
			}
			w.ok(w.store.View(func(tx *store.Tx) error {
				trash, err := tx.Trashed(func(*store.Entry) bool { return true })
				if len(trash) > 0 {
					t.Errorf("the trash has %d files", len(trash))
				}
				return err
			}))
			w.sound()
		})
	}
}
