package files

import (
	"crypto/rand"
	"fmt"
	"strconv"

	"roledav/authz"
	"roledav/store"
)

// An inbox is the shares to one person or role. It never changes, so ops can use it side by side.
type inbox struct {
	stamp    string
	byTarget map[store.ID]*received // the first of a chain
	folders  bool                   // some are of folders
}

// A received share is what [shareRow.recipientKey] says.
type received struct {
	id, maker string
	level     authz.Level
	folder    bool
	ends      int64     // in Unix milliseconds; 0 for never
	next      *received // of the same target
}

// inboxStamps has, by recipient, a random text that changes with their shares. It tells any server whether its copy is current.
var inboxStamps = store.NewTable[string]("share-stamps")

func restamp(tx *store.Tx, recipient string) error {
	return inboxStamps.Put(tx, recipient, rand.Text())
}

// worthKeepingFrom is the number of shares from which an inbox is kept in memory.
const worthKeepingFrom = 32

// inbox returns the shares to a recipient, or nil if there are none.
func (o *op) inbox(recipient string) (*inbox, error) {
	stamps, err := inboxStamps.Scan(o.tx, recipient)
	if len(stamps) == 0 || err != nil {
		return nil, err
	}
	if kept, ok := o.fs.inboxes.Load(recipient); ok && kept.(*inbox).stamp == stamps[0].Value {
		return kept.(*inbox), nil
	}
	keys := idsAfter(o.tx, sharesTo, recipient)
	if len(keys) == 0 {
		return nil, nil
	}
	in, all := &inbox{stamp: stamps[0].Value, byTarget: make(map[store.ID]*received, len(keys))}, make([]received, len(keys))
	for i, key := range keys {
		r := &all[i]
		target, ok := r.parse(key)
		if !ok {
			return nil, fmt.Errorf("%w (a key of the shares to %q)", store.ErrDamaged, recipient)
		}
		r.next, in.byTarget[target], in.folders = in.byTarget[target], r, in.folders || r.folder
	}
	// A scan that failed half-way shows in the next one, and its part must not be kept for the whole.
	if _, err := inboxStamps.Scan(o.tx, recipient); err != nil {
		return nil, err
	}
	if len(keys) >= worthKeepingFrom {
		o.fs.inboxes.Store(recipient, in)
	}
	return in, nil
}

// recipientKey holds all that a decision needs, so that a request decodes no row.
func (r *shareRow) recipientKey() string {
	kind, ends := 'f', int64(0)
	if r.Folder {
		kind = 'd'
	}
	if !r.Expires.IsZero() {
		ends = r.Expires.UnixMilli()
	}
	return fmt.Sprintf("%s%s%s%c%c%016x%s", r.recipient(), r.Target, r.ID, kind, r.Level[0], ends, r.By)
}

// parse reads what follows the recipient in such a key.
func (r *received) parse(key string) (target store.ID, ok bool) {
	const kindAt, endsAt, makerAt = 2 * idLen, 2*idLen + 2, 2*idLen + 2 + 16
	if len(key) < makerAt {
		return target, false
	}
	target, badID := store.ParseID(key[:idLen])
	ends, badEnd := strconv.ParseInt(key[endsAt:makerAt], 16, 64)
	*r = received{id: key[idLen:kindAt], maker: key[makerAt:], level: authz.Read, folder: key[kindAt] == 'd', ends: ends}
	if key[kindAt+1] == authz.Write[0] {
		r.level = authz.Write
	}
	return target, badID == nil && badEnd == nil
}
