package store

import (
	"errors"
	"io/fs"
)

// This file writes down what has changed on disk.

// reconcile writes down what a transaction saw. A failure costs nothing: the next
// look finds the same difference.
func (s *Store) reconcile(paths []Path) {
	if err := s.record(paths); err != nil && !away(err) {
		s.opts.Log.Warn("a change on disk could not be recorded", "error", err)
	}
}

func (s *Store) record(paths []Path) error {
	return (&Tx{s: s, writable: true}).run(func(tx *Tx) error {
		whole, volumes := trees{}, map[*volume]bool{}
		for _, p := range paths {
			volumes[s.volume(p)] = true
			if err := tx.reconcile(p, whole); err != nil {
				return err
			}
		}
		if err := s.checkMissing(paths); err != nil {
			return err
		}
		for v := range volumes { // after the looks, so that none of them was at an empty mount point
			if err := v.disk.Verify(); err != nil {
				return err
			}
		}
		return nil
	})
}

// reconcile adds to whole each path that it has dealt with together with all below it.
func (tx *Tx) reconcile(p Path, whole trees) error {
	if whole.contains(p) {
		return nil
	}
	if err := tx.claim(p, writeTree); err != nil {
		return err
	}
	e := tx.recorded(p)
	if err := tx.s.lstatExact(e); err != nil || e.ID.IsZero() || e.retired {
		return err
	}
	if e.replaced() || !e.Exists { // a folder that has been replaced comes before what it holds
		if above, err := tx.judgeFolder(p.Parent()); err != nil {
			return err
		} else if above != original {
			return tx.reconcile(p.Parent(), whole)
		}
	}
	if !e.Folder || e.replaced() {
		whole[p] = true
	}
	return tx.update(e)
}

// update brings a live record up to date with what the entry says of the disk.
func (tx *Tx) update(e *Entry) error {
	var err error
	like := stranger
	if e.Exists && e.Folder == e.folder {
		like, err = tx.judge(e)
	} else {
		err = tx.mountedAbove(e.Path)
	}
	switch {
	case err != nil:
		return err
	case like == stranger:
		return tx.retire(e.Path, e.Record)
	case like == successor && e.Folder:
		// Once the folder's new identity is saved, any file in it would pass for an overwritten one.
		names, _ := tx.records(e.ID)
		for _, name := range names {
			below := tx.recorded(e.Path.child(name))
			if err = tx.s.lstat(below); err == nil && !below.retired && !below.ID.IsZero() {
				err = tx.update(below)
			}
			if err != nil && !errors.Is(err, fs.ErrPermission) {
				return err
			}
		}
	}
	return tx.Save(e)
}
