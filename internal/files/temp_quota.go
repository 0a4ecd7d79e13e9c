package files

import (
	"fmt"
	"path"
	"strconv"
	"strings"
	"time"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// The temporary quota bounds what one user may keep on the server past the rules that
// saving is exempt from.
const (
	tempFiles        = 2000
	tempBytes        = 64 << 20 // and twice the largest document that they may write in the folder
	tempBytesNoQuota = 4 << 30  // where no quota limits what they add anyway
	maxClutterSize   = 1 << 20
	toleratedFor     = 24 * time.Hour
)

// tolerations says since when each box is there, and each file that was let in by the exemption.
// A key is the maker's id, the entry's id and its size, so that adding up decodes no row.
var tolerations = store.NewTable[time.Time]("tolerations")

func tolerationKey(e *store.Entry) string { return e.Owner + "/" + e.ID.String() + "/" }

func parseTolerationKey(key string) (start string, size int64) {
	i := strings.LastIndexByte(key, '/') + 1
	size, _ = strconv.ParseInt(key[i:], 10, 64)
	return key[:i], size
}

// tolerate decides whether the exemption lets in an item that the plain rule
// refuses. Replaced is the entry whose row it would take over, or nil. Document is one
// that the user may write and that the item serves, or nil if none has been looked for.
func (o *op) tolerate(it *authz.Item, p store.Path, kind authz.Kind, replaced *store.Entry, document *authz.Item) error {
	adds := o.who.AddsIn(composed(p.Parent().String()))
	if !adds && document == nil {
		var err error
		if document, err = o.largestWritable(workFolder(p), anyName); err != nil {
			return err
		}
	}
	judged := *it
	if kind == authz.Backup {
		judged.Size = 0 // its bytes were there already, so max_file_size is not for them
	}
	if err := o.allow(o.who.Tolerates(&judged, document)); err != nil {
		return err
	}
	if kind.Clutter() && it.Size > maxClutterSize {
		return refusal.New(refusal.ErrTooLarge, "a lock file, resource fork or the like is let past the role's limits only up to 1 MiB")
	}
	files, bytes, takenOver := 1, it.Size, ""
	if replaced != nil {
		takenOver = tolerationKey(replaced)
	}
	for _, key := range tolerations.Keys(o.tx, o.user.ID+"/") {
		if start, size := parseTolerationKey(key); start != takenOver {
			files, bytes = files+1, bytes+size
		}
	}
	limit := int64(tempBytes)
	if bytes > limit {
		var err error
		if limit, err = o.tempQuota(p, adds); err != nil {
			return err
		}
	}
	if files > tempFiles || bytes > limit {
		return refusal.New(refusal.ErrNoSpace, "your allowance for temporary files (%d files, %d MiB) is used up", tempFiles, limit>>20)
	}
	return nil
}

// tempQuota returns how many bytes of temporary files the user may have while they make one at p.
func (o *op) tempQuota(p store.Path, adds bool) (int64, error) {
	if _, quota, err := o.quota(p.Parent()); err != nil || adds && quota == 0 {
		return tempBytesNoQuota, err
	}
	document, err := o.largestWritable(workFolder(p), anyName)
	if document == nil {
		return tempBytes, err
	}
	return tempBytes + 2*document.Size, err
}

// countTolerated adds an entry to its maker's temporary quota.
func (o *op) countTolerated(e *store.Entry) error {
	// Taking the row above all of this user's makes their writes take turns, so that no two share the last of the temporary quota.
	if err := tolerations.Delete(o.tx, e.Owner); err != nil {
		return err
	}
	return tolerations.Put(o.tx, tolerationKey(e)+strconv.FormatInt(e.Size, 10), o.now())
}

// uncount takes an entry that is changing or going off its maker's temporary quota.
func (o *op) uncount(e *store.Entry) error {
	if kindOf(e).Ordinary() && !isBox(e) {
		return nil
	}
	for _, key := range tolerations.Keys(o.tx, tolerationKey(e)) {
		if err := tolerations.Delete(o.tx, key); err != nil {
			return err
		}
	}
	return nil
}

// sweepTolerated sends boxes and tolerated scratch files to their makers' trash after a day, and removes tolerated backups.
func (fs *Service) sweepTolerated() error {
	rows, err := scanAll(fs, tolerations)
	for i := 0; i < len(rows) && err == nil; i++ {
		key, o := rows[i].Key, &op{fs: fs} // for no user
		err = fs.store.Update(func(tx *store.Tx) error {
			since, found, err := tolerations.Get(tx, key)
			if !found {
				return err
			}
			start, _ := parseTolerationKey(key)
			id, err := store.ParseID(path.Base(start))
			if err != nil {
				return fmt.Errorf("%w (%w)", store.ErrDamaged, err)
			}
			e, err := tx.Locate(id)
			switch {
			case err != nil:
				return unlessAway(err)
			case !e.Exists || e.Deletion != nil || tolerationKey(e) != start || kindOf(e).Ordinary() && !isBox(e):
			case isClutter(e) || fs.store.Now().Sub(since) < toleratedFor:
				return nil
			case isBackup(e):
				o.tx = tx
				return o.discardBackup(e, "")
			default:
				if !e.Folder {
					e.Kind = uint8(authz.Scratch) // so that its maker finds it there like any file
				}
				if _, err := tx.Trash(e, ""); err != nil {
					return err
				}
			}
			return tolerations.Delete(tx, key)
		})
	}
	return err
}
