// Package kv is the seam under the store's transactions: ordered keys, read from
// snapshots and changed in atomic batches. Its two back ends are in boltkv and
// pgkv. It does not know what a key means, or that there are files.
package kv

import (
	"encoding/binary"
	"errors"
	"io"

	"roledav/internal/claim"
)

// The errors that both back ends share.
var (
	ErrInUse       = errors.New("the records are in use by another process")
	ErrDamaged     = errors.New("the records are damaged; restore a backup, or move the file away to start with none")
	ErrUnavailable = errors.New("the storage or its records cannot be reached; try again shortly")
)

// A DB holds the keys.
type DB interface {
	Snapshot() (Snapshot, error)
	// Commit makes the changes durable, in order and at once. It is not called
	// concurrently. A change that it leaves out has its Refused set.
	Commit(batch []*Change) error
	Close() error
}

// A Snapshot is the keys as they were at one moment. What it returns is valid until it is closed.
type Snapshot interface {
	Get(key string) ([]byte, error) // nil if there is no such key
	// Scan visits the keys that have a prefix, in order, until visit returns false.
	Scan(prefix string, visit func(key, value []byte) bool) error
	// ScanRange is like Scan for the keys from one up to, and without, another.
	ScanRange(from, to string, visit func(key, value []byte) bool) error
	// WriteTo writes all keys as a bbolt file.
	io.WriterTo
	Close()
}

// A Change is what one transaction does to the keys.
type Change struct {
	Writes map[string][]byte // nil deletes
	Counts map[string]int64  // added to counters. Additions commute, so they never conflict.

	// The rest matters only where several servers share the keys.
	Claims  []claim.Claim // what the transaction had claimed
	Lease   string        // if set, its claims last until this key is deleted
	Run     string        // if set, the change is refused once that run of the server has ended
	Basis   Basis         // if set, the change is refused unless that is still valid
	Refused error
}

// A Basis is what a transaction has read.
type Basis interface {
	Valid(claims []claim.Claim, writing bool) error
}

// Count reads a counter. One that is not stored is zero.
func Count(value []byte) int64 {
	n, _ := binary.Varint(value)
	return n
}
