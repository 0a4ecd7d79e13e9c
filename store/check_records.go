package store

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
)

// An audit compares the records with each other. Every commit leaves them
// consistent, so what is wrong within one snapshot is wrong, and needs no claim
// to be seen. The rare repair claims the top, for a batch of single keys.
type audit struct {
	tx        *Tx
	reached   map[ID]bool   // from the top; true for a folder
	idAt      map[string]ID // by place, the index entries of damaged records
	suspects  []suspect
	misfigure []ID // folders with wrong usage, each after those below it
}

func (c *checker) records() error {
	a := &audit{reached: map[ID]bool{{}: true}}
	err := c.s.observe(func(tx *Tx) error {
		a.tx = tx
		a.folder(Path{}, ID{})
		a.leftovers()
		return nil
	})
	if err == nil {
		err = c.confirm(a.suspects...)
	}
	for i := 0; i < len(a.misfigure) && err == nil; i++ {
		err = c.report(func(tx *Tx) ([]*fault, error) { return tx.checkUsage(a.misfigure[i]) })
	}
	return err
}

// blame notes a fault that lasts for as long as a key keeps its value.
func (a *audit) blame(p Path, problem string, key, value []byte, fix func(tx *Tx, key string) error) {
	k, v := string(key), string(value)
	a.suspects = append(a.suspects, suspect{Path{}, func(tx *Tx) (*fault, error) {
		if now := tx.stored(k); now == nil || string(now) != v {
			return nil, nil
		}
		return &fault{p, problem, func() error { return fix(tx, k) }}, nil
	}})
}

func dropKey(tx *Tx, key string) error { return tx.deleter(key)() }

func (a *audit) folder(dir Path, id ID) {
	a.tx.scan(entryKey(id, ""), func(key, value []byte) bool {
		p := dir.child(string(key[afterID:]))
		var r Record
		if !r.decode(value, "") {
			r = a.damaged(p, key, value)
		} else if place := a.tx.stored(indexKey(r.ID)); a.has(r.ID) || string(place) != string(key[1:]) {
			r = a.misindexed(p, r, key, value, place)
		}
		if r.identity.Epoch != 0 && a.tx.stored(r.identityKey()) == nil {
			a.blame(p, "cannot be found by its identity on disk", key, value, func(tx *Tx, _ string) error {
				tx.reindex(new(Record), &r)
				return nil
			})
		}
		if !r.ID.IsZero() {
			if a.reached[r.ID] = r.folder; r.folder {
				a.folder(p, r.ID)
			}
		}
		return true
	})
	if len(a.tx.usageError(id)) > 0 {
		a.misfigure = append(a.misfigure, id)
	}
}

func (a *audit) has(id ID) bool {
	_, found := a.reached[id]
	return found
}

// misindexed returns the record, or a zero one if its id belongs to another.
func (a *audit) misindexed(p Path, r Record, key, value, place []byte) Record {
	var other Record
	if other.decode(a.tx.stored(keyEntry+string(place)), ""); other.ID == r.ID || a.has(r.ID) {
		a.blame(p, "has a record with the id of another", key, value, func(tx *Tx, key string) error {
			above, _ := tx.chain(ID([]byte(key[1:])))
			tx.account(above, &r, -1)
			return dropKey(tx, key)
		})
		return Record{}
	}
	a.blame(p, "cannot be found by its id", key, value, func(tx *Tx, key string) error {
		tx.put(indexKey(r.ID), []byte(key[1:]))
		return nil
	})
	return r
}

// damaged returns the record that will replace a damaged one. The index still
// knows its id, which saves a file's versions and the records below a folder.
// These are retired, since the folder may have been what kept them private.
func (a *audit) damaged(p Path, key, value []byte) Record {
	if a.idAt == nil {
		a.idAt = map[string]ID{}
		a.tx.scan(keyIndex, func(key, place []byte) bool {
			if len(key) == afterID && !new(Record).decode(a.tx.stored(keyEntry+string(place)), "") {
				a.idAt[string(place)] = ID(key[1:])
			}
			return true
		})
	}
	r := Record{ID: a.idAt[string(key[1:])]}
	if a.has(r.ID) {
		a.blame(p, "has a damaged record", key, value, dropKey)
		return Record{}
	}
	a.tx.scan(entryKey(r.ID, ""), func(_, _ []byte) bool {
		r.folder = true
		return false
	})
	r.retired = r.folder
	a.blame(p, "has a damaged record", key, value, func(tx *Tx, key string) error {
		fresh := r
		if r.folder {
			above, _ := tx.chain(ID([]byte(key[1:])))
			tx.retireBelow(above, r.ID)
		} else if e := (Entry{Path: p, Record: r}); tx.s.lstat(&e) == nil {
			e.refresh()
			fresh = e.Record
			tx.reindex(new(Record), &fresh)
		}
		tx.put(key, fresh.encode())
		return nil
	})
	if r.folder {
		a.misfigure = append(a.misfigure, ID(key[1:]))
	}
	return r
}

