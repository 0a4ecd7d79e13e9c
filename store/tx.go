package store

import (
	"cmp"
	"errors"
	"slices"

	"roledav/internal/claim"
	"roledav/internal/kv"
	"roledav/internal/kv/pgkv"
)

const (
	readSelf    = claim.ReadSelf
	readEntries = claim.ReadEntries
	readTree    = claim.ReadTree
	writeTree   = claim.WriteTree
)

// A Tx is one step on the files and their records. Whatever it looks at stays
// as it is until it ends. Its changes are only noted; they happen together, once
// its function has returned nil. Of the later look-ups in the same Tx, only
// [Table.Get] shows them: entries, listings, usage and scans of a table do not.
//
// The function may run more than once, in a cluster even after it has returned nil.
// So it must set its results afresh and have no other effect, must pass on the
// errors of the Tx, and must not wait for a client or a network.
type Tx struct {
	s          *Store
	writable   bool
	holder     claim.Holder
	room       [4]claim.Claim // backs holder.Claims
	wanted     []claim.Claim  // set when the Tx must wait and run again
	prepare    func() error
	contest    *contest // nil unless the store is in a cluster
	recovering bool     // it may run while the server answers nobody

	snapshot kv.Snapshot
	commits  uint64 // how many the snapshot holds at least
	err      error  // the first failure to read the records
	lastDir  *Entry // the folder of the last look-up

	fetched   *Entry // what fetchedFD is open on, until Open takes it
	fetchedFD int

	writes   map[string][]byte // nil deletes
	counts   map[string]int64
	charged  map[string]bool // the owners in counts
	steps    []step
	stale    []Path
	reused   []ID              // see [Tx.TakeReusedIDs]
	doubted  bool              // some of stale cannot wait: see [Tx.doubt]
	relisted bool              // see [Tx.describe]
	judged   map[Path]likeness // folders
	copies   map[copyKey]*Staged
	copied   map[Path]int // how often
	author   Author
	events   []Event // for the journal
	stuck    bool    // see commit
}

// View runs a transaction that changes nothing.
func (s *Store) View(f func(*Tx) error) error { return s.run(f, false) }

// Update runs a transaction. When it returns nil, the changes are on disk; after
// an error or a crash they are whole or absent.
func (s *Store) Update(f func(*Tx) error) error { return s.update(beyondDoubt(f)) }

// update runs f, and then keeps the journal and the history's index.
func (s *Store) update(f func(*Tx) error) error {
	var by string
	var grows bool
	err := s.run(func(tx *Tx) (err error) {
		tx.author, tx.events = Author{}, nil
		if err := f(tx); err != nil || tx.wanted != nil {
			return err
		}
		if grows, err = tx.accountHistory(); err != nil {
			return err
		}
		by = tx.author.ID
		return tx.writeJournal()
	}, true)
	if err == nil && grows {
		s.trimHistory(by)
	}
	return err
}

func (s *Store) run(f func(*Tx) error, writable bool) error {
	tx := &Tx{s: s, writable: writable}
	err := tx.run(f)
	for tries := 0; errors.Is(err, errCrossed) && !tx.stuck && tries < maxCrossed; tries++ {
		tx = &Tx{s: s, writable: writable}
		err = tx.run(f)
	}
	if len(tx.stale) > 0 && !tx.stuck {
		s.reconcile(tx.stale)
	}
	return err
}

