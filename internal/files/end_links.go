package files

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/dustin/go-humanize/english"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// A linkEnd ends one link to a file or folder, which may be missing on disk. It returns what the
// audit log is to say, if anything, and whether there was a link to speak of.
type linkEnd struct {
	target store.ID
	end    func(*op, *store.Entry) (event Event, counts bool, err error)
}

// EndLinksOf ends a person's links of every kind: those under /s/ and the attachments that they made,
// their files' own, and the default of their home. It says how many there were, and is for admins.
//
// It goes by the records, so what is missing on disk has no link when it is rejoined, and it never
// asks the directory. If a storage is away, it ends all the others and then fails.
func (fs *Service) EndLinksOf(ctx context.Context, id string) (ended int, err error) {
	var made []linkEnd
	err = fs.view(ctx, "revoke", "", func(o *op) (err error) {
		if err = o.needAdmin(); err == nil {
			made, err = o.linksMadeBy(id)
		}
		return err
	})
	if err != nil {
		return 0, err
	}
	owned, err := fs.store.OwnedBy(id, func(r *store.Record) bool {
		return authz.Kind(r.Kind).Ordinary() && r.Details().Link != string(authz.Private)
	})
	if err != nil {
		return 0, err
	}
	own := make([]linkEnd, len(owned))
	for i, file := range owned {
		own[i] = linkEnd{file, func(o *op, e *store.Entry) (Event, bool, error) {
			open, err := o.endOwnLink(e, id)
			return Event{}, open, err
		}}
	}
	away := map[store.ID]bool{}
	for _, batch := range slices.AppendSeq(slices.Collect(slices.Chunk(made, sharesBatch)), slices.Chunk(own, adminBatch)) {
		n, err := fs.endLinks(ctx, batch, away)
		if ended += n; err != nil {
			return ended, err
		}
	}
	// The default goes last: until then it tells which files were open by it.
	err = fs.run(ctx, call{action: "revoke", writes: true, quiet: true}, func(o *op) error { return cmp.Or(o.needAdmin(), o.closeHomeLink(id)) })
	if err == nil && len(away) > 0 {
		err = refusal.New(store.ErrUnavailable, "a storage cannot be reached, so any links to %s there have not ended; revoke again once it is back",
			english.Plural(len(away), "file or folder", "files or folders"))
	}
	return ended, err
}

// endLinks is one step of [Service.EndLinksOf]. It adds to away what it could not reach.
func (fs *Service) endLinks(ctx context.Context, batch []linkEnd, away map[store.ID]bool) (ended int, err error) {
	var events []Event
	var skipped []store.ID
	err = fs.run(ctx, call{action: "revoke", writes: true, quiet: true}, func(o *op) error {
		ended, events, skipped = 0, nil, nil
		if err := o.needAdmin(); err != nil {
			return err
		}
		for _, l := range batch {
			var event Event
			var counts bool
			e, err := o.tx.ReserveRecord(l.target)
			if err == nil {
				event, counts, err = l.end(o, e)
			}
			switch {
			case errors.Is(err, store.ErrUnavailable):
				skipped = append(skipped, l.target)
			case err != nil:
				return err
			case counts:
				ended++
			}
			if err == nil && event.Action != "" {
				events = append(events, event)
			}
		}
		return nil
	})
	if err != nil {
		return 0, err
	}
	for _, event := range events {
		fs.summarize(ctx, event)
	}
	for _, id := range skipped {
		away[id] = true
	}
	return ended, nil
}

// linksMadeBy finds somebody's links under /s/ and their attachments.
func (o *op) linksMadeBy(maker string) (list []linkEnd, err error) {
	links, err := o.rowsOf(idsAfter(o.tx, sharesBy, madeBy(maker, true)))
	if err != nil {
		return nil, err
	}
	for _, link := range links {
		list = append(list, linkEnd{link.Target, func(o *op, e *store.Entry) (Event, bool, error) {
			r, found, err := shares.Get(o.tx, link.ID)
			if !found {
				return Event{}, false, err
			}
			event, err := o.endShare(&r, e)
			return event, !e.ID.IsZero() && !o.passed(r.Expires), err
		}})
	}
	places, err := attachmentsByID.Scan(o.tx, "")
	for i := 0; i < len(places) && err == nil; i++ {
		id, file := places[i].Key, places[i].Value.File
		var rows []store.Row[attachmentRow]
		if rows, err = attachments.Of(file).Scan(o.tx, id); len(rows) == 0 || rows[0].Value.By != maker {
			continue
		}
		list = append(list, linkEnd{file, func(o *op, e *store.Entry) (Event, bool, error) {
			row, found, err := attachments.Of(file).Get(o.tx, id)
			if !found {
				return Event{}, false, err
			}
			return Event{Action: "detach", Path: place(e).String(), File: file.String(), Detail: row.Node}, true, o.detach(e, id, row.Node)
		}})
	}
	return list, err
}

// endOwnLink makes the link of a file private if an owner still has it, and reports whether it was open.
// A missing file's is closed in any case: where it turns up, a home's default may apply.
func (o *op) endOwnLink(e *store.Entry, owner string) (open bool, err error) {
	if e.Owner != owner {
		return false, nil
	}
	audience := cmp.Or(authz.Audience(e.Details().Link), o.rules.Config().DefaultLink)
	if e.Exists {
		if audience, err = o.audience(e); err != nil || audience == "" {
			return false, err
		}
	}
	return audience == authz.Public || audience == authz.Protected, cmp.Or(o.closeLink(e), o.tx.Amend(e))
}

// closeHomeLink makes the default link of somebody's home private, if they have set one.
func (o *op) closeHomeLink(user string) error {
	home, found, err := homeFolders.Get(o.tx, user)
	if !found {
		return err
	}
	row, _, err := homes.Of(home).Get(o.tx, "")
	if err != nil || row.User != user || row.DefaultLink == "" || row.DefaultLink == authz.Private {
		return err
	}
	row.DefaultLink = authz.Private
	return homes.Of(home).Put(o.tx, "", row)
}

// closeLink makes a file's link private. The caller saves the entry.
func (o *op) closeLink(e *store.Entry) error {
	e.Edit().Link = string(authz.Private)
	return o.note(e, "change", "link: private")
}

// linkHasEnded reports whether a file's link would be open, but for its owner having no account.
// Whatever gives such a file another owner must close the link, or it would work again.
func (o *op) linkHasEnded(e *store.Entry) (bool, error) {
	audience, err := o.audience(e)
	return audience != "" && o.hasLeft(e.Owner), err
}
