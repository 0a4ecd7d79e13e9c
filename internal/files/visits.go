package files

import (
	"cmp"
	"context"
	"crypto/subtle"
	"errors"
	"path"
	"slices"
	"time"

	"roledav/authz"
	"roledav/internal/media"
	"roledav/internal/refusal"
	"roledav/store"
)

// A Visit is what the holder of a link's token may know of the link, once they have given its password.
type Visit struct {
	ID           string
	Name         string // of the file or folder
	Folder       bool
	Mode         LinkMode
	Expires      time.Time // zero for never
	PasswordHash string    // empty if it has no password
}

// FindLink returns the link that a token stands for. One that gives nothing now is like one that never existed.
func (fs *Service) FindLink(ctx context.Context, token string) (v Visit, err error) {
	err = fs.view(withVisit(ctx, &Visit{ID: digest(token)}), "visit", "", func(o *op) error {
		r := &o.visit.row
		if subtle.ConstantTimeCompare([]byte(token), []byte(r.Token)) != 1 {
			return refusal.ErrNotFound
		}
		v = Visit{r.ID, o.visit.name, r.Folder, modeOf(r.Level), o.ends(r), r.Password}
		return nil
	})
	return v, err
}

type visitKey struct{}

// WithVisit returns a context in which the door acts for a link's visitor, whoever has logged
// in. The caller has checked the password. Names are then counted from the link's folder;
// [Service.Put] and [Service.StartUpload] add a file under a free name. Every op checks the link again.
func WithVisit(ctx context.Context, v Visit) context.Context { return withVisit(ctx, &v) }

func withVisit(ctx context.Context, v *Visit) context.Context {
	return context.WithValue(WithUser(ctx, authz.User{}), visitKey{}, v)
}

// VisitFrom returns what [WithVisit] put in a context, or nil.
func VisitFrom(ctx context.Context) *Visit {
	v, _ := ctx.Value(visitKey{}).(*Visit)
	return v
}

// A visit is the link that an op came through.
type visit struct {
	row    shareRow
	target *store.Entry
	name   string
}

func (o *op) enterLink(id string) error {
	r, found, err := shares.Get(o.tx, id)
	if !found || !r.isLink() {
		return cmp.Or(err, refusal.ErrNotFound)
	}
	e, err := o.tx.Locate(r.Target)
	if err != nil {
		return err
	}
	name := path.Base(o.address(place(e)))
	if at := composed(e.Path.String()); o.rules.HomeOf(at) == at {
		name = "Home" // its own name is its user's
	}
	o.visit = &visit{r, e, name}
	o.event.Path = path.Join(place(e).String(), o.event.Path)
	if !o.active(&r, e) {
		if e.Exists && o.lapsed(&r, e) {
			o.makers.doubts = append(o.makers.doubts, id)
		}
		return refusal.Hide("the link has ended, or its file is in the trash")
	}
	maker := o.maker(r.By)
	if maker == nil {
		return refusal.ErrNotFound // the op runs again
	}
	if o.who = o.rules.Visitor(&authz.Share{ID: id, Folder: r.Folder, Level: r.Level, Maker: maker}, o.linked(e)); r.Level == authz.Write {
		o.user, _ = o.account(r.By) // who will own what arrives
	}
	return nil
}

// resolveInLink is resolve for a visitor. A file's link has one name in it, which is the file's.
func (o *op) resolveInLink(name string) (store.Path, error) {
	v := o.visit
	p, err := store.ParsePath(name)
	switch {
	case err != nil:
		return p, err
	case p == store.Path{}:
		return v.target.Path, nil
	case v.row.Folder:
		if p, err = v.target.Path.Join(p.String()); err != nil {
			return p, err
		}
		return o.spell(p)
	case slices.Contains([]string{composed(v.name), composed(v.row.Name)}, composed(p.String())):
		return v.target.Path, nil
	}
	return p, refusal.ErrNotFound
}

// A Listed is a file or folder as a visitor is shown it.
type Listed struct {
	Name       string
	Folder     bool
	Size       int64
	Modified   time.Time
	Type, ETag string
}

func listed(name string, e *store.Entry) Listed {
	if e.Folder {
		return Listed{Name: name, Folder: true, Modified: e.Modified}
	}
	return Listed{Name: name, Size: e.Size, Modified: e.Modified, Type: media.Type(name), ETag: e.ETag()}
}

var errUploadsOnly = refusal.New(refusal.ErrDenied, "this link takes uploads, and shows nothing")

// Browse describes a name to a link's visitor, and with inside what a folder holds.
func (fs *Service) Browse(ctx context.Context, name string, inside bool) (self Listed, children []Listed, err error) {
	err = fs.view(ctx, "list", name, func(o *op) error {
		if children = nil; o.visit == nil || o.visit.row.Level != authz.Read {
			return errUploadsOnly
		}
		e, err := o.visible(name)
		if err != nil {
			return err
		}
		if self = listed(place(e).Name(), e); e.Path == o.visit.target.Path {
			self.Name = o.visit.name
		}
		if !e.Folder || !inside {
			return nil
		}
		entries, err := o.children(e)
		for i := range entries {
			if !isAside(&entries[i]) {
				children = append(children, listed(entries[i].Path.Name(), &entries[i]))
			}
		}
		if errors.Is(err, refusal.ErrDenied) {
			return nil // its maker may not list it, and the reason would name their role
		}
		return err
	})
	return self, children, err
}

// CountDownload adds one to the count of the context's link. It only logs a failure: a full disk must not stop downloads.
func (fs *Service) CountDownload(ctx context.Context) {
	id := VisitFrom(ctx).ID
	err := fs.store.Update(func(tx *store.Tx) error {
		r, found, err := shares.Get(tx, id)
		if !found {
			return err
		}
		r.Use.Downloads, r.Use.Last = r.Use.Downloads+1, fs.store.Now().UTC()
		return shares.Put(tx, id, r)
	})
	if err != nil {
		fs.log.Warn("a download could not be counted", "error", err)
	}
}

func throughLink(id string) string {
	if id == "" {
		return ""
	}
	return "through the link " + id
}

// linkID returns the id of the link that the op came through, if any.
func (o *op) linkID() string {
	if o.visit == nil {
		return ""
	}
	return o.visit.row.ID
}
