package store

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"roledav/internal/kv"
)

// A change is what one transaction does to the records.
type change struct {
	writes map[string][]byte // nil deletes
	counts map[string]int64
	shared kv.Change // for a cluster: its claims and its basis
	done   chan error
	lazy   bool // it waits for a commit that comes anyway
}

// The committer writes all changes that are waiting in one commit. A
// lone change starts at once; bbolt's own Batch would delay it for 10 ms.
type committer struct {
	changes chan *change
	nudge   chan struct{} // asks for a commit now
	stopped chan struct{}

	mu       sync.Mutex
	finished []string // intents for the next commit to remove
}

// tidyAfter is how long finished intents wait for a commit to join.
const tidyAfter = 500 * time.Millisecond

func (c *committer) removeSoon(intents ...string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.finished = append(c.finished, intents...)
}

// removeSoon has an intent or a turn removed. In a cluster, other servers may be waiting for that.
func (s *Store) removeSoon(key string) {
	if s.committer.removeSoon(key); s.cluster != nil {
		select {
		case s.committer.nudge <- struct{}{}:
		default:
		}
	}
}

func (c *committer) takeFinished() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	finished := c.finished
	c.finished = nil
	return finished
}

func (s *Store) commit(c *change) error {
	return <-s.submit(c)
}

func (s *Store) submit(c *change) <-chan error {
	c.done = make(chan error, 1)
	select {
	case s.committer.changes <- c:
	case <-s.closed:
		c.done <- errClosed
	}
	return c.done
}

func (s *Store) commitLoop() {
	defer close(s.committer.stopped)
	tidy := time.NewTimer(tidyAfter)
	defer tidy.Stop()
	var batch []*change
	commit := func() {
		err := s.commitBatch(batch)
		for _, c := range batch {
			c.done <- cmp.Or(c.shared.Refused, err)
		}
		batch = nil
	}
	for {
		select {
		case c := <-s.committer.changes:
			if batch = append(batch, c); c.lazy {
				continue
			}
		case <-tidy.C:
		case <-s.committer.nudge:
		case <-s.closed:
			commit() // the next start removes what this cannot
			return
		}
		for waiting := true; waiting; {
			select {
			case c := <-s.committer.changes:
				batch = append(batch, c)
			default:
				waiting = false
			}
		}
		commit()
		tidy.Reset(tidyAfter)
	}
}

func (s *Store) commitBatch(batch []*change) error {
	// Taken after the batch: an intent goes no later than the next change to its paths comes.
	finished := s.committer.takeFinished()
	if len(finished) == 0 && !slices.ContainsFunc(batch, func(c *change) bool { return len(c.writes)+len(c.counts) > 0 || s.cluster != nil }) {
		return nil
	}
	removal := &kv.Change{Writes: make(map[string][]byte, len(finished))}
	if s.cluster != nil { // what an ended run has left is up to its heir
		removal.Run = s.cluster.Run()
		finished = slices.DeleteFunc(finished, func(key string) bool { return removal.Run == "" || !strings.HasPrefix(key, keyIntent+removal.Run) })
	}
	for _, key := range finished {
		removal.Writes[key] = nil
	}
	all := append(make([]*kv.Change, 0, 1+len(batch)), removal)
	for _, c := range batch {
		c.shared.Writes, c.shared.Counts, c.shared.Refused = c.writes, c.counts, nil
		all = append(all, &c.shared)
	}
	start := time.Now()
	err := s.db.Commit(all)
	s.commits.Add(1)
	if err != nil {
		s.committer.removeSoon(finished...)
	}
	if s.opts.OnCommit != nil {
		s.opts.OnCommit(len(batch), time.Since(start), err)
	}
	return err
}

func diskFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}
