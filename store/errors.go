package store

import (
	"errors"
	"fmt"

	"roledav/internal/kv"
)

// The errors that callers can tell apart with [errors.Is].
var (
	ErrBadPath = errors.New("not a valid path")
	ErrTooLong = errors.New("too long")
	ErrPrivate = errors.New("the name " + private + " is reserved")
	ErrInUse   = kv.ErrInUse
	ErrDamaged = kv.ErrDamaged
	// ErrUnavailable means that a storage or a cluster's database is away. A write may have taken effect or not.
	ErrUnavailable = kv.ErrUnavailable

	errSecondName = fmt.Errorf("%w: the disk takes it for another name", ErrBadPath)
	errClosed     = errors.New("the store is closed")
	errReadOnly   = errors.New("a change in a read-only transaction")

	// errAgain ends a transaction that has to wait for something. It then runs again.
	errAgain = errors.New("the transaction must run again")
)
