package files

import (
	"sync"
	"time"

	"roledav/internal/saving"
	"roledav/store"
)

// unfinishedAfter spares the many uploads that are over at once a second commit.
const unfinishedAfter = 50 * time.Millisecond

// A heartbeat keeps a row in [failures] while an upload is under way. Its client may
// give up and delete the file before any server has noticed that the upload broke.
type heartbeat struct {
	mu      sync.Mutex
	timer   *time.Timer // nil once it has been stopped
	file    store.ID
	written bool
}

func (fs *Service) startHeartbeat(user string, file store.ID, name string) *heartbeat {
	h := &heartbeat{file: file}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.timer = time.AfterFunc(unfinishedAfter, func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		if h.timer == nil {
			return
		}
		err := fs.store.Update(func(tx *store.Tx) error {
			if e, err := tx.Locate(file); err != nil || !e.Exists {
				return err
			}
			return failures.Of(file).Put(tx, user, failureRow{saving.Failure{At: fs.store.Now(), Unfinished: true}, name})
		})
		if err != nil {
			fs.log.Warn("an upload could not be noted as unfinished", "error", err)
		}
		h.written = true
		h.timer.Reset(saving.Heartbeat)
	})
	return h
}

// stop returns when no more is written, and reports whether anything was.
func (h *heartbeat) stop() (written bool) {
	if h == nil {
		return false
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.timer != nil {
		h.timer.Stop()
		h.timer = nil
	}
	return h.written
}
