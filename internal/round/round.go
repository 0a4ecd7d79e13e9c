// Package round lets concurrent callers share one call of a slow function, such as an fsync
// or a question to the database. Unlike with singleflight, nobody shares a call that began
// before their own, since that may have missed what they have just written.
package round

import "sync"

// A Group has one call at a time under way for each key. Its zero value is ready.
type Group[K comparable] struct {
	mu     sync.Mutex
	latest map[K]*call
}

type call struct {
	started bool
	done    chan struct{}
	err     error
}

// Share returns once a call of work for the key that began after this call has ended.
func (g *Group[K]) Share(key K, work func() error) error {
	g.mu.Lock()
	running := g.latest[key]
	if running != nil && !running.started {
		g.mu.Unlock()
		<-running.done
		return running.err
	}
	if g.latest == nil {
		g.latest = map[K]*call{}
	}
	own := &call{done: make(chan struct{})}
	g.latest[key] = own
	if running != nil {
		g.mu.Unlock()
		<-running.done
		g.mu.Lock()
	}
	own.started = true
	g.mu.Unlock()

	own.err = work()
	g.mu.Lock()
	if g.latest[key] == own {
		delete(g.latest, key)
	}
	g.mu.Unlock()
	close(own.done)
	return own.err
}
