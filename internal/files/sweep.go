package files

import (
	"errors"
	"slices"

	"roledav/store"
)

// Sweep does the work that time makes due: it empties old trash, ends saves
// that were cut off, and forgets old locks. Call it about once a minute.
func (fs *Service) Sweep() error {
	return errors.Join(fs.expireReservations(), fs.sweepTolerated(), fs.sweepUnbound(), fs.sweepQueues(), fs.sweepLocks(), fs.sweepResumables(), fs.sweepAttachments(), fs.sweepShares(),
		fs.SaveReads(), fs.store.SweepExcept(fs.awaited))
}

// unlessAway lets work go on past a storage that is away. If it is the records that are,
// the transaction fails all the same.
func unlessAway(err error) error {
	if errors.Is(err, store.ErrUnavailable) {
		return nil
	}
	return err
}

// inBatches changes rows a few at a time, so that housekeeping neither costs a commit each nor holds others up.
func inBatches[T any](fs *Service, all []T, change func(*store.Tx, T) error) error {
	for batch := range slices.Chunk(all, 64) {
		err := fs.store.Update(func(tx *store.Tx) error {
			for _, item := range batch {
				if err := unlessAway(change(tx, item)); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func scanAll[T any](fs *Service, table store.Table[T]) (rows []store.Row[T], err error) {
	err = fs.store.View(func(tx *store.Tx) (err error) {
		rows, err = table.Scan(tx, "")
		return err
	})
	return rows, err
}

// expireRows deletes the rows of a table that are due. It reads each again, since a request may have renewed it meanwhile.
func expireRows[T any](fs *Service, table store.Table[T], due func(T) bool) error {
	rows, err := scanAll(fs, table)
	if err != nil {
		return err
	}
	rows = slices.DeleteFunc(rows, func(row store.Row[T]) bool { return !due(row.Value) })
	return inBatches(fs, rows, func(tx *store.Tx, row store.Row[T]) error {
		if now, found, err := table.Get(tx, row.Key); !found || !due(now) {
			return err
		}
		return table.Delete(tx, row.Key)
	})
}
