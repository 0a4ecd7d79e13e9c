package pgkv

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"roledav/internal/claim"
	"roledav/internal/kv"
)

// A Basis is what one run of a transaction has relied on. The transaction reads the
// mirror and the disk as they are, and asks afterwards whether that was right. So a
// read that overlaps another server's rename is never answered, and costs one round trip.
type Basis struct {
	db       *DB
	from     *position
	run      string
	disowned int64
	turn     string   // the name of its lease, if it has asked for a turn
	fresh    bool     // from is no older than the transaction
	read     []string // while it is not: the prefixes of the keys that it has read
}

// Begin starts a run of a transaction. Fresh says that the mirror has caught up since
// the transaction was asked for.
func (db *DB) Begin(fresh bool, turn string) *Basis {
	return &Basis{db: db, run: db.Run(), disowned: db.disowned.Load(), from: db.head.Load(), fresh: fresh, turn: turn}
}

// Run returns the run of the server in which the transaction began.
func (b *Basis) Run() string { return b.run }

// manyReads is where a transaction is taken to have read every key.
const manyReads = 256

// Reading notes that the keys with a prefix are about to be read. A transaction that has
// claimed nothing does not expect to run again, so for such a one the mirror catches up now.
func (b *Basis) Reading(prefix string, claimed bool) error {
	switch {
	case b.fresh:
	case !claimed:
		err := b.db.CatchUp()
		*b = *b.db.Begin(true, b.turn)
		return err
	case len(b.read) < manyReads:
		b.read = append(b.read, prefix)
	default:
		b.read[0] = ""
	}
	return nil
}

// Confirm returns [ErrConflict] unless all that a transaction saw under its claims still holds.
func (b *Basis) Confirm(claims []claim.Claim) error {
	if len(claims) == 0 {
		return nil
	}
	if err := b.db.CatchUp(); err != nil {
		return err
	}
	return b.Valid(claims, false)
}

// Valid implements [kv.Basis], from what the mirror has. This process's own transactions
// are kept apart by its table of claims.
func (b *Basis) Valid(claims []claim.Claim, writing bool) error {
	if b.run != b.db.Run() || b.disowned != b.db.disowned.Load() || b.disturbed(claims) || writing && len(b.blockers(b.db.head.Load(), claims, true)) > 0 {
		b.db.counters.conflicts.Add(1)
		return ErrConflict
	}
	return nil
}

func (b *Basis) disturbed(claims []claim.Claim) bool {
	var read claim.Tokens
	for at := b.from.next.Load(); at != nil; at = at.next.Load() {
		if at.own && b.run != "" { // between two runs, the claims of the ended one may be gone
			continue
		}
		if read == nil {
			read = claim.Read(claims)
		}
		changes := func(prefix string) bool {
			i, _ := slices.BinarySearch(at.keys, prefix)
			return i < len(at.keys) && strings.HasPrefix(at.keys[i], prefix)
		}
		if at.cut || at.own || read.Meet(at.written) || slices.ContainsFunc(b.read, changes) {
			return true
		}
	}
	return len(b.blockers(b.from, claims, false)) > 0
}

// feared returns the tokens of what stands in the way of a change under some claims.
func feared(claims []claim.Claim) claim.Tokens {
	return claim.Union(claim.Read(claims), claim.Written(claims).Mirrored())
}

// blockers returns the other runs' leases that stand in the way at a position: their
// intents, and with turns also the turns that were asked for before the transaction's own.
func (b *Basis) blockers(at *position, claims []claim.Claim, turns bool) (found []*lease) {
	var tokens claim.Tokens
	for _, l := range at.leases { // oldest first
		if l.name == b.turn {
			turns = false
		}
		if l.run == b.run && !b.db.isOrphan(l.name) || l.turn && !turns {
			continue
		}
		if tokens == nil {
			tokens = feared(claims)
		}
		if tokens.Meet(l.tokens) {
			found = append(found, l)
		}
	}
	return found
}

// Await returns once the leases that now stand in the way of some claims have ended. Turn
// names the caller's own, if it has one.
func (db *DB) Await(claims []claim.Claim, turn string) error {
	blockers := db.Begin(true, turn).blockers(db.head.Load(), claims, turn != "" || len(claim.Written(claims)) > 0)
	deadline := time.Now().Add(2*db.opts.TakeoverAfter + 20*time.Second)
	for pause := time.Duration(0); len(blockers) > 0; pause = min(pause*3/2+200*time.Microsecond, 50*time.Millisecond) {
		if time.Now().After(deadline) || db.closing.Err() != nil {
			return fmt.Errorf("%w (the server %s has not finished a change there)", kv.ErrUnavailable, blockers[0].run)
		}
		time.Sleep(pause)
		if err := db.CatchUp(); err != nil {
			return err
		}
		open := db.head.Load().leases
		blockers = slices.DeleteFunc(blockers, func(l *lease) bool { return !slices.Contains(open, l) })
	}
	return nil
}

// Disown says that this process's claims no longer cover an intent of its own, so that its
// transactions must wait for that as for another server's. Call the result when the intent is gone.
func (db *DB) Disown(name string) (gone func()) {
	db.orphans.Store(name, nil)
	db.disowned.Add(1)
	return func() {
		db.disowned.Add(1)
		db.orphans.Delete(name)
	}
}

func (db *DB) isOrphan(name string) bool {
	_, found := db.orphans.Load(name)
	return found
}

// Blocked reports whether another run has asked before turn for claims that conflict with these.
func (db *DB) Blocked(claims []claim.Claim, turn string) bool {
	return len(db.Begin(true, turn).blockers(db.head.Load(), claims, true)) > 0
}
