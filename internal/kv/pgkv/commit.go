package pgkv

import (
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"

	"roledav/internal/claim"
	"roledav/internal/failpoint"
	"roledav/internal/kv"
)

const (
	largeEntry = 1 << 20
	maxEntry   = 480 << 20 // PostgreSQL takes 1 GB in a message, and as text each byte needs two
)

// Commit implements [kv.DB]: the changes that are still valid become one entry of the
// log. After an error it may have been made, or may still be; but not once a later one has.
func (db *DB) Commit(batch []*kv.Change) error {
	db.committing.Lock()
	defer db.committing.Unlock()
	defer db.expect(0)
	if err := failpoint.At("commit"); err != nil {
		return err
	}
	for {
		run, from := db.Run(), db.head.Load()
		en, fears := db.compose(batch, run)
		if len(en.changes) == 0 {
			return nil
		}
		seq, err := db.send(run, from, fears, en)
		switch en.seq = seq; {
		case err != nil:
		case seq < 0:
			db.EndRun(run)
		case seq == from.seq+1:
			err = db.follow(from, []*entry{en})
		default:
			err = db.CatchUp()
			if err == nil && seq > 0 && db.Run() != run { // what it has caught up with may lack the entry
				err = ErrTakenOver
			}
		}
		if err != nil {
			return err
		} else if seq > 0 {
			return failpoint.At("committed")
		}
	}
}

// compose refuses the changes that the mirror shows to be void, and makes an entry of the rest.
func (db *DB) compose(batch []*kv.Change, run string) (en *entry, fears claim.Tokens) {
	en = &entry{mark: rand.Int64() | 1}
	var all []claim.Claim
	for _, c := range batch {
		if c.Refused == nil && (run == "" || c.Run != "" && c.Run != run) {
			c.Refused = ErrTakenOver
		} else if c.Refused == nil && c.Basis != nil {
			c.Refused = c.Basis.Valid(c.Claims, true)
		}
		if c.Refused != nil || len(c.Writes)+len(c.Counts)+len(c.Claims) == 0 {
			continue
		}
		en.changes = append(en.changes, c)
		if c.Lease != "" && len(c.Writes) == 0 {
			db.counters.turns.Add(1)
			en.leases = append(en.leases, &lease{name: c.Lease, run: run, turn: true, tokens: feared(c.Claims).Mirrored()})
			continue
		}
		if c.Lease != "" {
			en.leases = append(en.leases, &lease{name: c.Lease, run: run, tokens: claim.Written(c.Claims)})
		}
		all = append(all, c.Claims...)
	}
	en.written = claim.Written(all)
	return en, feared(all)
}

func (db *DB) send(run string, from *position, fears claim.Tokens, en *entry) (seq int64, err error) {
	// Each entry of a run conflicts with its others, so a late one cannot slip in behind them.
	own := claim.Tokens{int64(binary.BigEndian.Uint64([]byte(run)))}
	sets := []claim.Tokens{en.written, own}
	for _, l := range en.leases {
		sets = append(sets, l.tokens)
	}
	body, pool := en.encode(), db.quick
	if len(body) > maxEntry {
		return 0, fmt.Errorf("a change of %d MiB of records is more than the %d MiB that a cluster takes at once", len(body)>>20, maxEntry>>20)
	} else if len(body) > largeEntry {
		pool = db.bulk
	}
	db.expect(en.mark)
	err = pool.QueryRow(context.Background(), `SELECT roledav_append($1, $2, $3, $4, $5, $6, $7)`,
		run, from.seq, from.mark, []int64(claim.Union(fears, own)), en.mark, []int64(claim.Union(sets...)), body).Scan(&seq)
	db.unsure.Store(err != nil)
	return seq, db.asked(err)
}

// expect says which entry is covered by this process's claims. One that arrives after its
// commit has failed no longer is.
func (db *DB) expect(mark int64) {
	db.following.Lock()
	defer db.following.Unlock()
	db.pending = mark
}
