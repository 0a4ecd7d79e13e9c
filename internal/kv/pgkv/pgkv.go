// Package pgkv lets several servers share ordered keys through PostgreSQL, and is the
// only importer of pgx. It does not know what a key means, or that there are files.
//
// The truth is one ordered log of changes. Each server follows it into a mirror on its
// own disk, and reads only that. A transaction takes no lock in the database: when it
// has ended, its [Basis] tells whether another server has changed what it had claimed,
// and then it runs again. A commit is one statement, so a frozen server blocks nobody.
//
// A lease keeps claims beyond a commit. That of an intent covers its steps on disk. That
// of a transaction which keeps losing is a turn: it goes before all that ask later.
package pgkv

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"golang.org/x/sys/unix"

	"roledav/internal/kv"
	"roledav/internal/kv/boltkv"
	"roledav/internal/round"
)

var (
	// ErrConflict means that another server has come in between. The transaction runs again.
	ErrConflict = errors.New("another server has changed that")
	// ErrTakenOver means that the run has ended, and another finishes what it had begun.
	ErrTakenOver = fmt.Errorf("%w (this server was silent for too long, and is joining again)", kv.ErrUnavailable)
)

// Options say where the database is, and connect a [DB] with its user.
type Options struct {
	Database      string // a URL or a keyword string, as libpq takes them
	Dir           string // this server's own, for the mirror
	TakeoverAfter time.Duration
	Log           *slog.Logger
	IfEmpty       error // if set, [Open] fails with it in place of making the tables

	// About returns what the other servers are told of a run.
	About func(run string) []byte
	// Prepare is called with each new run, before anything is committed in its name.
	Prepare func(run string) error
	// Rewound is called when the database has lost commits, with the keys as this server
	// knew them and as they are now, before any transaction sees the latter.
	Rewound func(known, now kv.Snapshot)
}

// A DB is one server's view of the keys. It implements [kv.DB].
type DB struct {
	opts        Options
	quick, bulk *pgxpool.Pool // for what a request waits for, and for what may take minutes
	id          string
	runFile     *os.File // locked while the DB is open; names the latest run

	following sync.Mutex // guards the moves of mirror and head, and pending
	swapping  sync.RWMutex
	mirror    *boltkv.DB
	head      atomic.Pointer[position]
	pending   int64                 // the mark of the entry that is being committed
	astray    atomic.Bool           // the mirror cannot follow the log, and must be loaded anew
	rounds    round.Group[struct{}] // concurrent callers share a round trip
	orphans   sync.Map              // see Disown
	disowned  atomic.Int64          // counts the changes to orphans

	committing sync.Mutex
	unsure     atomic.Bool            // the last commit failed, and may still arrive
	run        atomic.Pointer[string] // empty between two runs
	lastRun    string
	clock      atomic.Int64 // how far the database's clock is ahead
	newer      atomic.Bool  // a newer release has changed the schema
	away       atomic.Bool  // so that an outage is logged once
	nodes      atomic.Pointer[[]Node]
	counters   counters

	wake    chan struct{}
	closing context.Context
	stop    context.CancelFunc
	loops   sync.WaitGroup
}

// Open connects, makes the tables if there are none, and loads the mirror.
// The DB can then be read; see [DB.Join].
func Open(opts Options) (_ *DB, err error) {
	db := &DB{opts: opts, wake: make(chan struct{}, 1)}
	db.closing, db.stop = context.WithCancel(context.Background())
	db.run.Store(new(string))
	db.nodes.Store(new([]Node))
	defer func() {
		if err != nil {
			_ = db.Close() // the first error says more
		}
	}()
	for _, step := range []func() error{db.lockDir, db.connect, db.prepareSchema, db.load} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return db, nil
}

// lockDir also proves that the run which the folder names has ended.
func (db *DB) lockDir() (err error) {
	if db.runFile, err = os.OpenFile(filepath.Join(db.opts.Dir, "run"), os.O_RDWR|os.O_CREATE, 0o600); err != nil {
		return err
	}
	if err := unix.Flock(int(db.runFile.Fd()), unix.LOCK_EX|unix.LOCK_NB); errors.Is(err, unix.EWOULDBLOCK) {
		return kv.ErrInUse
	} else if err != nil {
		return err
	}
	name := make([]byte, RunLength)
	n, _ := db.runFile.ReadAt(name, 0) // with no name, the run is taken over when it has been silent for long enough
	db.lastRun = string(name[:n])
	return nil
}

// ID returns the random name that the cluster got with its tables.
func (db *DB) ID() string { return db.id }

// Snapshot implements [kv.DB]. It is of the mirror, which may be behind; see [Basis].
func (db *DB) Snapshot() (kv.Snapshot, error) {
	db.swapping.RLock()
	defer db.swapping.RUnlock()
	return db.mirror.Snapshot()
}

// Close ends the connections. See [DB.Leave].
func (db *DB) Close() (err error) {
	db.stop()
	db.loops.Wait()
	for _, pool := range []*pgxpool.Pool{db.quick, db.bulk} {
		if pool != nil {
			pool.Close()
		}
	}
	if db.mirror != nil {
		err = db.mirror.Close()
	}
	if db.runFile != nil {
		err = errors.Join(err, db.runFile.Close())
	}
	return err
}

type counters struct{ roundTrips, failures, conflicts, turns, takeovers, rejoins, rewinds atomic.Int64 }

// Stats are a server's figures since its start.
type Stats struct {
	Connections, Busy    int64 // now
	PoolWait             time.Duration
	RoundTrips, Failures int64
	Conflicts            int64 // transactions that ran again because of another server
	Turns                int64 // those that then had to ask for a turn
	Takeovers            int64 // of other runs, by this server
	Rejoins              int64
	Rewinds              int64 // times that the database was found to have lost commits
	Servers              int64 // alive now
	Position             int64 // in the log
}

// Stats returns the figures.
func (db *DB) Stats() Stats {
	quick, bulk, c := db.quick.Stat(), db.bulk.Stat(), &db.counters
	stats := Stats{
		Connections: int64(quick.TotalConns() + bulk.TotalConns()), Busy: int64(quick.AcquiredConns() + bulk.AcquiredConns()),
		PoolWait: quick.EmptyAcquireWaitTime(), RoundTrips: c.roundTrips.Load(), Failures: c.failures.Load(),
		Conflicts: c.conflicts.Load(), Turns: c.turns.Load(), Takeovers: c.takeovers.Load(), Rejoins: c.rejoins.Load(),
		Rewinds: c.rewinds.Load(), Position: db.head.Load().seq,
	}
	for _, n := range db.LastSeen() {
		if n.Alive {
			stats.Servers++
		}
	}
	return stats
}
