package store

import (
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"time"
)

// History is the versions and the trash. This file keeps what is recent in it from
// being lost, and each writer's part of it within a quota.

// ErrHistoryFull refuses a change whose author has filled [Options.HistoryQuota] with protected history.
var ErrHistoryFull = errors.New("your versions and trash fill the quota for history, and are too recent to be removed")

// ProtectedUntil returns how long what was replaced or deleted at a time is still
// protected, or zero. The store itself removes no such thing; a caller can.
func (s *Store) ProtectedUntil(since time.Time) time.Time {
	if until := since.Add(s.opts.ProtectHistory); s.opts.ProtectHistory > 0 && s.Now().Before(until) {
		return until
	}
	return time.Time{}
}

func (s *Store) protects(since time.Time) bool { return !s.ProtectedUntil(since).IsZero() }

// mustKeep reports whether protected history would lose something if an entry were
// gone for good. Heir is the file that gets its content, or nil.
func (tx *Tx) mustKeep(e, heir *Entry) (bool, error) {
	if tx.s.opts.ProtectHistory == 0 || e.Deletion != nil {
		return false, nil
	}
	if e.Folder {
		below, err := tx.Tree(e)
		for i := 0; i < len(below) && err == nil; i++ {
			if !below[i].Folder {
				if keep, err := tx.mustKeep(&below[i], nil); keep || err != nil {
					return keep, err
				}
			}
		}
		return false, err
	}
	if e.ID.IsZero() || tx.recorded(e.Path).Kind != 0 {
		return false, nil
	}
	if e.Size > 0 && (heir == nil || heir.Kind != 0) {
		return true, nil
	}
	versions, err := tx.versions(e.ID)
	return len(versions) > 0, err
}

// An item of history is a version, or a file or folder at the top of the trash.
type historyItem struct {
	by      string // who replaced or deleted it
	at      int64
	id      ID
	version bool
	size    int64
}

// The index of history is made when a quota first needs it, and kept up from then on.
const (
	historyIndexed = keyHistory
	historyItems   = keyHistory + "i" // writer, NUL, time, id, 1 for a version: its size
	historyTotals  = keyHistory + "t" // writer: the sum
)

func (it *historyItem) key() string {
	key := append(binary.BigEndian.AppendUint64([]byte(historyItems+it.by+"\x00"), uint64(it.at)), it.id[:]...)
	if it.version {
		return string(append(key, 1))
	}
	return string(append(key, 0))
}

// historyOf visits a writer's items, oldest first.
func (tx *Tx) historyOf(by string, visit func(historyItem) bool) {
	prefix := historyItems + by + "\x00"
	tx.scan(prefix, func(key, value []byte) bool {
		rest := key[len(prefix):]
		if pending, changed := tx.writes[string(key)]; changed && pending == nil || len(rest) != 8+len(ID{})+1 {
			return true
		}
		return visit(historyItem{by, int64(binary.BigEndian.Uint64(rest)), ID(rest[8:]), rest[len(rest)-1] == 1, decodeCount(value)})
	})
}

// mayBeHistory tells from a key alone that most are not. In the trash, a name is an id.
func mayBeHistory(key string) bool {
	return len(key) == versionKeyLen && key[:1] == keyVersion || len(key) == afterID+2*len(ID{}) && key[:1] == keyEntry
}

// historyItem returns the item that a key and its value describe, or nil.
func (tx *Tx) historyItem(key string, value []byte) *historyItem {
	if key[:1] == keyVersion {
		v, err := decodeVersion([]byte(key), value)
		if err != nil || v.By == "" {
			return nil
		}
		return &historyItem{v.By, v.Replaced.UnixNano(), v.File, true, v.Size}
	}
	var r Record
	if !r.decode(value, "") || r.retired || r.Details().deletedBy == "" {
		return nil
	}
	it := &historyItem{by: r.details.deletedBy, at: r.details.deletedAt, id: r.ID, size: r.size}
	if r.folder {
		for _, n := range tx.shares(&r) {
			it.size += n
		}
	}
	return it
}

func (tx *Tx) indexItem(it *historyItem) {
	tx.put(it.key(), binary.AppendVarint(nil, it.size))
	tx.count(historyTotals+it.by, it.size)
}

func (tx *Tx) unindexItem(it *historyItem) {
	if size := tx.get(it.key()); size != nil {
		tx.count(historyTotals+it.by, -decodeCount(size))
		tx.put(it.key(), nil)
	}
}

// indexHistory makes the index, while all other transactions wait.
func (s *Store) indexHistory() error {
	tx := &Tx{s: s, writable: true}
	return tx.run(func(tx *Tx) error {
		if err := tx.claim(Path{}, writeTree); err != nil || tx.stored(historyIndexed) != nil {
			return err
		}
		prefixes := []string{keyVersion}
		for _, v := range s.volumes {
			if trash := tx.recorded(v.trash()); trash.folder {
				prefixes = append(prefixes, entryKey(trash.ID, ""))
			}
		}
		for _, prefix := range prefixes {
			var keys, values []string
			tx.scan(prefix, func(key, value []byte) bool {
				keys, values = append(keys, string(key)), append(values, string(value))
				return true
			})
			for i, key := range keys {
				if it := tx.historyItem(key, []byte(values[i])); it != nil {
					tx.indexItem(it)
				}
			}
		}
		tx.put(historyIndexed, []byte{1})
		return nil
	})
}

