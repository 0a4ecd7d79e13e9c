package admission

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

const patience = 30 * time.Second

func enter(t *testing.T, g *Gate, user string, c Class, n int) (tickets []*Ticket) {
	t.Helper()
	for range n {
		ticket, err := g.Enter(t.Context(), user, c)
		if err != nil {
			t.Fatal(err)
		}
		tickets = append(tickets, ticket)
	}
	return tickets
}

// takes fails unless f takes exactly that long, by the test's own clock.
func takes(t *testing.T, want time.Duration, f func()) {
	t.Helper()
	began := time.Now()
	if f(); time.Since(began) != want {
		t.Errorf("it took %s, not %s", time.Since(began), want)
	}
}

func TestBeyondTheLimitARequestWaitsAndIsThenRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := New(patience)
		tickets := enter(t, g, "bob", Archive, AtOnce[Archive])
		takes(t, 0, func() { tickets = append(tickets, enter(t, g, "bob", Listing, 32)...) })
		takes(t, 0, func() { tickets = append(tickets, enter(t, g, "bea", Archive, 1)...) })
		takes(t, patience, func() {
			if _, err := g.Enter(t.Context(), "bob", Archive); !errors.Is(err, ErrBusy) {
				t.Error(err)
			}
		})
		ctx, hangUp := context.WithTimeout(t.Context(), time.Second)
		defer hangUp()
		takes(t, time.Second, func() {
			if _, err := g.Enter(ctx, "bob", Archive); err == nil {
				t.Error("it was admitted")
			}
		})
		time.AfterFunc(time.Second, tickets[0].Leave)
		takes(t, time.Second, func() { tickets = append(tickets[1:], enter(t, g, "bob", Archive, 1)...) })
		for _, ticket := range tickets {
			ticket.Leave()
		}
		if len(g.users) != 0 {
			t.Errorf("%d users are remembered", len(g.users))
		}
	})
}

func TestLongWorkRestsOnlyWhileOthersAreServed(t *testing.T) {
	const work = 10 * time.Millisecond
	for others, want := range map[bool]time.Duration{false: work, true: (1 + restFactor) * work} {
		synctest.Test(t, func(t *testing.T) {
			g := New(patience)
			tickets := enter(t, g, "bob", Listing, 2)
			tickets[0].user.later = make(semaphore, 1) // as on two cores
			tickets[0].Resume(t.Context())
			if others {
				g.Served()
			}
			time.AfterFunc(work, tickets[0].Pause)
			takes(t, want, func() { tickets[1].Resume(t.Context()) })
			takes(t, maxTurn, func() { enter(t, g, "bob", Listing, 1)[0].Resume(t.Context()) })
		})
	}
}

func TestALongQueueRestsLongerAndNobodySkipsIt(t *testing.T) {
	const work, waiting = 50 * time.Millisecond, 45
	synctest.Test(t, func(t *testing.T) {
		g := New(patience)
		tickets := enter(t, g, "bob", Listing, 1+waiting)
		tickets[0].user.later = make(semaphore, 1)
		began := make([]time.Time, len(tickets))
		var all sync.WaitGroup
		for i, ticket := range tickets {
			all.Go(func() {
				ticket.Resume(t.Context())
				began[i] = time.Now()
				g.Served()
				time.Sleep(work)
				ticket.Leave()
			})
			synctest.Wait()
		}
		all.Wait()
		for i, times := range map[int]time.Duration{0: 15, 15: 10, 30: 5, 44: 5} {
			if got, want := began[i+1].Sub(began[i]), (1+times)*work; got != want {
				t.Errorf("with %d waiting, the next turn began after %v, want %v", waiting-i, got, want)
			}
		}
	})
}
