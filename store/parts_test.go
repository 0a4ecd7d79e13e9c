package store

import (
	"errors"
	"io/fs"
	"testing"
	"time"

	"roledav/internal/claim"
	"roledav/internal/lab"
)

// Whoever is told that a part is missing gives the whole upload up.
func TestClusterTakesNoTakeoverForAMissingPart(t *testing.T) {
	a, b, _ := newPair(t)
	upload, near := ID{1}, Path{"doc"}
	must(t, a.staged("doc", "first", func(part *Staged) error {
		return a.Update(func(tx *Tx) error { return tx.KeepPart(upload, 0, part) })
	}))
	a.quiet()
	err := a.staged("doc", "last", func(last *Staged) error {
		ended := a.cluster.Run()
		b.takeOverFrom(a)
		lab.Eventually(t, "it has joined again", func() bool { run := a.cluster.Run(); return run != ended && run != "" })
		return only(a.JoinParts(upload, 5, last, near))
	})
	if errors.Is(err, fs.ErrNotExist) || !errors.Is(err, ErrUnavailable) {
		t.Fatalf("got %v; want the server to be unavailable", err)
	}
	must(t, a.staged("doc", "last", func(last *Staged) error {
		whole, err := a.JoinParts(upload, 5, last, near)
		if err == nil {
			whole.Discard()
		}
		return err
	}))
}

func TestCheckTellsOfAPartOnceThoughItWaitsForAnUpload(t *testing.T) {
	s := newSite(t)
	s.writeOnDisk(private+"/uploads/stray", "left over")
	var upload claim.Holder
	s.claims.Wait(&upload, []claim.Claim{{Path: parts.place("stray").s, Reach: writeTree}})
	time.AfterFunc(200*time.Millisecond, func() { s.claims.Release(&upload) })
	equal(t, "findings", len(s.findings(true)), 1)
	s.clean()
}
