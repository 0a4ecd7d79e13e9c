// Package boltkv keeps ordered keys in one bbolt file, and is the only importer of
// bbolt. It owns that file's damage and its backups, and does not know what a key means.
package boltkv

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
	"golang.org/x/sys/unix"

	"roledav/internal/kv"
)

var bucketName = []byte("records")

// Options say how a file is opened.
type Options struct {
	ReadOnly, NoSync bool
	First            map[string][]byte // the keys that a new file starts with
	// MakeRoom, if set, is called when the disk is full. If it returns true, the commit is tried again.
	MakeRoom func() bool
	// Failpoint, if set, is called before and after each commit. See package failpoint.
	Failpoint func(step string) error
}

// A DB is an open file. It implements [kv.DB].
type DB struct {
	bolt *bolt.DB
	opts Options

	New bool // Open has made it
}

// verifiedSize is up to where a file is read through when it is opened. A larger one
// would delay the start; there, damage shows when it is met, and in fsck.
const verifiedSize = 32 << 20

// Open opens a file, or makes it. Its error may match [kv.ErrInUse] or [kv.ErrDamaged].
func Open(file string, opts Options) (_ *DB, err error) {
	db := &DB{opts: opts}
	var opened *os.File
	defer func() {
		if err != nil && db.bolt != nil {
			db.Close()
		} else if err != nil && opened != nil { // bbolt panicked, and has the lock still
			_ = unix.Flock(int(opened.Fd()), unix.LOCK_UN)
			opened.Close()
		}
	}()
	defer guard(&err, debug.SetPanicOnFault(true))
	db.bolt, err = bolt.Open(file, 0o600, &bolt.Options{
		Timeout: 100 * time.Millisecond, ReadOnly: opts.ReadOnly, NoSync: opts.NoSync, FreelistType: bolt.FreelistMapType, NoStatistics: true,
		// Growing the map waits for every reader, and stops all others meanwhile.
		InitialMmapSize: 8 << 30,
		OpenFile: func(name string, flag int, mode os.FileMode) (f *os.File, err error) {
			opened, err = os.OpenFile(name, flag, mode)
			return opened, err
		},
	})
	var errno syscall.Errno
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return nil, kv.ErrInUse
	case errors.As(err, &errno), errors.Is(err, bolterrors.ErrVersionMismatch):
		return nil, err
	case err != nil:
		return nil, fmt.Errorf("%w (%w)", kv.ErrDamaged, err)
	}
	db.bolt.AllocSize = 256 << 10
	if err := db.bolt.View(func(tx *bolt.Tx) error { return db.inspect(tx, opened) }); err != nil || !db.New {
		return db, err
	}
	return db, db.bolt.Update(func(tx *bolt.Tx) error {
		b, err := tx.CreateBucket(bucketName)
		if err != nil {
			return err
		}
		return apply(b, []*kv.Change{{Writes: opts.First}})
	})
}

func (db *DB) inspect(tx *bolt.Tx, file *os.File) error {
	if info, err := file.Stat(); err == nil && info.Size() < tx.Size() {
		return fmt.Errorf("%w (the file is cut short)", kv.ErrDamaged)
	}
	switch first, _ := tx.Cursor().First(); {
	case first == nil && !db.opts.ReadOnly:
		db.New = true
	case tx.Bucket(bucketName) == nil:
		return fmt.Errorf("%w (they are not roledav's)", kv.ErrDamaged)
	case db.opts.ReadOnly || tx.Size() <= verifiedSize:
		return readThrough(tx)
	}
	return nil
}

func readThrough(tx *bolt.Tx) error {
	var last []byte
	return tx.Bucket(bucketName).ForEach(func(key, _ []byte) error {
		if string(key) <= string(last) {
			return fmt.Errorf("%w (keys are out of order)", kv.ErrDamaged)
		}
		last = key
		return nil
	})
}

// guard, deferred, turns the panic or memory fault with which bbolt meets a
// damaged page into an error.
func guard(err *error, wasOn bool) {
	debug.SetPanicOnFault(wasOn)
	if r := recover(); r != nil {
		*err = fmt.Errorf("%w (%v)", kv.ErrDamaged, r)
	}
}

// Close waits for the open snapshots.
func (db *DB) Close() error { return db.bolt.Close() }

