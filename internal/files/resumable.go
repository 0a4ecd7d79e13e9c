package files

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"time"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// A Resumable is an upload that outlasts its requests, and the server that took them.
// It is checked when it is made and when it is published. Meanwhile its whole
// length counts against the quota, and only its maker knows of it.
type Resumable struct {
	ID       store.ID  `json:"id"`
	Name     string    `json:"name"`
	Length   int64     `json:"length"`
	Offset   int64     `json:"offset"` // it reaches Length only once the file is published
	Modified time.Time `json:"modified,omitzero"`
	Expires  time.Time `json:"expires"`
	Metadata string    `json:"metadata,omitempty"` // kept for the client
}

type resumableRow struct {
	Resumable
	Path      store.Path `json:"path"`             // where Name led at first
	Owner     string     `json:"owner"`            // whose quota it counts against
	Scopes    string     `json:"scopes,omitempty"` // a digest of those of the key that made it
	Link      string     `json:"link,omitempty"`
	Parts     int        `json:"parts,omitempty"`
	Began     time.Time  `json:"began"`
	Match     []string   `json:"match,omitempty"`
	NoneMatch []string   `json:"none_match,omitempty"`
}

// A pendingRow is what a quota needs to know of an unfinished upload.
type pendingRow struct {
	Owner   string    `json:"owner"`
	Bytes   int64     `json:"bytes"`
	Expires time.Time `json:"expires"`
}

var (
	resumables = store.NewTable[resumableRow]("uploads")      // by maker and id
	published  = store.NewTable[resumableRow]("uploads_done") // the same, for a client that missed the last answer
	pending    = store.NewTable[pendingRow]("uploads_by_path")
)

const (
	resumableFor = 24 * time.Hour // after its last byte
	publishedFor = time.Hour

	maxResumables = 200 // of one maker
)

func (r *resumableRow) pendingKey() string { return r.Path.String() + "\x00" + r.ID.String() }

func (r *resumableRow) call() call {
	return call{action: "write", name: r.Name, quiet: true, began: r.Began, cond: &Conditions{Match: r.Match, NoneMatch: r.NoneMatch}}
}

// uploader is what the keys of the user's uploads begin with. Those through each of their links are apart from their own.
func (o *op) uploader() string { return o.user.ID + "\x00" + o.linkID() + "\x00" }

// unfinished returns how many uploads the op's uploader has under way beside the one that is being checked, and their bytes.
func (o *op) unfinished() (n, bytes int64, err error) {
	rows, err := resumables.Scan(o.tx, o.uploader())
	for i := range rows {
		if r := &rows[i].Value; r.pendingKey() != o.publishing && o.now().Before(r.Expires) {
			n, bytes = n+1, bytes+r.Length
		}
	}
	return n, bytes, err
}

func digestScopes(key *authz.Key) string {
	if key == nil || len(key.Scopes) == 0 && key.Document == [16]byte{} {
		return ""
	}
	text, _ := json.Marshal(key) // it holds only texts and bytes
	return fmt.Sprintf("%.12x", sha256.Sum256(text))
}

// reaches keeps a narrowed key from the uploads that its user made with wider rights.
func (o *op) reaches(r *resumableRow) bool {
	scopes := digestScopes(o.user.Key)
	return o.now().Before(r.Expires) && (scopes == "" || scopes == r.Scopes)
}

// StartResumable makes an upload of the given Name, Length, Modified and Metadata. Of
// the conditions, those on entity tags count. An empty one is published by [Service.Resume] too.
func (fs *Service) StartResumable(ctx context.Context, asked Resumable, cond *Conditions) (Resumable, error) {
	r := resumableRow{Resumable: asked, Began: fs.store.Now(), Scopes: digestScopes(UserFrom(ctx).Key)}
	if _, _ = rand.Read(r.ID[:]); cond != nil { // it never fails
		r.Match, r.NoneMatch = cond.Match, cond.NoneMatch
	}
	c := r.call()
	c.writes = true
	err := fs.run(ctx, c, func(o *op) error {
		if r.Link = o.linkID(); r.Link != "" {
			// No row has this key. Claiming it has a link's visitors take turns, so that together they keep to its limits.
			if err := resumables.Delete(o.tx, o.uploader()); err != nil {
				return err
			}
			r.Modified = time.Time{} // the maker is to see when it came
		}
		t, err := o.checkUpload(r.Name, r.Length)
		if err != nil {
			return err
		}
		if free, _, err := fs.store.Space(t.path); err != nil {
			return err
		} else if r.Length > free {
			return refusal.New(refusal.ErrNoSpace, "the disk has no room for a file of that size")
		}
		if resumables.Count(o.tx, o.uploader()) >= maxResumables {
			return refusal.New(refusal.ErrLimit, "the limit is %d unfinished uploads; finish or cancel some", maxResumables)
		}
		if r.Path, r.Owner = t.path, o.user.ID; t.replaces != nil {
			r.Owner = t.replaces.Owner
		}
		return o.saveResumable(&r)
	})
	return r.Resumable, err
}

