package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"roledav/internal/claim"
	"roledav/internal/kv"
	"roledav/internal/kv/pgkv"
)

// In a cluster, claims keep only this process's transactions apart. Against the other
// servers a transaction is optimistic: see [pgkv.Basis].

// A contest is the state of a transaction in a cluster.
type contest struct {
	m      *member
	basis  *pgkv.Basis
	began  time.Time
	fresh  bool // the mirror has caught up since the transaction was asked for
	losses int
	turn   string
	opened []*os.File // by this run
}

// A transaction asks for a turn once it has lost so often, or lost so much work.
const (
	manyLosses = 2
	longRun    = 50 * time.Millisecond
)

// observeInRecovery is like [Store.observe] for work that goes on while the server answers nobody.
func (s *Store) observeInRecovery(f func(*Tx) error) error {
	return (&Tx{s: s, recovering: true}).run(f)
}

func (tx *Tx) beginRun() error {
	c := tx.contest
	if c == nil {
		return nil
	}
	if err := c.m.fault(); err != nil && !tx.recovering {
		return err
	}
	if tx.writable && !c.fresh {
		if err := c.m.CatchUp(); err != nil {
			return err
		}
		c.fresh = true
	}
	if c.losses >= manyLosses {
		var err error
		if c.turn, err = c.m.askTurn(tx.holder.Claims); err == nil {
			err = c.m.Await(tx.holder.Claims, c.turn)
		}
		if err != nil {
			return err
		}
	}
	c.basis, c.began, c.opened = c.m.Begin(c.fresh, c.turn), time.Now(), nil
	return nil
}

// reading comes before every read of keys that have a prefix.
func (tx *Tx) reading(prefix string) bool {
	if tx.contest != nil && tx.err == nil {
		tx.err = tx.contest.basis.Reading(prefix, len(tx.holder.Claims) > 0)
	}
	return tx.begin()
}

// trackOpen notes a file that the transaction's function gets, to close it if that run is dropped.
func (tx *Tx) trackOpen(f *os.File, err error) (*os.File, error) {
	if tx.contest != nil && err == nil {
		tx.contest.opened = append(tx.contest.opened, f)
	}
	return f, err
}

// conclude commits a run, or makes sure that its answer holds.
func (tx *Tx) conclude(err error) error {
	c := tx.contest
	if len(tx.stale) > 0 {
		if cached := tx.s.checkMissing(tx.stale); cached != nil {
			err, tx.stale = cached, nil
		}
	}
	if err == nil && len(tx.writes)+len(tx.counts)+len(tx.steps) > 0 {
		tx.stuck, err = tx.commit()
	} else if c != nil {
		if void := c.basis.Confirm(tx.holder.Claims); void != nil {
			err, tx.stale = void, nil
		}
	}
	if c != nil && (errors.Is(err, pgkv.ErrConflict) || errors.Is(err, ErrUnavailable)) {
		for _, f := range c.opened {
			f.Close()
		}
	}
	return err
}

// checkMissing finds a mount that says from its cache that a name is missing. Reading
// the folder goes past that cache, and spares the record.
func (s *Store) checkMissing(paths []Path) error {
	if s.cluster == nil {
		return nil
	}
	listed := map[Path][]string{}
	for _, p := range paths {
		if there, err := s.occupied(p); there || err != nil {
			continue
		}
		names, read := listed[p.Parent()]
		if !read {
			names, _ = s.names(p.Parent()) // a folder that is gone lists nothing
			slices.Sort(names)
			listed[p.Parent()] = names
		}
		if _, found := slices.BinarySearch(names, p.Name()); found {
			return mountError(s.volume(p), errors.New("a folder lists a name that cannot be opened"))
		}
	}
	return nil
}

// yield comes between a run that has lost and the next, while the transaction claims nothing.
func (c *contest) yield(claims []claim.Claim) error {
	c.fresh = true
	if c.losses++; time.Since(c.began) > longRun {
		c.losses = max(c.losses, manyLosses)
	}
	if c.losses >= manyLosses {
		return nil
	}
	return c.m.Await(claims, "")
}

// releaseClaims also ends the transaction's turn: nobody waits for claims during one.
func (tx *Tx) releaseClaims() {
	if c := tx.contest; c != nil {
		c.m.endTurn(c.turn)
		c.turn = ""
	}
	tx.s.claims.Release(&tx.holder)
}

// shared returns what the other servers must know of the transaction's change.
func (tx *Tx) shared() kv.Change {
	if tx.contest == nil {
		return kv.Change{}
	}
	return kv.Change{Claims: tx.holder.Claims, Basis: tx.contest.basis}
}

// leaseName returns a new key for an intent or a turn. A lone store's run has no name.
func (s *Store) leaseName(run string) string {
	return string(binary.BigEndian.AppendUint64([]byte(keyIntent+run), s.intents.Add(1)))
}

func (m *member) askTurn(claims []claim.Claim) (turn string, err error) {
	run := m.Run()
	if run == "" {
		return "", pgkv.ErrTakenOver
	}
	turn = m.s.leaseName(run)
	if err := m.s.commit(&change{shared: kv.Change{Claims: claims, Lease: turn, Run: run}}); err != nil {
		return turn, fmt.Errorf("asking for a turn: %w", err)
	}
	return turn, nil
}

func (m *member) endTurn(turn string) {
	if turn != "" {
		m.s.removeSoon(turn)
	}
}
