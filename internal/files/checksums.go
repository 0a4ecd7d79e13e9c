package files

import (
	"context"
	"os"
	"slices"

	"roledav/internal/checksum"
	"roledav/internal/refusal"
	"roledav/store"
)

const (
	// maxChecksumBytes is how much one listing reads to make up for the checksums that uploads did not bring.
	maxChecksumBytes = 256 << 20

	checksumBatch = 64 // files that share a commit
)

// finish makes an upload durable, unless it lacks a checksum that was sent with it.
func (u *Upload) finish() (err error) {
	var sums checksum.Kept
	if cond := u.call.cond; cond != nil && cond.Checksums != nil {
		if sums, err = cond.Checksums.Verify(); err != nil {
			return refusal.New(refusal.ErrBadRequest, "%s, so nothing was changed", err)
		}
	}
	if err = u.staged.Finish(u.modified); err == nil {
		u.staged.Entry().SetChecksum(string(sums))
	}
	return err
}

// AddChecksums works out the checksums that listed files lack, as far as the limit
// allows, and keeps them. Spent is what the same request has read so far. An upload
// with no checksum costs nothing this way, until a client such as rclone asks for one.
func (fs *Service) AddChecksums(ctx context.Context, listed []Resource, spent *int64) {
	var lacking []*store.Entry
	for _, r := range listed {
		cost := max(r.Size, 16<<10) // opening a file costs something too
		if !r.Folder && !r.ID.IsZero() && r.Checksum() == "" && *spent+cost <= maxChecksumBytes {
			lacking, *spent = append(lacking, r.Entry), *spent+cost
		}
	}
	for batch := range slices.Chunk(lacking, checksumBatch) {
		if err := fs.addChecksums(ctx, batch); err != nil {
			fs.log.Warn("checksums could not be worked out", "error", err)
			return
		}
	}
}

func (fs *Service) addChecksums(ctx context.Context, batch []*store.Entry) error {
	sums := make([]checksum.Kept, len(batch))
	for i := 0; i < len(batch) && ctx.Err() == nil; i++ {
		// One that has changed since it was listed, or cannot be read, goes without.
		_ = fs.withContent(batch[i], func(file *os.File) (err error) {
			sums[i], err = checksum.Of(file)
			return err
		})
	}
	var current []int
	err := fs.store.Update(func(tx *store.Tx) error {
		current = nil
		for i, listed := range batch {
			e, err := tx.Reserve(listed.Path)
			if err == nil && sums[i] != "" && e.ID == listed.ID && e.ETag() == listed.ETag() {
				e.SetChecksum(string(sums[i]))
				current, err = append(current, i), tx.Save(e)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	for _, i := range current {
		batch[i].SetChecksum(string(sums[i]))
	}
	return err
}
