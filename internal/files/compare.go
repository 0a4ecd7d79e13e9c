package files

import (
	"bytes"
	"errors"
	"io"
	"os"

	"roledav/internal/failpoint"
	"roledav/store"
)

// A bytesOf is one content: a file's as it is now, a version, or an upload.
type bytesOf struct {
	key  string // no other content has it
	size int64
	open func(*store.Tx) (*os.File, error)
}

func contentOf(e *store.Entry) bytesOf {
	file := *e
	return bytesOf{file.Path.String() + file.ETag(), file.Size, func(tx *store.Tx) (*os.File, error) {
		if !file.ID.IsZero() {
			if now, err := tx.Stat(file.Path); err != nil || now.ID != file.ID || now.ETag() != file.ETag() {
				return nil, errors.Join(errSourceChanged, err)
			}
		}
		return tx.Open(&file)
	}}
}

func contentOfVersion(v store.Version) bytesOf {
	return bytesOf{v.ID, v.Size, func(tx *store.Tx) (*os.File, error) { return tx.OpenVersion(v) }}
}

const (
	// compareAtOnce is how many bytes an op compares while others may be waiting for its claims.
	compareAtOnce = 64 << 10

	// maxComparisons bounds the longer ones of an op, whose files may keep changing.
	maxComparisons = 3
)

// sameBytes reports whether one of the others is known to have the same bytes as a. What cannot be
// read counts as different, so that it is kept. Long files are compared outside the transaction.
func (o *op) sameBytes(a bytesOf, others ...bytesOf) (bool, error) {
	for _, b := range others {
		if a.size != b.size {
			continue
		}
		key := [2]string{a.key, b.key}
		same, known := o.compared[key]
		if !known {
			same, known = compare(func(open func(*store.Tx) error) error { return open(o.tx) }, a, b, compareAtOnce)
		}
		if !known && len(o.compared) < maxComparisons {
			return false, o.retryAfter(func() error {
				if o.compared == nil {
					o.compared = map[[2]string]bool{}
				}
				o.compared[key], _ = compare(o.fs.store.View, a, b, a.size)
				return nil
			})
		}
		if same && known {
			return true, nil
		}
	}
	return false, nil
}

// compare opens two contents of one size in a transaction, and then reads up to limit bytes of each.
func compare(transact func(func(*store.Tx) error) error, a, b bytesOf, limit int64) (same, known bool) {
	var left, right *os.File
	err := transact(func(tx *store.Tx) (err error) {
		if left, err = a.open(tx); err != nil {
			return err
		}
		if right, err = b.open(tx); err != nil {
			_ = left.Close() // it was only read
		}
		return err
	})
	if err != nil {
		return false, true
	}
	defer left.Close()
	defer right.Close()
	if limit > compareAtOnce && failpoint.At("compare") != nil {
		return false, true
	}
	if differ(io.LimitReader(left, limit), io.LimitReader(right, limit)) {
		return false, true
	}
	l, _ := left.Stat() // a failure shows as another file
	r, _ := right.Stat()
	return true, a.size <= limit || os.SameFile(l, r)
}

func differ(a, b io.Reader) bool {
	buf := copyBuffers.Get().(*[64 << 10]byte)
	defer copyBuffers.Put(buf)
	left, right := buf[:len(buf)/2], buf[len(buf)/2:]
	for {
		n, err := io.ReadFull(a, left)
		m, _ := io.ReadFull(b, right) // a failure shows as a difference
		if !bytes.Equal(left[:n], right[:m]) {
			return true
		}
		if err != nil {
			return !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF)
		}
	}
}
