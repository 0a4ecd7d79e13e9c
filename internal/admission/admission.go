// Package admission keeps one user from taking the server from the rest. It owns how many
// costly requests a user may have under way, and how many of those may compute at once.
// It must not know what a request does, or HTTP. Its counts are one server's own.
package admission

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// A Class is a kind of costly request. Each has its own limit, so that
// a user's slow downloads of zips do not stop their listings.
type Class int

// The classes.
const (
	Listing Class = iota // is sent while it is read, a part at a time
	Query                // is put together in memory, and then sent
	Archive              // is sent while it is read, and is long
	Copy                 // mostly waits for the disk, and takes no turns
)

// AtOnce is how many requests of each class one user may have under way.
var AtOnce = [...]int{Listing: 48, Query: 8, Archive: 8, Copy: 8}

// MaxWaiting is how many more of one user's requests may wait for a place.
const MaxWaiting = 128

// refuseAfter slows a client that ignores a refusal and asks again at once.
const refuseAfter = time.Second

// ErrBusy means that the user has too many costly requests under way.
var ErrBusy = errors.New("you have too many listings, searches, zips or copies under way; try again shortly")

// A Gate admits costly requests.
type Gate struct {
	patience time.Duration
	served   atomic.Uint64 // requests of every kind, by anybody

	mu    sync.Mutex
	users map[string]*user // only those with a costly request
}

// New returns a gate at which a request waits for up to patience.
func New(patience time.Duration) *Gate { return &Gate{patience: patience, users: map[string]*user{}} }

// A semaphore's waiters go first come, first served.
type semaphore chan struct{}

type user struct {
	id       string
	requests int // under way or waiting; guarded by Gate.mu
	waiting  atomic.Int32
	places   [len(AtOnce)]semaphore

	// A request computes only while it has a turn. Most are done within their first one.
	// Later turns are fewer, so that long work leaves processors to the other users.
	first, later semaphore
	long         atomic.Int32  // requests that have asked for a later turn
	queued       atomic.Int32  // those that wait for one
	turns        atomic.Uint64 // later turns so far
}

// Served tells the gate of a request, costly or not.
func (g *Gate) Served() { g.served.Add(1) }

// A Ticket is an admitted request. It belongs to one goroutine.
type Ticket struct {
	gate        *Gate
	user        *user
	place, turn semaphore // what it has taken, or nil

	class  Class
	long   bool
	began  time.Time // a later turn
	served uint64
}

// Enter waits for a place among the user's requests of a class. Call [Ticket.Leave] when the request ends.
func (g *Gate) Enter(ctx context.Context, userID string, c Class) (*Ticket, error) {
	t := &Ticket{gate: g, user: g.join(userID), class: c}
	if err := t.take(ctx, t.user.places[c]); err != nil {
		t.Leave()
		return nil, err
	}
	t.place = t.user.places[c]
	return t, nil
}

func (g *Gate) join(id string) *user {
	g.mu.Lock()
	defer g.mu.Unlock()
	u := g.users[id]
	if u == nil {
		threads := runtime.GOMAXPROCS(0)
		u = &user{id: id, first: make(semaphore, max(4, threads)), later: make(semaphore, max(1, threads/3))}
		for c, n := range AtOnce {
			u.places[c] = make(semaphore, n)
		}
		g.users[id] = u
	}
	u.requests++
	return u
}

func (t *Ticket) take(ctx context.Context, s semaphore) error {
	select {
	case s <- struct{}{}:
		return nil
	default:
	}
	if t.user.waiting.Add(1) > MaxWaiting {
		t.user.waiting.Add(-1)
		time.Sleep(refuseAfter)
		return ErrBusy
	}
	defer t.user.waiting.Add(-1)
	select {
	case s <- struct{}{}:
		return nil
	case <-time.After(t.gate.patience):
		return ErrBusy
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Start waits for the request's first turn. That is one of the fewer, later ones if
// the request may well be long: anything but a listing, and that too if others of the user are long.
func (t *Ticket) Start(ctx context.Context) error {
	if err := t.take(ctx, t.user.first); err != nil {
		return err
	}
	if t.turn = t.user.first; t.class != Listing || t.user.long.Load() > 0 {
		t.Pause()
		t.awaitTurn(ctx)
	}
	return nil
}

// Pause gives up the turn, as a request must before it waits for its client.
func (t *Ticket) Pause() {
	turn, u := t.turn, t.user
	t.turn = nil
	switch {
	case turn == nil:
	case turn == u.later && u.queued.Load() > 0 && t.gate.served.Load() != t.served:
		// The user has more such work while the server has other requests, so the turn rests.
		factor := time.Duration(max(restFactor, u.queued.Load()/queuedPerRest))
		time.AfterFunc(factor*min(time.Since(t.began), maxCounted), func() { <-turn })
	default:
		<-turn
	}
}

const (
	restFactor    = 5                      // a turn rests at least this many times as long as it ran,
	queuedPerRest = 3                      // or once for every so many requests that wait
	maxCounted    = 100 * time.Millisecond // of the time that it ran, so that a rest stays below maxTurn

	// A turn that lasts this long is waiting for a disk that hangs, and must not stop the user's work on the others.
	maxTurn = 5 * time.Second
)

// Resume waits for a later turn.
func (t *Ticket) Resume(ctx context.Context) {
	if !t.long {
		t.long = true
		t.user.long.Add(1)
	}
	t.awaitTurn(ctx)
}

func (t *Ticket) awaitTurn(ctx context.Context) {
	u := t.user
	u.queued.Add(1)
	defer u.queued.Add(-1)
	select {
	case u.later <- struct{}{}:
	default:
		ctx, giveUp := context.WithCancel(ctx)
		defer giveUp()
		go u.watchTurns(ctx, giveUp) // beside the wait, which keeps its place in the queue
		select {
		case u.later <- struct{}{}:
		case <-ctx.Done():
			return
		}
	}
	u.turns.Add(1)
	t.turn, t.began, t.served = u.later, time.Now(), t.gate.served.Load()
}

// watchTurns calls stuck once no later turn has begun for maxTurn. A queue that is only long is not stuck.
func (u *user) watchTurns(ctx context.Context, stuck func()) {
	for {
		before := u.turns.Load()
		select {
		case <-ctx.Done():
			return
		case <-time.After(maxTurn):
		}
		if u.turns.Load() == before {
			stuck()
			return
		}
	}
}

// Leave ends the request.
func (t *Ticket) Leave() {
	if t.Pause(); t.place != nil {
		<-t.place
	}
	if t.long {
		t.user.long.Add(-1)
	}
	t.gate.mu.Lock()
	defer t.gate.mu.Unlock()
	if t.user.requests--; t.user.requests == 0 {
		delete(t.gate.users, t.user.id)
	}
}
