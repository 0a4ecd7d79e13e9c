package pgkv

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/jackc/pgx/v5"

	"roledav/internal/claim"
	"roledav/internal/kv"
)

// A position is the mirror after one entry. Positions link forward only, so each
// is freed as soon as no transaction that began before it is running.
type position struct {
	seq, mark int64
	leases    []*lease // all that are open
	next      atomic.Pointer[position]

	own     bool // committed under this process's own claims
	cut     bool // the mirror was loaded anew, so anything may have changed
	written claim.Tokens
	keys    []string
}

var errAstray = fmt.Errorf("%w (this server is loading the records anew)", kv.ErrUnavailable)

// CatchUp returns once the mirror has all that was committed before the call.
func (db *DB) CatchUp() error { return db.rounds.Share(struct{}{}, db.fetch) }

func (db *DB) fetch() error {
	if db.newer.Load() {
		return fmt.Errorf("%w (a newer release has changed the database's schema)", kv.ErrUnavailable)
	} else if db.astray.Load() {
		return errAstray
	}
	from := db.head.Load()
	rows, _ := db.quick.Query(context.Background(), `SELECT seq, mark, body FROM roledav_since($1)`, from.seq) // its error comes with the rows
	var entries []*entry
	var unreadable error
	err := eachEntry(rows, func(en *entry, err error) error {
		entries, unreadable = append(entries, en), err
		return err
	})
	switch err = db.asked(err); {
	case unreadable != nil:
		return unreadable
	case err != nil:
		return err
	case len(entries) == 0 || entries[0].seq != from.seq || entries[0].mark != from.mark:
		return db.goAstray(from)
	case entries[len(entries)-1].seq-from.seq != int64(len(entries)-1): // the log is trimmed by time, which need not grow with the numbers
		return db.goAstray(from)
	case len(entries) == 1:
		return nil
	}
	return db.follow(from, entries[1:])
}

// eachEntry reads rows of the log. One with no body only shows its number and mark.
func eachEntry(rows pgx.Rows, visit func(*entry, error) error) error {
	defer rows.Close()
	for rows.Next() {
		en, body := new(entry), []byte(nil)
		err := rows.Scan(&en.seq, &en.mark, &body)
		if err != nil {
			return err
		}
		if len(body) > 0 {
			err = en.decode(body)
		}
		if err := visit(en, err); err != nil {
			return err
		}
	}
	return rows.Err()
}

// goAstray has the mirror loaded anew, unless that has been done since it was at a position.
func (db *DB) goAstray(at *position) error {
	for ; at != nil; at = at.next.Load() {
		if at.cut {
			return errAstray
		}
	}
	db.astray.Store(true)
	db.EndRun(db.Run())
	return errAstray
}

// follow takes the entries that come after a position into the mirror, as far as
// nobody else has meanwhile.
func (db *DB) follow(from *position, entries []*entry) error {
	db.following.Lock()
	defer db.following.Unlock()
	at := from
	for next := at.next.Load(); next != nil && len(entries) > 0; next = at.next.Load() {
		if next.cut || next.mark != entries[0].mark {
			return db.goAstray(from)
		}
		at, entries = next, entries[1:]
	}
	if len(entries) == 0 {
		return nil
	} else if db.astray.Load() {
		return errAstray
	}
	var changes []*kv.Change
	for _, en := range entries {
		changes = append(changes, en.changes...)
	}
	if err := db.mirror.Commit(changes); err != nil {
		db.opts.Log.Error("the mirror of the records in state_dir cannot be written", "error", err)
		return db.goAstray(from)
	}
	for _, en := range entries {
		next := &position{seq: en.seq, mark: en.mark, leases: en.open(at.leases), own: en.mark == db.pending}
		if !next.own {
			next.written, next.keys = en.written, en.keys()
		}
		at.next.Store(next)
		at = next
	}
	db.head.Store(at)
	return nil
}