// emptiedInTrash returns the folders at the top of the trash that the transaction takes
// something out of. Their size changes, and their record does not.
func (tx *Tx) emptiedInTrash() (folders []Path) {
	for _, st := range tx.steps {
		if before, below, ok := strings.Cut(st.from.s, private+"/trash/"); ok && st.vacates() {
			if name, _, deeper := strings.Cut(below, "/"); deeper {
				folders = append(folders, Path{before + private + "/trash/" + name})
			}
		}
	}
	return folders
}

// accountHistory brings the index in step with the transaction's writes, whatever
// made them, and holds the author to the quota. It reports whether their history grows.
func (tx *Tx) accountHistory() (grows bool, err error) {
	var keys []string
	for key := range tx.writes {
		if mayBeHistory(key) {
			keys = append(keys, key)
		}
	}
	emptied := tx.emptiedInTrash()
	if len(keys)+len(emptied) == 0 {
		return false, nil
	}
	by, quota := tx.author.ID, tx.s.opts.HistoryQuota
	bound := quota > 0 && by != "" && !tx.author.NoQuota
	if tx.get(historyIndexed) == nil {
		if bound {
			return false, tx.RetryAfter(tx.s.indexHistory)
		}
		return false, nil
	}
	for _, p := range emptied {
		if err := tx.claim(p, writeTree); err != nil {
			return false, err
		}
		if key := entryKey(tx.recorded(p.Parent()).ID, p.Name()); !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	for _, key := range keys {
		if it := tx.historyItem(key, tx.stored(key)); it != nil {
			tx.unindexItem(it)
		}
	}
	for _, key := range keys {
		if it := tx.historyItem(key, tx.get(key)); it != nil {
			tx.indexItem(it)
		}
	}
	growth := tx.counts[historyTotals+by]
	if !bound || growth <= 0 || tx.s.opts.ProtectHistory == 0 {
		return bound && growth > 0, nil
	}
	// One writer's changes take turns, so that no two share the last of the quota.
	if err := tx.claim(Path{"\x00history/" + by}, writeTree); err != nil {
		return false, err
	}
	if _, enough := tx.excessHistory(by, growth); !enough {
		return false, ErrHistoryFull
	}
	return true, nil
}

// excessHistory returns the items that must go for a writer to fit the quota with
// so many more bytes, and whether those that can go are enough.
func (tx *Tx) excessHistory(by string, more int64) (items []historyItem, enough bool) {
	quota := tx.s.opts.HistoryQuota
	excess := decodeCount(tx.stored(historyTotals+by)) + more - quota
	tx.historyOf(by, func(it historyItem) bool {
		switch {
		case excess <= 0 || tx.s.protects(time.Unix(0, it.at)):
			return false
		case it.size > quota: // it can never fit, and must not take the older ones along
			for _, older := range items {
				if older.size <= quota {
					excess += older.size
				}
			}
			items = slices.DeleteFunc(items, func(older historyItem) bool { return older.size <= quota })
			items, excess = append(items, it), excess-it.size
			return excess > 0
		}
		items, excess = append(items, it), excess-it.size
		return true
	})
	return items, excess <= 0
}

// trimHistory removes a writer's oldest unprotected items until they fit the quota.
// After a failure, their next write does it.
func (s *Store) trimHistory(by string) {
	for removed := true; removed; {
		var items []historyItem
		err := s.View(func(tx *Tx) error {
			items, _ = tx.excessHistory(by, 0)
			return nil
		})
		removed = false
		for i := 0; i < len(items) && err == nil; i++ {
			err = s.Update(func(tx *Tx) error { return tx.removeHistory(&items[i]) })
			if away(err) { // the other storages go on
				err = nil
			} else {
				removed = true
			}
		}
		if err != nil {
			s.opts.Log.Warn("old versions and trash could not be removed to fit history_quota", "error", err)
			return
		}
	}
}

func (tx *Tx) removeHistory(it *historyItem) error {
	e, err := tx.Locate(it.id)
	if err == nil && e.Exists {
		e, err = tx.Reserve(e.Path)
	}
	if err == nil {
		err = tx.claim(Path{"\x00history/" + it.by}, writeTree)
	}
	if err != nil {
		return err
	}
	tx.unindexItem(it) // also if its file has vanished from the disk
	if it.version {
		versions, err := tx.scanVersions(string(binary.BigEndian.AppendUint64(it.id[:], uint64(it.at))))
		if err == nil && len(versions) > 0 {
			err = tx.s.Reach(versions[0].content().Path) // one that stays must stay in the index
		}
		if err != nil {
			return err
		}
		return tx.dropVersions(versions)
	}
	if !e.Exists || e.Details().deletedAt != it.at || tx.s.volume(e.Path).ReadOnly {
		return nil
	}
	return tx.Destroy(e)
}