func (o *op) saveResumable(r *resumableRow) error {
	r.Expires = o.now().Add(resumableFor)
	return cmp.Or(resumables.Put(o.tx, o.uploader()+r.ID.String(), *r), pending.Put(o.tx, r.pendingKey(), pendingRow{r.Owner, r.Length, r.Expires}))
}

func dropResumable(tx *store.Tx, key string, r *resumableRow) error {
	return cmp.Or(resumables.Delete(tx, key), pending.Delete(tx, r.pendingKey()), tx.DropParts(r.ID))
}

// resumable returns one of the user's uploads, and whether it has been published.
func (o *op) resumable(id store.ID) (r resumableRow, done bool, err error) {
	r, found, err := resumables.Get(o.tx, o.uploader()+id.String())
	if err == nil && !found {
		r, done, err = published.Get(o.tx, o.uploader()+id.String())
	}
	if err == nil && !o.reaches(&r) {
		return resumableRow{}, false, refusal.ErrNotFound
	}
	return r, done, err
}

func (fs *Service) findResumable(ctx context.Context, id store.ID) (r resumableRow, done bool, err error) {
	err = fs.view(ctx, "write", "", func(o *op) (err error) {
		r, done, err = o.resumable(id)
		return err
	})
	return r, done, err
}

// Resumable tells how far one of the user's uploads has come.
func (fs *Service) Resumable(ctx context.Context, id store.ID) (Resumable, error) {
	r, _, err := fs.findResumable(ctx, id)
	return r.Resumable, err
}

// Resumables returns the user's unfinished uploads.
func (fs *Service) Resumables(ctx context.Context) (list []Resumable, err error) {
	err = fs.view(ctx, "list", "", func(o *op) error {
		rows, err := resumables.Scan(o.tx, o.uploader())
		list = nil
		for i := range rows {
			if o.reaches(&rows[i].Value) {
				list = append(list, rows[i].Value.Resumable)
			}
		}
		return err
	})
	return list, err
}

// EndResumable forgets one of the user's uploads. A file that it has published stays.
func (fs *Service) EndResumable(ctx context.Context, id store.ID) error {
	return fs.run(ctx, call{action: "write", writes: true, quiet: true}, func(o *op) error {
		switch r, done, err := o.resumable(id); {
		case err != nil:
			return err
		case done:
			return published.Delete(o.tx, o.uploader()+id.String())
		default:
			return dropResumable(o.tx, o.uploader()+id.String(), &r)
		}
	})
}

// pendingBytes adds up the unfinished uploads below a root: an owner's, or with none everybody's.
func (o *op) pendingBytes(root store.Path, owner string) (bytes int64, err error) {
	rows, err := pending.Scan(o.tx, below(root))
	for _, row := range rows {
		if (owner == "" || owner == row.Value.Owner) && row.Key != o.publishing && o.now().Before(row.Value.Expires) {
			bytes += row.Value.Bytes
		}
	}
	return bytes, err
}

func (fs *Service) sweepResumables() error {
	due := func(r resumableRow) bool { return !fs.store.Now().Before(r.Expires) }
	rows, err := scanAll(fs, resumables)
	for i := 0; i < len(rows) && err == nil; i++ {
		if !due(rows[i].Value) && rows[i].Value.Link == "" {
			continue
		}
		err = unlessAway(fs.store.Update(func(tx *store.Tx) error {
			r, found, err := resumables.Get(tx, rows[i].Key)
			if found && !due(r) {
				_, linked, err := shares.Get(tx, r.Link)
				if linked || r.Link == "" || err != nil {
					return err
				}
			} else if !found {
				return err
			}
			return dropResumable(tx, rows[i].Key, &r)
		}))
	}
	return cmp.Or(err, expireRows(fs, published, due))
}
