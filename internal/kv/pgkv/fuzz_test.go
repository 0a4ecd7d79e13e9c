package pgkv

import (
	"errors"
	"reflect"
	"testing"

	"roledav/internal/claim"
	"roledav/internal/kv"
)

// An entry of the log is called damaged, or else is written again with the same meaning.
func FuzzEntry(f *testing.F) {
	full := entry{
		written: claim.Tokens{1, -2}, leases: []*lease{{name: "n", run: "r", seq: 3, turn: true, tokens: claim.Tokens{4}}},
		changes: []*kv.Change{{Writes: map[string][]byte{"set": []byte("x"), "empty": {}, "deleted": nil}, Counts: map[string]int64{"u": -5}}},
	}
	var back entry
	if err := back.decode(full.encode()); err != nil || !reflect.DeepEqual(back, full) {
		f.Fatalf("%+v is read back as %+v (%v)", full, back, err)
	}
	f.Add(full.encode())
	f.Fuzz(func(t *testing.T, body []byte) {
		var en, again entry
		if err := en.decode(body); err != nil {
			if !errors.Is(err, kv.ErrDamaged) {
				t.Fatal(err)
			}
			return
		}
		stored := en.encode()
		if err := again.decode(stored); err != nil || !reflect.DeepEqual(en, again) {
			t.Fatalf("%+v is read back as %+v (%v)", en, again, err)
		}
		if new(entry).decode(stored[:len(stored)-1]) == nil {
			t.Fatalf("%x is read without its last byte", stored)
		}
	})
}
