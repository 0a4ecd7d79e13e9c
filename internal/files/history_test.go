package files

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// versionTexts returns a file's earlier contents, newest first.
func (w *office) versionTexts(name string) (texts []string) {
	w.t.Helper()
	versions, _, err := w.fs.Versions(w.as("ada"), name, Page{})
	w.ok(err)
	for _, v := range versions {
		texts = append(texts, w.text(w.fs.OpenVersion(w.as("ada"), v.ID)))
	}
	return texts
}

func (w *office) tryPut(user, name, text string) error {
	_, _, err := w.fs.Put(w.as(user), name, strings.NewReader(text), int64(len(text)), time.Time{}, nil)
	return err
}

func TestProtectedHistoryOutlastsTheLimitsAndItsWriter(t *testing.T) {
	for _, keep := range []int{0, 2} {
		w := newTeam(t).keeping(keep, week, 0)
		for i := range 5 {
			w.put("bob", "/B/plan", fmt.Sprint(i))
		}
		deleted := w.put("bob", "/B/deleted", "0")
		w.remove("bob", "/B/deleted")
		w.wait(week - time.Hour)
		w.ok(w.fs.Sweep())
		w.same(w.versionTexts("/B/plan"), "3", "2", "1", "0")
		w.same(w.trash("bob"), "/B/deleted by bob [trash.restore]")

		versions, _, err := w.fs.Versions(w.as("bob"), "/B/plan", Page{})
		w.ok(err)
		w.refused(w.fs.RemoveVersion(w.as("bob"), versions[0].ID), 403, "until 2030-01-08")
		w.refused(w.fs.RemoveVersion(w.withKey("ada"), versions[0].ID), 403, "protected")
		w.refused(w.fs.Purge(w.as("bob"), deleted), 403, "protected")
		w.ok(w.fs.RemoveVersion(w.as("ada"), versions[0].ID))

		w.wait(2 * time.Hour)
		w.ok(w.fs.RemoveVersion(w.as("bob"), versions[1].ID))
		w.put("bob", "/B/plan", "5")
		w.ok(w.fs.Sweep())
		w.same(w.versionTexts("/B/plan"), []string{"4", "1"}[:max(keep, 1)]...)
		w.same(w.trash("bob"))
		w.sound()
	}
}

func TestTheQuotaForHistoryTakesAWritersOldestFirst(t *testing.T) {
	w := newTeam(t).keeping(20, 0, 0)
	w.put("bea", "/B/hers", "hers 0")
	w.put("bea", "/B/hers", "hers 1")
	w.mkdir("/B/folder")
	w.put("bob", "/B/folder/old", "1234")
	w.remove("bob", "/B/folder")
	w.put("bob", "/B/plan", "aaa")
	w.put("bob", "/B/plan", "bbb")

	w.keeping(20, 0, 10) // what is there already counts too
	w.put("bob", "/B/plan", "ccc")
	w.same(w.trash("bob"), "/B/folder by bob [trash.restore trash.empty]")
	w.put("bob", "/B/plan", "ddd")
	w.same(w.trash("bob"))
	w.put("bob", "/B/plan", "eee")
	w.same(w.versionTexts("/B/plan"), "ddd", "ccc", "bbb")
	w.same(w.versionTexts("/B/hers"), "hers 0")

	w.put("bob", "/B/large", "more than the whole quota")
	w.remove("bob", "/B/large")
	w.same(w.trash("bob"))
	w.same(w.versionTexts("/B/plan"), "ddd", "ccc", "bbb")

	w.put("ada", "/B/large", "more than the whole quota")
	w.remove("ada", "/B/large")
	w.same(w.trash("ada"), "/B/large by ada [trash.restore trash.empty]")
	w.sound()
}

func TestProtectedHistoryThatFillsTheQuotaStopsItsWriter(t *testing.T) {
	w := newTeam(t).keeping(20, week, 10)
	w.put("bob", "/B/plan", "aaaa")
	w.put("bob", "/B/plan", "bbbb")
	w.wait(24 * time.Hour)
	deleted := w.put("bob", "/B/deleted", "1234")
	w.remove("bob", "/B/deleted")
	w.refused(w.tryPut("bob", "/B/plan", "cccc"), 507, "quota for history")
	w.wait(time.Minute) // or the delete would be taken for the clean-up after that upload
	w.refused(w.fs.Remove(w.as("bob"), "/B/plan", nil), 507, "quota for history")
	w.reads(w.text(w.fs.Open(w.as("bob"), "/B/plan")), "bbbb")
	w.put("bob", "/B/new", "a new file makes no history")
	w.put("bea", "/B/plan", "cccc")

	w.ok(officeErr(w.fs.Restore(w.as("bob"), deleted, "")))
	w.put("bob", "/B/plan", "dddd")
	w.refused(w.tryPut("bob", "/B/plan", "eeee"), 507, "")
	w.wait(week - time.Hour)
	w.put("bob", "/B/plan", "eeee")
	w.same(w.versionTexts("/B/plan"), "dddd", "cccc", "bbbb")
	w.sound()
}

func TestWritersAtOnceShareNoLastByteOfTheQuota(t *testing.T) {
	w := newTeam(t).keeping(20, week, 12)
	results := make(chan error)
	for i := range 8 {
		w.put("bob", fmt.Sprint("/B/", i), "1234")
	}
	for i := range 8 {
		go func() { results <- w.tryPut("bob", fmt.Sprint("/B/", i), "next") }()
	}
	passed := 0
	for range 8 {
		if err := <-results; err == nil {
			passed++
		} else {
			w.refused(err, 507, "")
		}
	}
	if passed != 3 {
		t.Errorf("%d writes passed, and the quota holds 3", passed)
	}
}

func TestOldEventsLeaveTheJournal(t *testing.T) {
	w := newTeam(t)
	then := w.now()
	w.put("bob", "/B/old", "0")
	w.wait(20 * 24 * time.Hour)
	recent := w.now()
	w.put("bob", "/B/new", "0")
	w.wait(11 * 24 * time.Hour)
	w.ok(w.fs.Sweep())
	w.rewinds("/B", Rewind{To: then}, "trash B/new")
	if done, err := w.fs.Rewind(w.as("ada"), "/B", Rewind{To: then}); err != nil || done.Begins.Before(recent) {
		t.Errorf("the journal is said to begin at %v (%v)", done.Begins, err)
	}
	w.wait(31 * 24 * time.Hour)
	w.ok(w.fs.Sweep())
	if done, err := w.fs.Rewind(w.as("ada"), "/B", Rewind{To: then}); err != nil || !done.Begins.Equal(done.Began) {
		t.Errorf("an empty journal is said to begin at %v (%v); want %v", done.Begins, err, done.Began)
	}
}
