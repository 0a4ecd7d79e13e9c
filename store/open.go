package store

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"roledav/internal/disk"
	"roledav/internal/failpoint"
	"roledav/internal/kv/boltkv"
)

// format is the version of all that is stored. A release that changes it upgrades
// the older ones in [Store.upgrade].
const format = 2

const (
	formatKey = keyMeta + "format"

	fileTime = "20060102-150405" // in the names of records that are put aside
)

func (s *Store) recordsFile() string { return filepath.Join(s.opts.StateDir, "records.db") }

func (s *Store) openRecords() (err error) {
	if err := os.MkdirAll(s.opts.StateDir, 0o700); err != nil {
		return err
	}
	if s.opts.Cluster != nil {
		return s.openDatabase()
	} else if err := s.checkClusterFiles(""); err != nil {
		return err
	}
	file := s.recordsFile()
	err = s.openFileOfRecords()
	if errors.Is(err, ErrDamaged) {
		aside := file + ".damaged-" + s.Now().UTC().Format(fileTime)
		s.opts.Log.Error("the database of records is damaged and has been put aside: until `roledav restore` or `roledav adopt`, only admins see any file",
			"kept_as", aside, "error", err)
		if err = os.Rename(file, aside); err == nil {
			err = s.openFileOfRecords()
		}
	}
	if err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	return nil
}

// firstKeys are what new records start with.
func firstKeys() map[string][]byte { return map[string][]byte{formatKey: []byte(strconv.Itoa(format))} }

func (s *Store) openFileOfRecords() error {
	db, err := boltkv.Open(s.recordsFile(), boltkv.Options{NoSync: s.opts.NoSync, First: firstKeys(), MakeRoom: s.dropBallast, Failpoint: failpoint.At})
	if err != nil {
		return err
	}
	s.db = db
	if err = s.observe((*Tx).checkFormat); err == nil && db.New {
		err = disk.SyncFolders(s.opts.StateDir)
	}
	if err != nil {
		db.Close()
	}
	return err
}

func (tx *Tx) checkFormat() error {
	switch found, err := strconv.Atoi(string(tx.stored(formatKey))); {
	case err != nil || found < 1:
		return fmt.Errorf("%w (they have no format)", ErrDamaged)
	case found > format:
		return fmt.Errorf("the records have format %d, and this roledav reads up to %d: run the newer release", found, format)
	}
	return nil
}

// upgrade keeps older releases away. Format 2 only adds to what a record may hold:
// see [Store.startLearning].
func (s *Store) upgrade() error {
	return s.Update(func(tx *Tx) error {
		if current := firstKeys()[formatKey]; string(tx.stored(formatKey)) != string(current) {
			tx.put(formatKey, current)
		}
		return tx.checkFormat()
	})
}

func (s *Store) openVolumes() error {
	if err := s.openVolume(&volume{Storage: s.opts.Main}); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(s.opts.Storages)) {
		top, err := ParsePath(name)
		if err != nil || top.Name() != name || name == "" {
			return fmt.Errorf("%q cannot be the name of a storage", name)
		}
		if there, _ := s.occupied(top); there {
			return fmt.Errorf("the storage %s would hide %s; rename one of them", name, filepath.Join(s.opts.Main.Path, name))
		}
		if err := s.openVolume(&volume{Storage: s.opts.Storages[name], top: top}); err != nil {
			return err
		}
	}
	return nil
}

// markKey is where the records hold the mark that tells a disk that failed to mount from an empty one.
func markKey(v *volume) string { return keyMeta + "mark/" + v.top.s }

func (s *Store) openVolume(v *volume) error {
	var known []byte
	if err := s.View(func(tx *Tx) error { known = slices.Clone(tx.stored(markKey(v))); return nil }); err != nil {
		return err
	}
	mark := disk.Mark(v.Path)
	switch {
	case known != nil && mark == "":
		return fmt.Errorf("the storage at %s has no mark: is its disk mounted? If these are the right files, write %s into %s",
			v.Path, known, disk.MarkFile(v.Path))
	case known != nil && mark != string(known) && s.cluster != nil:
		return fmt.Errorf("the storage at %s is not the one that this database is for: is the right one mounted? Each cluster needs a database, or a schema, of its own", v.Path)
	case known != nil && mark != string(known):
		return fmt.Errorf("the storage at %s belongs to other records than those in %s: to restore its backup, first move %s away",
			v.Path, s.opts.StateDir, s.recordsFile())
	case known == nil && mark != "":
		s.opts.Log.Error("the database of records is lost: this storage has been in use, but nothing is known of it. "+
			"Until `roledav restore` or `roledav adopt`, only admins see its files", "storage", v.Path)
	}
	var err error
	if mark, err = disk.Prepare(v.Path, v.ReadOnly); err == nil {
		v.disk, err = disk.Open(disk.Options{Path: v.Path, Top: v.top.s, Mark: mark, ReadOnly: v.ReadOnly, NoSync: s.opts.NoSync, Log: s.opts.Log})
	}
	if err != nil {
		return fmt.Errorf("the storage at %s: %w", v.Path, err)
	}
	if s.cluster != nil {
		v.run = &s.cluster.folder
	}
	s.volumes = append(s.volumes, v)
	if err := s.learnCase(v); err != nil && !away(err) {
		return fmt.Errorf("the storage at %s: %w", v.Path, err)
	}
	if known != nil || mark == "" {
		return nil
	}
	if err := s.keepStaged(v); err != nil {
		return err
	}
	return s.commit(&change{writes: map[string][]byte{markKey(v): []byte(mark)}})
}

// keepStaged puts what lies in staging in the trash, where fsck finds it. The records
// are lost, and so nothing tells an abandoned upload from a file that a write had
// just moved out of its way.
func (s *Store) keepStaged(v *volume) error {
	if v.ReadOnly {
		return nil
	}
	names, err := s.names(v.staging())
	for i := 0; i < len(names) && err == nil; i++ {
		err = s.rename(v.staging().child(names[i]), v.trash().child(names[i]))
	}
	if err != nil || len(names) == 0 {
		return err
	}
	return s.syncPath(v.trash())
}
