// Package store keeps plain files on disk and their records consistent
// with each other, through concurrent requests, errors and crashes.
// It knows no permissions: whoever holds a [Store] may do anything,
// so programs reach files through package dav.
//
// The disk is the truth for content, size and time. The records hold the rest.
package store

import (
	"cmp"
	"errors"
	"hash/maphash"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"roledav/internal/claim"
	"roledav/internal/kv"
	"roledav/internal/round"
)

// Options say where a store lies and what it keeps.
type Options struct {
	StateDir string             // holds the records
	Main     Storage            // the top of the tree
	Storages map[string]Storage // more, each a top-level folder of that name

	NoSync       bool          // gives up durability on power loss for speed
	KeepTrash    time.Duration // how long [Store.Sweep] leaves a deleted file in the trash
	KeepVersions int           // for each file

	// ProtectHistory keeps every version, and all in the trash, for so long, whatever the other
	// limits say. It also sends a file of Kind 0 to the trash where it would have been destroyed.
	ProtectHistory time.Duration
	// HistoryQuota, unless 0, bounds the bytes in the versions and trash that one [Author] has made.
	HistoryQuota int64
	IgnoreCase   bool // see [Tx.Spell]; always so on a disk that itself ignores letter case

	Cluster *Cluster // nil keeps the records in StateDir, for one process

	Log      *slog.Logger                                     // nil means slog.Default
	Now      func() time.Time                                 // nil means time.Now
	OnCommit func(changes int, took time.Duration, err error) // for metrics; may be nil
}

// A Storage is a folder on disk.
type Storage struct {
	Path     string
	ReadOnly bool
}

// A Store is an open set of storages with their records. It is safe for concurrent use.
type Store struct {
	opts    Options
	db      kv.DB
	cluster *member   // nil for a lone store
	volumes []*volume // the main one first

	anyIgnoresCase bool

	claims    claim.Table
	committer committer
	syncs     round.Group[Path] // concurrent writers in one folder share an fsync
	ids       idSource
	nameCache nameCache
	spellings spellingCache
	crossings crossings
	commits   atomic.Uint64
	intents   atomic.Uint64
	inUse     sync.Map // Path in staging to its *Staged, or to nil once a write has taken it over
	seed      maphash.Seed
	noBallast atomic.Bool

	journalClock journalClock

	maintenance sync.Mutex     // one check or restore at a time
	learning    sync.Mutex     // one pass over the identities at a time
	retries     sync.WaitGroup // background work: retries, late removals, and learning

	closed    chan struct{}
	closeOnce sync.Once
}

// Open opens a store, making it if it is new, and finishes or undoes the writes
// that a crash left. Only one process at a time can have its state folder open: see [ErrInUse].
func Open(opts Options) (*Store, error) {
	opts.Log = cmp.Or(opts.Log, slog.Default())
	if opts.Now == nil {
		opts.Now = time.Now
	}
	if opts.StateDir == "" || opts.Main.Path == "" {
		return nil, errors.New("a store needs a state folder and a main storage")
	}
	s := &Store{opts: opts, seed: maphash.MakeSeed(), closed: make(chan struct{})}
	s.nameCache.minAge, s.nameCache.folders = namesMinAge, map[Path]folderNames{}
	s.committer.changes, s.committer.nudge, s.committer.stopped = make(chan *change), make(chan struct{}, 1), make(chan struct{})
	if err := s.openRecords(); err != nil {
		return nil, err
	}
	go s.commitLoop()
	start := s.startAlone
	if s.cluster != nil {
		start = s.cluster.start
	}
	if err := start(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	s.startLearning(false)
	_ = s.keepBallast() // a full disk must not stop the start
	return s, nil
}

func (s *Store) startAlone() error {
	err := s.openVolumes()
	if err == nil {
		err = s.upgrade()
	}
	if err == nil {
		err = s.recoverRun("", "")
	}
	if err == nil {
		err = s.clearStaging()
	}
	return err
}

// Close closes the store. The caller first lets running transactions end.
func (s *Store) Close() (err error) {
	s.closeOnce.Do(func() {
		close(s.closed)
		<-s.committer.stopped
		s.retries.Wait()
		if s.cluster != nil {
			s.cluster.leave()
		}
		err = s.db.Close()
		for _, v := range s.volumes {
			err = errors.Join(err, v.disk.Close())
		}
	})
	return err
}

// Now returns the time by the store's clock, which in a cluster follows the database's.
func (s *Store) Now() time.Time {
	if s.cluster != nil {
		return s.opts.Now().Add(s.cluster.Ahead())
	}
	return s.opts.Now()
}

// Sweep enforces KeepTrash and KeepVersions, and removes old events and what errors left in staging.
func (s *Store) Sweep() error {
	return s.SweepExcept(func([]Entry) (map[ID]bool, error) { return nil, nil })
}

// SweepExcept is [Store.Sweep], but if trash is due, it first asks keep, outside any transaction,
// which of it is to stay. If keep fails, all of it stays.
func (s *Store) SweepExcept(keep func(due []Entry) (map[ID]bool, error)) error {
	s.startLearning(false)
	err := errors.Join(s.clearStaging(), s.expireTrash(keep), s.pruneVersions(), s.expireJournal())
	_ = s.keepBallast() // with no room, the next upload or sweep tries again
	return err
}

// Ping reports whether the records can be read and every storage is still in place.
func (s *Store) Ping() error {
	err := s.View((*Tx).checkFormat)
	for _, v := range s.volumes {
		err = errors.Join(err, v.disk.Verify())
	}
	return err
}

func (s *Store) writable() (volumes []*volume) {
	for _, v := range s.volumes {
		if !v.ReadOnly {
			volumes = append(volumes, v)
		}
	}
	return volumes
}

func (s *Store) clearStaging() error {
	stray, err := s.strayStaged()
	for _, p := range stray {
		s.removeLeftover(p)
	}
	return err
}
