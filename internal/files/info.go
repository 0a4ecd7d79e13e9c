package files

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"
	"time"

	"roledav/authz"
	"roledav/internal/media"
	"roledav/internal/refusal"
	"roledav/store"
)

// Info describes a file or folder as one user sees it.
type Info struct {
	Path              string // by the innermost root, with a slash in front
	Name              string
	Folder            bool
	Modified, Created time.Time
	Temporary         bool // programs make it around a document: a lock file, litter or a box
	Locks             []Lock
	Can               []authz.Permission // for a folder, file.add and folder.add mean in it

	// The rest describes a file.
	ID          string // empty if it has no record
	Size        int64
	Type, ETag  string
	Owner       Person // zero if it is unregistered
	Flags       authz.Flags
	Link        authz.Audience // its own setting, which may be unset
	LinkInForce authz.Audience
	Labels      map[string]string

	Title, Description, Language, Publisher string
}

// info leaves ids in place of people's names, for [Names.fill].
func (o *op) info(e *store.Entry) (Info, error) {
	info := Info{Path: o.address(e.Path), Folder: e.Folder, Modified: e.Modified, Created: e.Created(), Can: o.can(e)}
	info.Name, info.Temporary = strings.TrimPrefix(path.Base(info.Path), "/"), isClutter(e) || isBox(e)
	locked, err := o.locksAt(e.Path)
	for _, l := range locked {
		info.Locks = append(info.Locks, o.describeLock(l, o.mayBreak(l, e)))
	}
	if e.Folder || err != nil {
		return info, err
	}
	if !e.ID.IsZero() {
		info.ID = e.ID.String()
	}
	d := e.Details()
	info.Size, info.Type, info.ETag = e.Size, media.Type(e.Path.Name()), e.ETag()
	info.Owner.Name, info.Flags, info.Labels = e.Owner, authz.Flags(e.Flags), o.labels(e)
	link, err := o.linkOf(e)
	info.Link, info.LinkInForce = authz.Audience(d.Link), cmp.Or(link, o.rules.Config().DefaultLink, authz.Private)
	info.Title, info.Description, info.Language, info.Publisher = d.Title, d.Description, d.Language, d.Publisher
	return info, err
}

// can returns the user's permissions on an entry. It does not walk a folder, so
// moving or deleting one may still fail on what it holds.
func (o *op) can(e *store.Entry) []authz.Permission {
	can, q := []authz.Permission{}, authz.Request{Item: o.item(e)}
	for _, q.Permission = range o.rules.Permissions() {
		var allowed bool
		switch p := q.Permission; {
		case p == authz.FileAdd:
			allowed = e.Folder && o.who.AddsIn(q.Item.Path)
		case p == authz.FolderAdd:
			inside := authz.Item{Path: strings.TrimPrefix(q.Item.Path+"/*", "/"), Folder: true, Box: e.Box}
			allowed = e.Folder && o.who.Decide(&authz.Request{Permission: p, Item: inside}).Allowed()
		case e.Folder && (p == authz.ShareInvite || p == authz.ShareLink):
			allowed = o.who.Offers(p, &q.Item).Allowed()
		case strings.HasPrefix(string(p), "folder.") == e.Folder:
			allowed = o.who.Decide(&q).Allowed()
		}
		if allowed {
			can = append(can, q.Permission)
		}
	}
	return can
}

// Describe returns what the user may know of a file or folder.
func (fs *Service) Describe(ctx context.Context, name string) (Info, error) {
	return fs.describing(ctx, call{action: "describe", name: name, quiet: true}, func(o *op) (*store.Entry, error) { return o.visible(name) })
}

// List returns a page of what the user sees in a folder, by name. The top lists their roots.
func (fs *Service) List(ctx context.Context, name string, page Page) (items []Info, next string, err error) {
	err = fs.view(ctx, "list", name, func(o *op) error {
		folder, err := o.visible(name)
		if err != nil {
			return err
		} else if !folder.Folder {
			return refusal.New(refusal.ErrBadRequest, "that is a file, not a folder")
		}
		taken, last := 0, ""
		next = ""
		wanted := func(name string) bool {
			switch {
			case name <= page.After:
			case taken < page.limit():
				taken, last = taken+1, name
				return true
			default:
				next = last
			}
			return false
		}
		items = []Info{}
		for rest := (store.Cursor{}); ; {
			l, err := o.listPart(folder, &rest, wanted)
			items = slices.Grow(items, len(l.entries))
			for i := 0; i < len(l.entries) && err == nil; i++ {
				var info Info
				if info, err = o.info(&l.entries[i]); l.names != nil {
					info.Path = "/" + l.name(i)
				}
				info.Name = l.name(i)
				items = append(items, info)
			}
			if err != nil || next != "" || rest == (store.Cursor{}) {
				return err
			}
		}
	})
	if err != nil {
		return nil, "", err
	}
	names := fs.Names(ctx)
	for i := range items {
		names.fill(&items[i])
	}
	return items, next, nil
}

// describing runs an op, and describes the entry that it leaves.
func (fs *Service) describing(ctx context.Context, c call, f func(*op) (*store.Entry, error)) (Info, error) {
	var info Info
	err := fs.run(ctx, c, func(o *op) error {
		e, err := f(o)
		if err == nil {
			info, err = o.info(e)
		}
		return err
	})
	if err != nil {
		return Info{}, err
	}
	fs.Names(ctx).fill(&info)
	return info, nil
}
