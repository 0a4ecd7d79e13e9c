package pgkv

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"roledav/internal/kv"
	"roledav/internal/kv/boltkv"
)

// A checkpoint folds the log into the table of records, so that the log can be trimmed
// and a new server need not replay it. No request waits for one.
const (
	checkpointEvery = 20 * time.Second
	keepLog         = 5 * time.Minute // a server that is further behind loads its mirror anew
)

// Checkpoint saves the keys as the mirror has them, and trims from the log what is older than keep.
func (db *DB) Checkpoint(keep time.Duration) error {
	db.following.Lock()
	at := db.head.Load()
	snapshot, err := db.Snapshot()
	db.following.Unlock()
	if err != nil {
		return err
	}
	defer snapshot.Close()
	var last int64
	if err := db.asked(db.bulk.QueryRow(db.closing, `SELECT seq FROM roledav_checkpoint`).Scan(&last)); err != nil || last >= at.seq {
		return err
	}
	var keys, values [][]byte
	seen := map[string]bool{}
	rows, _ := db.bulk.Query(db.closing, `SELECT seq, mark, body FROM roledav_log WHERE seq > $1 AND seq <= $2`, last, at.seq) // its error comes with the rows
	err = eachEntry(rows, func(en *entry, err error) error {
		for _, key := range en.keys() {
			if !seen[key] && err == nil {
				var value []byte
				value, err = snapshot.Get(key)
				seen[key], keys, values = true, append(keys, []byte(key)), append(values, value)
			}
		}
		return err
	})
	if err := db.asked(err); err != nil {
		return err
	}
	var leases encoder
	leases.leases(at.leases)
	_, err = db.bulk.Exec(db.closing, `SELECT roledav_save_checkpoint($1, $2, $3, $4, $5, $6, $7)`, last, at.seq, at.mark, []byte(leases), keys, values, keep.Seconds())
	return db.asked(err)
}

// load makes a new mirror from the checkpoint and the log after it. A mirror is never
// synced, so none is trusted beyond the process that wrote it.
func (db *DB) load() error {
	file := filepath.Join(db.opts.Dir, "mirror.db")
	if err := os.Remove(file); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	mirror, err := boltkv.Open(file, boltkv.Options{NoSync: true})
	if err != nil {
		return err
	}
	l := &loader{db: db, mirror: mirror, known: db.head.Load()}
	err = pgx.BeginTxFunc(context.Background(), db.bulk, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}, l.read)
	if err == nil && l.rewound {
		err = db.reportRewind(mirror)
	}
	if err != nil {
		return errors.Join(fmt.Errorf("loading the records from the cluster's database: %w", err), mirror.Close())
	}
	db.following.Lock()
	defer db.following.Unlock()
	db.swapping.Lock()
	old := db.mirror
	db.mirror = mirror
	db.swapping.Unlock()
	if old != nil {
		db.head.Load().next.Store(&position{cut: true})
		db.loops.Go(func() { old.Close() }) // which waits for its readers
	}
	db.head.Store(&l.at)
	db.astray.Store(false)
	return nil
}

func (db *DB) reportRewind(mirror *boltkv.DB) error {
	known, err := db.Snapshot()
	if err != nil {
		return err
	}
	defer known.Close()
	now, err := mirror.Snapshot()
	if err != nil {
		return err
	}
	defer now.Close()
	db.counters.rewinds.Add(1)
	db.opts.Rewound(known, now)
	return nil
}

type loader struct {
	db      *DB
	mirror  *boltkv.DB
	known   *position // where the previous mirror was, if there is one
	at      position
	rewound bool

	waiting []*kv.Change
	keys    int
}

// loadBatch is how many keys go into the mirror at once.
const loadBatch = 20_000

func (l *loader) add(keys int, changes ...*kv.Change) error {
	l.waiting = append(l.waiting, changes...)
	if l.keys += keys; l.keys < loadBatch {
		return nil
	}
	changes, l.waiting, l.keys = l.waiting, nil, 0
	return l.mirror.Commit(changes)
}

func (l *loader) read(tx pgx.Tx) error {
	ctx := l.db.closing
	var id string
	var leases []byte
	err := tx.QueryRow(ctx, `SELECT id, seq, mark, leases FROM roledav_cluster, roledav_checkpoint JOIN roledav_log USING (seq)`).Scan(&id, &l.at.seq, &l.at.mark, &leases)
	if err != nil {
		return err
	} else if id != l.db.id {
		return errors.New("it now belongs to another cluster")
	}
	if len(leases) > 0 {
		d := decoder{rest: leases}
		if l.at.leases = d.leases(); d.end(l.at.seq) != nil {
			return d.end(l.at.seq)
		}
	}
	if l.known != nil {
		err := tx.QueryRow(ctx, `SELECT max(seq) < $1 OR bool_or(seq = $1 AND mark <> $2) FROM roledav_log`, l.known.seq, l.known.mark).Scan(&l.rewound)
		if err != nil {
			return err
		}
	}
	var key, value []byte
	rows, _ := tx.Query(ctx, `SELECT key, value FROM roledav_records ORDER BY key`) // its error comes with the rows
	_, err = pgx.ForEachRow(rows, []any{&key, &value}, func() error {
		return l.add(1, &kv.Change{Writes: map[string][]byte{string(key): slices.Clone(value)}})
	})
	if err != nil {
		return err
	}
	rows, _ = tx.Query(ctx, `SELECT seq, mark, body FROM roledav_log WHERE seq > $1 ORDER BY seq`, l.at.seq)
	err = eachEntry(rows, func(en *entry, err error) error {
		if err != nil {
			return err
		}
		l.at.seq, l.at.mark, l.at.leases = en.seq, en.mark, en.open(l.at.leases)
		return l.add(len(en.keys()), en.changes...)
	})
	if err != nil {
		return err
	}
	return l.add(loadBatch)
}