// leftovers reads every key, and finds those that hang on nothing or cannot be read.
func (a *audit) leftovers() {
	var last []byte
	a.tx.scan("", func(key, value []byte) bool {
		if string(key) <= string(last) {
			a.tx.err = fmt.Errorf("%w (keys are out of order)", ErrDamaged)
			return false
		}
		last = key
		kind := string(key[:1])
		what, hangs := hanging[kind]
		switch {
		case hangs && (len(key) < afterID || !a.has(ID(key[1:])) || (kind == keyEntry || kind == keyUsage) && !a.reached[ID(key[1:])]):
			a.blame(Path{}, fmt.Sprintf("%s belongs to nothing (key %x)", what, key), key, value, dropKey)
		case (kind == keyTable || kind == keyAttached) && !json.Valid(value):
			a.blame(Path{}, fmt.Sprintf("a row is damaged (key %q)", key), key, value, dropKey)
		case kind == keyIdentity && (len(key) != identityLen+len(ID{}) || !a.has(ID(key[identityLen:]))):
			a.blame(Path{}, fmt.Sprintf("an index entry belongs to nothing (key %x)", key), key, value, dropKey)
		case kind == keyVersion:
			k := string(key)
			if f, err := a.tx.checkVersionRow(k); f != nil || err != nil {
				a.suspects = append(a.suspects, suspect{Path{}, func(tx *Tx) (*fault, error) { return tx.checkVersionRow(k) }})
			}
		}
		return true
	})
}

// hanging names the kinds of key that begin with the id of a record.
var hanging = map[string]string{
	keyAttached: "a row", keyEntry: "a record", keyIndex: "an index entry", keyUsage: "a usage figure", keyVersion: "a version",
}

// usageError returns what must be added to each of a folder's figures to make it the
// sum of its files and of its subfolders' figures. No write changes that difference.
func (tx *Tx) usageError(folder ID) map[string]int64 {
	off := map[string]int64{}
	var r Record
	tx.scan(entryKey(folder, ""), func(key, value []byte) bool {
		if r.decode(value, r.Owner) && string(key[afterID:]) != private {
			for owner, n := range tx.shares(&r) {
				off[owner] += n
			}
		}
		return true
	})
	for owner, n := range tx.shares(&Record{ID: folder, folder: true}) {
		off[owner] -= n
	}
	maps.DeleteFunc(off, func(_ string, n int64) bool { return n == 0 })
	return off
}

// chain returns the folders whose usage includes a folder's, itself last, and its path.
func (tx *Tx) chain(folder ID) (ids []ID, p Path) {
	p, _ = tx.PathOf(folder)
	for dir := p; ; dir = dir.Parent() {
		if ids = append(ids, tx.recorded(dir).ID); dir.s == "" || dir.Name() == private {
			slices.Reverse(ids)
			return ids, p
		}
	}
}

// checkUsage needs only that the folder stays where it is, so writes below it go on.
func (tx *Tx) checkUsage(folder ID) (faults []*fault, err error) {
	var claimed Path
	ids, p := tx.chain(folder)
	for ; p != claimed; ids, p = tx.chain(folder) {
		if err := tx.claim(p, readSelf); err != nil {
			return nil, err
		}
		claimed = p
	}
	if err := tx.claim(p, readSelf); err != nil || ids[len(ids)-1] != folder {
		return nil, err
	}
	off := tx.usageError(folder)
	for _, owner := range slices.Sorted(maps.Keys(off)) {
		faults = append(faults, &fault{p, fmt.Sprintf("has a usage for %s that is off by %d bytes", owner, -off[owner]), func() error {
			tx.charge(ids, owner, off[owner])
			return nil
		}})
	}
	return faults, nil
}
