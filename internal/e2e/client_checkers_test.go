package e2e

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// A heldAnswer calls wait before the first byte of an answer.
type heldAnswer struct {
	http.ResponseWriter
	wait func()
}

func (w heldAnswer) Write(p []byte) (int, error) {
	w.wait()
	return w.ResponseWriter.Write(p)
}

func TestRcloneWith32CheckersListsWithoutWaiting(t *testing.T) {
	t.Parallel()
	const checkers = 32
	var underWay atomic.Int32
	together, release := context.WithTimeout(t.Context(), time.Minute)
	defer release()
	// No folder's listing ends before all are being answered, however fast the server is.
	hold := func(h http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Header.Get("Depth") == "1" && strings.HasPrefix(r.URL.Path, "/dav/B/folder") {
				w = heldAnswer{w, sync.OnceFunc(func() {
					if underWay.Add(1) == checkers {
						release()
					}
					<-together.Done()
				})}
			}
			h.ServeHTTP(w, r)
		})
	}
	d := drive.Start(t, drive.SideBySide, drive.Options{Alone: true, Wrap: hold})
	for i := range checkers {
		d.As("ada").Mkcol(fmt.Sprint("/B/folder", i)).Want(201)
		d.As("bob").Put(fmt.Sprint("/B/folder", i, "/file"), "text").Want(201)
	}
	rclone := lab.NewRclone(t, d.URL+"/dav/B", "bob", "owncloud")
	listed := rclone.Run("lsf", "-R", "--files-only", fmt.Sprint("--checkers=", checkers), "drive:") // a 429 fails it
	wantEqual(t, "the files", strings.Count(listed, "\n"), checkers)
	wantEqual(t, "what ended the wait", together.Err(), context.Canceled)
}
