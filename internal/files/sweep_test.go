package files

import (
	"testing"
	"time"

	"roledav/store"
)

func TestTheSweepKeepsARowThatWasRenewedMeanwhile(t *testing.T) {
	w := newOffice(t, nil)
	old, renewed := w.now(), w.now().Add(time.Hour)
	put := func(key string, at time.Time) {
		w.ok(w.store.Update(func(tx *store.Tx) error { return unbound.Put(tx, key, at) }))
	}
	put("left", old)
	put("renewed", old)
	first := true
	w.ok(expireRows(w.fs, unbound, func(at time.Time) bool {
		if first {
			first = false
			put("renewed", renewed)
		}
		return at.Equal(old)
	}))
	w.ok(w.store.View(func(tx *store.Tx) error {
		w.same(unbound.Keys(tx, ""), "renewed")
		return nil
	}))
}
