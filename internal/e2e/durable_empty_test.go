package e2e

import (
	"testing"
	"time"

	"roledav/internal/lab/drive"
)

// The answer does not wait for that removal, so nothing else shows that it happens.
func TestAReplacedEmptyFileLeavesStaging(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{Alone: true})
	fill := func(name string) {
		d.As("bob").Put(name, "").Want(201)
		d.As("bob").Put(name, "text").Want(204)
		d.As("bob").Get(name).WantBody("text")
	}
	fill("/B/a")
	for deadline := time.Now().Add(time.Minute); len(d.DiskNames(".roledav/staging")) > 0; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("it stays in an idle server's staging")
		}
	}
	fill("/B/b")
	d.Stop()
	if left := d.DiskNames(".roledav/staging"); len(left) > 0 {
		t.Errorf("%q stay after the server has stopped", left)
	}
}
