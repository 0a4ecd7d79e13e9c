package files

import (
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"roledav/authz"
	"roledav/internal/failpoint"
	"roledav/store"
)

func TestLongFilesAreComparedWhileOthersGoOn(t *testing.T) {
	w := newOffice(t, nil)
	long := strings.Repeat("x", 3*compareAtOnce)
	w.put("bob", "/B/film", long)
	for _, c := range []struct {
		content  string
		versions int
	}{{long, 0}, {long[1:] + "y", 1}} {
		comparisons := 0
		clear := failpoint.Set(func(step string) error {
			if step != "compare" {
				return nil
			}
			comparisons++
			changed := make(chan error, 1)
			go func() { changed <- officeErr(w.fs.Change(w.as("bob"), "/B/film", Change{Flags: new(authz.View)})) }()
			select {
			case err := <-changed:
				return err
			case <-time.After(30 * time.Second):
				t.Error("a change to the file waits for the comparison")
				return nil
			}
		})
		w.put("bob", "/B/film", c.content)
		clear()
		versions, _, err := w.fs.Versions(w.as("bob"), "/B/film", Page{})
		if w.ok(err); comparisons != 1 || len(versions) != c.versions {
			t.Errorf("%d long comparisons left %d versions, want 1 and %d", comparisons, len(versions), c.versions)
		}
	}
	w.sound()
}

// beginUpload returns when the store says that the upload is unfinished. End ends its body, and returns its result.
func (w *office) beginUpload(user, name, file string) (end func(error) error) {
	w.t.Helper()
	body, client := io.Pipe()
	result := make(chan error, 1)
	go func() {
		_, _, err := w.fs.Put(w.as(user), name, body, 0, time.Time{}, nil)
		result <- err
	}()
	_, err := io.WriteString(client, "new")
	w.ok(err)
	id, err := store.ParseID(file)
	w.ok(err)
	for noted, began := false, time.Now(); !noted; time.Sleep(10 * time.Millisecond) {
		w.ok(w.store.View(func(tx *store.Tx) error {
			f, _, err := failures.Of(id).Get(tx, UserFrom(w.as(user)).ID)
			noted = f.Unfinished
			return err
		}))
		if time.Since(began) > time.Minute {
			w.t.Fatal("the upload is not noted as unfinished")
		}
	}
	return func(err error) error {
		_ = client.CloseWithError(err) // it never fails
		return <-result
	}
}

func TestADeleteDuringAnUnfinishedUploadIsRefusedOnce(t *testing.T) {
	w := newOffice(t, nil)
	id := w.put("bob", "/B/plan.txt", "old")
	end := w.beginUpload("bob", "/B/plan.txt", id)
	w.wait(time.Minute)
	w.refused(w.fs.Remove(w.as("bob"), "/B/plan.txt", nil), 409, "unfinished")
	w.remove("bob", "/B/plan.txt")
	w.refused(end(errors.New("the client has gone")), 400, "broke off")
	w.reads(w.text(w.fs.Open(w.as("bob"), "/B/plan.txt")), "old")
	if log := w.auditLog(); !strings.Contains(log, "put back") {
		t.Errorf("the audit log does not say that it was put back:\n%s", log)
	}

	w.ok(w.beginUpload("bob", "/B/plan.txt", id)(nil))
	w.remove("bob", "/B/plan.txt")
	w.sound()
}

func TestASaveWaitsForAnUploadThatIsUnderWay(t *testing.T) {
	w := newOffice(t, nil)
	id := w.put("bob", "/B/plan.txt", "old")
	w.ok(w.fs.Remove(w.as("bob"), "/B/plan.txt", nil))
	for began := w.now(); w.now().Sub(began) < 58*time.Minute; { // a long queue
		w.wait(8 * time.Second)
		w.refused(officeErr(w.fs.StartUpload(w.as("bob"), "/B/\x01", 0, nil)), 400, "control")
	}
	end := w.beginUpload("bob", "/B/plan.txt", id)
	w.wait(3 * time.Minute)
	w.put("bob", "/B/other.txt", "a new queue")
	w.ok(w.fs.Sweep())
	w.ok(end(nil))
	w.reads(w.info("/B/plan.txt").ID, id)
}

func TestBreakingALockIsAudited(t *testing.T) {
	w := newOffice(t, nil)
	w.put("bea", "/B/plan.txt", "old")
	w.flag("/B/plan.txt", authz.Full)
	w.lock("bob", "/B/plan.txt")
	w.ok(officeErr(w.fs.BreakLocks(w.as("bea"), "/B/plan.txt")))
	if e := w.events[len(w.events)-1]; e.Action != "break locks" || e.User.Name != "bea" || e.Path != "B/plan.txt" || e.Detail != "held by bob" {
		t.Errorf("the last event is %+v", e)
	}
}
