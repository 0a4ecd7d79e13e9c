package store

import (
	"errors"
	"fmt"
	"io"
	"os"

	"roledav/internal/disk"
	"roledav/internal/kv/boltkv"
)

// Backup writes a consistent copy of the records, while the store is in use. The
// files are not part of it.
func (s *Store) Backup(w io.Writer) error {
	// While a snapshot is open, bbolt can reuse no page and its file grows with
	// every commit. So the snapshot goes to the local disk, and w takes its time.
	spool, err := os.CreateTemp(s.opts.StateDir, "backup-")
	if err != nil {
		return err
	}
	defer spool.Close()
	if err := os.Remove(spool.Name()); err != nil {
		return err
	}
	if err := s.writeBackup(spool); err != nil {
		return err
	}
	if _, err := spool.Seek(0, io.SeekStart); err != nil {
		return err
	}
	_, err = io.Copy(w, spool)
	return err
}

func (s *Store) writeBackup(w io.Writer) error {
	return s.observe(func(tx *Tx) error {
		if !tx.reading("") {
			return nil
		}
		return boltkv.WriteBackup(w, tx.snapshot)
	})
}

// keepPrevious writes the present records beside themselves, as a backup.
func (s *Store) keepPrevious() error {
	f, err := os.CreateTemp(s.opts.StateDir, "records.db.before-restore-"+s.Now().UTC().Format(fileTime)+"-")
	if err != nil {
		return err
	}
	if err = errors.Join(s.writeBackup(f), f.Sync(), f.Close(), disk.SyncFolders(s.opts.StateDir)); err != nil {
		os.Remove(f.Name())
		return fmt.Errorf("keeping the present records: %w", err)
	}
	s.opts.Log.Info("the records are about to be restored from a backup", "previous_kept_as", f.Name())
	return nil
}
