// Package claim makes a transaction one step: between its first look at a path and
// its end, nobody else changes that path. It knows paths only as names joined by
// slashes, and nothing of what lies there.
package claim

import (
	"slices"
	"sync"

	"roledav/internal/slashpath"
)

// A Reach says how much a claim takes in.
type Reach uint8

// The reaches, from the least.
const (
	ReadSelf    Reach = iota // the path and the folders above it
	ReadEntries              // and what is directly in it
	ReadTree                 // and all below it
	WriteTree
)

// A Claim is on a path with no slash at either end. The empty one is the top.
type Claim struct {
	Path  string
	Reach Reach
}

// includes reports whether a change at p would disturb the claim's holder.
func (c Claim) includes(p string) bool {
	return slashpath.Within(c.Path, p) || c.Reach >= ReadTree && slashpath.Within(p, c.Path) || c.Reach == ReadEntries && slashpath.Parent(p) == c.Path
}

// Conflicts reports whether two claims cannot be had at once.
func (c Claim) Conflicts(o Claim) bool {
	return o.Reach == WriteTree && c.includes(o.Path) || c.Reach == WriteTree && o.includes(c.Path)
}

// Covers reports whether holding c makes o needless.
func (c Claim) Covers(o Claim) bool {
	if c.Reach >= ReadTree && c.Reach >= o.Reach && slashpath.Within(o.Path, c.Path) {
		return true
	}
	return o.Reach == ReadSelf && c.includes(o.Path) || c == o
}

// A Holder is a transaction that holds claims or waits for them.
type Holder struct {
	Claims []Claim
	writes bool
	listed bool
	done   chan struct{} // made when somebody waits
}

func (h *Holder) conflicts(c Claim) bool { return slices.ContainsFunc(h.Claims, c.Conflicts) }

// A Table holds the claims of one process.
type Table struct {
	mu               sync.Mutex
	readers, writers []*Holder
}

// rivals calls found with each other holder that stands in the way of c.
func (t *Table) rivals(h *Holder, c Claim, found func(*Holder)) {
	for _, list := range [...][]*Holder{t.writers, t.readers} {
		for _, other := range list {
			if other != h && other.conflicts(c) {
				found(other)
			}
		}
		if c.Reach != WriteTree {
			return
		}
	}
}

// Try adds a claim if it can be had at once. Nobody waits while holding a claim,
// so there is no deadlock.
func (t *Table) Try(h *Holder, c Claim) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	free := true
	t.rivals(h, c, func(*Holder) { free = false })
	if free {
		t.add(h, c)
	}
	return free
}

// Wait takes several claims for a holder that has none, after all who asked before it.
func (t *Table) Wait(h *Holder, claims []Claim) {
	var ahead []chan struct{}
	t.mu.Lock()
	for _, c := range claims {
		t.rivals(h, c, func(other *Holder) {
			if other.done == nil {
				other.done = make(chan struct{})
			}
			ahead = append(ahead, other.done)
		})
		t.add(h, c)
	}
	t.mu.Unlock()
	for _, done := range ahead {
		<-done
	}
}

func (t *Table) add(h *Holder, c Claim) {
	h.Claims = append(h.Claims, c)
	switch {
	case c.Reach == WriteTree && !h.writes:
		t.unlist(h)
		t.writers, h.writes = append(t.writers, h), true
	case !h.listed:
		t.readers = append(t.readers, h)
	}
	h.listed = true
}

func (t *Table) unlist(h *Holder) {
	list := &t.readers
	if h.writes {
		list = &t.writers
	}
	if i := slices.Index(*list, h); i >= 0 {
		*list = slices.Delete(*list, i, i+1)
	}
}

// Release gives up all claims of a holder.
func (t *Table) Release(h *Holder) {
	if !h.listed {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.unlist(h)
	if h.done != nil {
		close(h.done)
	}
	*h = Holder{}
}