func (tx *Tx) run(f func(*Tx) error) (err error) {
	defer func() {
		tx.endSnapshot()
		tx.dropFetched()
		if !tx.stuck {
			tx.releaseClaims()
		}
		for _, c := range tx.copies {
			c.Discard()
		}
	}()
	tx.holder.Claims = tx.room[:0]
	if tx.s.cluster != nil {
		tx.contest = &contest{m: tx.s.cluster}
	}
	for {
		if err := tx.beginRun(); err != nil {
			return err
		}
		err = f(tx)
		tx.endSnapshot()
		if tx.err != nil {
			return tx.err
		}
		wanted, prepare := tx.wanted, tx.prepare
		if wanted == nil {
			if err = tx.conclude(err); !errors.Is(err, pgkv.ErrConflict) {
				return err
			}
			wanted = slices.Clone(tx.holder.Claims)
			prepare = func() error { return tx.contest.yield(wanted) }
		}
		tx.releaseClaims()
		tx.wanted, tx.prepare, tx.writes, tx.counts, tx.steps, tx.stale = nil, nil, nil, nil, nil, nil
		tx.doubted, tx.judged, tx.reused = false, nil, nil
		if prepare != nil {
			if err := prepare(); err != nil {
				return err
			}
		}
		tx.s.claims.Wait(&tx.holder, wanted)
	}
}

// manyClaims is where a transaction starts to claim whole folders, to keep its list short.
const manyClaims = 32

func (tx *Tx) claim(p Path, r claim.Reach) error {
	p = tx.s.claimed(p)
	c := claim.Claim{Path: p.s, Reach: r}
	switch {
	case r == writeTree && !tx.writable:
		return errReadOnly
	case tx.wanted != nil:
		return errAgain
	}
	for _, held := range slices.Backward(tx.holder.Claims) {
		if held.Covers(c) {
			return nil
		}
	}
	if len(tx.holder.Claims) >= manyClaims && p.Parent() != (Path{}) {
		c = claim.Claim{Path: p.Parent().s, Reach: max(r, readTree)}
	}
	if !tx.s.claims.Try(&tx.holder, c) {
		tx.wanted = append(slices.Clone(tx.holder.Claims), c)
		return errAgain
	}
	if tx.commits != tx.s.commits.Load() {
		tx.endSnapshot() // it may be older than the claim
	}
	return nil
}

// RetryAfter has slow work done while the transaction claims nothing, and the transaction
// run again after it. Return its result from the function. An error of work ends the transaction.
func (tx *Tx) RetryAfter(work func() error) error {
	if tx.wanted == nil {
		tx.wanted, tx.prepare = append([]claim.Claim{}, tx.holder.Claims...), work
	}
	return errAgain
}

func (tx *Tx) endSnapshot() {
	if tx.snapshot != nil {
		tx.snapshot.Close()
		tx.snapshot, tx.lastDir = nil, nil
	}
}

func (tx *Tx) begin() bool {
	if tx.snapshot == nil && tx.err == nil {
		tx.commits = tx.s.commits.Load()
		tx.snapshot, tx.err = tx.s.db.Snapshot()
	}
	return tx.err == nil
}

// stored returns a key's committed value, which is valid until the next claim.
func (tx *Tx) stored(key string) []byte {
	if !tx.reading(key) {
		return nil
	}
	var value []byte
	value, tx.err = tx.snapshot.Get(key)
	return value
}

func (tx *Tx) get(key string) []byte {
	if value, ok := tx.writes[key]; ok {
		return value
	}
	return tx.stored(key)
}

// scan visits the committed keys that have a prefix, in order, until visit
// returns false. Visit must not claim anything.
func (tx *Tx) scan(prefix string, visit func(key, value []byte) bool) {
	if !tx.reading(prefix) {
		return
	}
	err := tx.snapshot.Scan(prefix, visit)
	tx.err = cmp.Or(tx.err, err) // visit may have set it
}

func (tx *Tx) put(key string, value []byte) {
	if tx.writes == nil {
		tx.writes = map[string][]byte{}
	}
	tx.writes[key] = value
}

func (tx *Tx) deleteAll(prefix string) {
	tx.scan(prefix, func(key, _ []byte) bool {
		tx.put(string(key), nil)
		return true
	})
}

// count adds to a counter. Additions commute, so they need no claim.
func (tx *Tx) count(key string, n int64) {
	if tx.counts == nil {
		tx.counts = map[string]int64{}
	}
	if tx.counts[key] += n; tx.counts[key] == 0 {
		delete(tx.counts, key)
	}
}
