package files

import (
	"cmp"
	"context"
	"errors"
	iofs "io/fs"
	"slices"
	"time"

	"roledav/internal/refusal"
	"roledav/store"
)

// lapsed reports whether a share's maker is known to have lost the right to share its file or folder.
func (o *op) lapsed(r *shareRow, e *store.Entry) bool {
	it, maker := o.linked(e), o.maker(r.By)
	return maker != nil && !o.dormant(r) && !maker.Offers(r.permission(), &it).Allowed()
}

// active reports whether a share of an entry gives anything now.
func (o *op) active(r *shareRow, e *store.Entry) bool {
	return e.Exists && e.Deletion == nil && !o.passed(o.ends(r)) && !o.dormant(r) && !o.lapsed(r, e)
}

// doubtShares has the shares at and below an entry reviewed once the op is over,
// because the entry is about to change its place, its owner or its labels.
func (o *op) doubtShares(e *store.Entry) {
	if !e.Folder {
		o.makers.doubts = append(o.makers.doubts, o.sharesOf(e)...)
		return
	}
	for _, key := range shareTargets.Keys(o.tx, "") {
		target, err := store.ParseID(key[:idLen])
		if p, found := o.tx.PathOf(target); err == nil && found && p.Within(e.Path) {
			o.makers.doubts = append(o.makers.doubts, key[idLen:])
		}
	}
}

// dropInheritedShares keeps the shares and links of a folder that was removed on disk from passing, with its id, to a new one.
func dropInheritedShares(tx *store.Tx) error {
	for _, folder := range tx.TakeReusedIDs() {
		for _, id := range idsAfter(tx, shareTargets, folder.String()) {
			r, found, err := shares.Get(tx, id)
			if found {
				err = r.delete(tx)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// reviewDoubts follows an op. If it fails, each request still asks the rule, and the sweep catches up.
func (fs *Service) reviewDoubts(ctx context.Context, ids []string) {
	slices.Sort(ids)
	if err := fs.reviewShares(context.WithoutCancel(ctx), slices.Compact(ids), 0); err != nil {
		fs.log.Warn("shares that may have ended could not be reviewed", "error", err)
	}
}

// reviewShares removes the shares that have expired, whose files are gone for good, or whose
// makers have lacked the right for the time of grace. Regaining the right must not revive them.
func (fs *Service) reviewShares(ctx context.Context, ids []string, grace time.Duration) error {
	nobody := withVisit(ctx, nil)
	for batch := range slices.Chunk(ids, sharesBatch) {
		var ended []Event
		err := fs.run(nobody, call{action: "review", writes: true, quiet: true, visitor: true}, func(o *op) error {
			ended = nil
			for _, id := range batch {
				event, err := o.reviewShare(id, grace)
				if unlessAway(err) != nil && !errors.Is(err, iofs.ErrPermission) {
					return err
				}
				if event != nil {
					ended = append(ended, *event)
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		for _, event := range ended {
			fs.summarize(nobody, event)
		}
	}
	return nil
}

// sharesBatch keeps a step below the number of claims at which it would claim whole folders.
const sharesBatch = 8

func (o *op) reviewShare(id string, grace time.Duration) (ended *Event, err error) {
	r, found, err := shares.Get(o.tx, id)
	if !found {
		return nil, err
	}
	e, err := o.tx.Locate(r.Target)
	_, recorded := o.tx.PathOf(r.Target)
	why := "its maker may no longer share it"
	switch {
	case err != nil:
		return nil, err
	case !recorded:
		return nil, r.delete(o.tx)
	case o.passed(r.Expires):
		why = "it has expired"
	case !e.Exists || !o.lapsed(&r, e):
		if r.Lapsed.IsZero() {
			return nil, nil
		}
		r.Lapsed = time.Time{}
		return nil, shares.Put(o.tx, id, r)
	case grace > 0 && r.Lapsed.IsZero():
		r.Lapsed = o.now()
		return nil, shares.Put(o.tx, id, r)
	case o.now().Sub(r.Lapsed) < grace:
		return nil, nil
	}
	event, err := o.endShare(&r, e)
	event.Reason = why
	return &event, err
}

// endShare removes a share, and returns what the audit log is to say. Its entry may be missing.
func (o *op) endShare(r *shareRow, e *store.Entry) (Event, error) {
	detail, err := o.describeRow(r)
	event := Event{Action: "unshare", Path: place(e).String(), Detail: detail}
	if r.isLink() {
		event.Action = "end link"
	}
	if !r.Folder {
		event.File = r.Target.String()
	}
	if err == nil && e.Exists {
		_, err = o.tx.Reserve(e.Path)
		err = cmp.Or(err, o.noteShare(r, e, event.Action, detail))
	}
	return event, cmp.Or(err, r.delete(o.tx))
}

const (
	reviewEvery = time.Hour
	// lapseGrace keeps a mistake in the configuration or the directory from ending every share that nobody uses meanwhile.
	lapseGrace = 24 * time.Hour
)

// sweepShares reviews all shares. That asks the directory about every maker, so it is not done at each sweep.
func (fs *Service) sweepShares() error {
	now := fs.store.Now()
	if now.Sub(time.Unix(fs.sharesReviewed.Load(), 0)) < reviewEvery {
		return nil
	}
	fs.sharesReviewed.Store(now.Unix())
	fs.inboxes.Clear() // so that those of people who have left do not stay
	var ids []string
	err := fs.store.View(func(tx *store.Tx) error {
		ids = shares.Keys(tx, "")
		return nil
	})
	if err == nil {
		err = fs.reviewShares(context.Background(), ids, lapseGrace)
	}
	if errors.Is(err, refusal.ErrUnavailable) {
		return nil // the directory's outage is reported elsewhere
	}
	return err
}