// Commit implements [kv.DB]. With one process there is nothing to refuse.
func (db *DB) Commit(batch []*kv.Change) error {
	before, err := db.write(batch)
	// A commit that reported an error may have taken effect, and must not count twice.
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		if db.opts.MakeRoom != nil && db.lastCommit() == before && db.opts.MakeRoom() {
			_, err = db.write(batch)
		}
	}
	return err
}

func (db *DB) lastCommit() (id int) {
	_ = db.bolt.View(func(tx *bolt.Tx) error { // fails only when closed, and then so does the write
		id = tx.ID()
		return nil
	})
	return id
}

func (db *DB) write(batch []*kv.Change) (before int, err error) {
	defer guard(&err, debug.SetPanicOnFault(true))
	before = db.lastCommit()
	if err := db.opts.at("commit"); err != nil {
		return before, err
	}
	if err = db.bolt.Update(func(tx *bolt.Tx) error { return apply(tx.Bucket(bucketName), batch) }); err == nil {
		err = db.opts.at("committed") // as when the last sync fails: an error, and yet it has taken effect
	}
	// bbolt passes some errors on as text only.
	if err != nil && !errors.Is(err, syscall.ENOSPC) && strings.Contains(err.Error(), syscall.ENOSPC.Error()) {
		err = errors.Join(err, syscall.ENOSPC)
	}
	return before, err
}

func (o *Options) at(step string) error {
	if o.Failpoint == nil {
		return nil
	}
	return o.Failpoint(step)
}

func apply(b *bolt.Bucket, batch []*kv.Change) (err error) {
	counts := map[string]int64{}
	for _, c := range batch {
		// bbolt inserts in order far faster than at random.
		for _, key := range slices.Sorted(maps.Keys(c.Writes)) {
			err = errors.Join(err, set(b, key, c.Writes[key]))
			delete(counts, key)
		}
		for key, n := range c.Counts {
			counts[key] += n
		}
	}
	for key, n := range counts {
		var value []byte
		if n += kv.Count(b.Get([]byte(key))); n != 0 {
			value = binary.AppendVarint(nil, n)
		}
		err = errors.Join(err, set(b, key, value))
	}
	return err
}

func set(b *bolt.Bucket, key string, value []byte) error {
	if value == nil {
		return b.Delete([]byte(key))
	}
	return b.Put([]byte(key), value)
}

// Snapshot implements [kv.DB]. While one is open, bbolt can reuse no page.
func (db *DB) Snapshot() (_ kv.Snapshot, err error) {
	tx, err := db.bolt.Begin(false)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			_ = tx.Rollback() // the first error says more
		}
	}()
	defer guard(&err, debug.SetPanicOnFault(true))
	s := &snapshot{tx: tx, cursor: tx.Bucket(bucketName).Cursor()}
	s.key = s.room[:0]
	return s, nil
}

type snapshot struct {
	tx     *bolt.Tx
	cursor *bolt.Cursor
	key    []byte
	room   [64]byte // backs key
}

func (s *snapshot) Get(key string) (_ []byte, err error) {
	defer guard(&err, debug.SetPanicOnFault(true))
	s.key = append(s.key[:0], key...)
	if k, v := s.cursor.Seek(s.key); bytes.Equal(k, s.key) {
		return v, nil
	}
	return nil, nil
}

func (s *snapshot) Scan(prefix string, visit func(key, value []byte) bool) (err error) {
	defer guard(&err, debug.SetPanicOnFault(true))
	c, p := s.cursor.Bucket().Cursor(), []byte(prefix)
	for k, v := c.Seek(p); k != nil && bytes.HasPrefix(k, p) && visit(k, v); {
		k, v = c.Next()
	}
	return nil
}

func (s *snapshot) ScanRange(from, to string, visit func(key, value []byte) bool) (err error) {
	defer guard(&err, debug.SetPanicOnFault(true))
	c := s.cursor.Bucket().Cursor()
	for k, v := c.Seek([]byte(from)); k != nil && string(k) < to && visit(k, v); {
		k, v = c.Next()
	}
	return nil
}

func (s *snapshot) WriteTo(w io.Writer) (_ int64, err error) {
	defer guard(&err, debug.SetPanicOnFault(true))
	// A damaged copy would be found out only when it is needed.
	if err := readThrough(s.tx); err != nil {
		return 0, err
	}
	return s.tx.WriteTo(w)
}

func (s *snapshot) Close() { _ = s.tx.Rollback() } // fails only if it has ended already
