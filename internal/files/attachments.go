package files

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// An Attachment ties a file to a node: any text that names a page, ticket or article
// elsewhere. Whoever holds its token can download the file, for as long as its maker
// could still attach it.
type Attachment struct {
	ID, Token, Node  string
	Path, Name       string // the file's, as they are now
	By               Person
	Created, Expires time.Time // Expires is zero if it never does
	Downloads        int64
}

type attachmentRow struct {
	Token     string    `json:"token"`
	Node      string    `json:"node"`
	By        string    `json:"by"`
	Created   time.Time `json:"created"`
	Expires   time.Time `json:"expires,omitzero"`
	Downloads int64     `json:"downloads,omitempty"`
	Anyway    bool      `json:"anyway,omitempty"` // its maker needed neither to own the file nor a flag
}

// An attachmentPlace leads from an attachment's id to its row and to its key among the nodes.
type attachmentPlace struct {
	File store.ID `json:"file"`
	Node string   `json:"node"` // a digest
}

// An attachment's id is the digest of its token, so one index finds it by either
// and the id gives the token away to nobody.
var (
	attachments       = store.NewTable[attachmentRow]("attachments") // of each file, by id
	attachmentsByID   = store.NewTable[attachmentPlace]("attachment-ids")
	attachmentsByNode = store.NewTable[store.ID]("attachment-nodes") // the node's digest, then the id
)

const (
	maxNodeLength  = 2048
	maxAttachments = 1000 // by one user of one file
)

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:16])
}

// Attach makes an attachment of a file. A zero expires means that it never does.
func (fs *Service) Attach(ctx context.Context, name, node string, expires time.Time) (Attachment, error) {
	return fs.attach(ctx, name, node, expires, func(o *op) (*store.Entry, error) { return o.claim(name) })
}

// AttachByID is like [Service.Attach], for the file with an id.
func (fs *Service) AttachByID(ctx context.Context, id, node string, expires time.Time) (Attachment, error) {
	return fs.attach(ctx, "/f/"+id, node, expires, func(o *op) (*store.Entry, error) {
		e, err := o.fileByID(id)
		if err != nil {
			return nil, err
		}
		return o.tx.Reserve(e.Path)
	})
}

func (fs *Service) attach(ctx context.Context, name, node string, expires time.Time, find func(*op) (*store.Entry, error)) (Attachment, error) {
	var made Attachment
	err := fs.update(ctx, "attach", name, func(o *op) error {
		switch {
		case strings.TrimSpace(node) == "" || !utf8.ValidString(node):
			return refusal.New(refusal.ErrBadRequest, "an attachment needs a node: some text that names where it is used")
		case len(node) > maxNodeLength:
			return refusal.New(refusal.ErrBadRequest, "a node has at most %d bytes", maxNodeLength)
		}
		if err := o.checkExpiry(expires); err != nil {
			return err
		}
		e, err := find(o)
		if err == nil {
			err = o.checkAttach(e)
		}
		if err == nil && e.ID.IsZero() {
			err = o.tx.Save(e) // an admin attaches an unregistered file
		}
		if err != nil {
			return err
		}
		it := o.item(e)
		row := attachmentRow{
			Token: rand.Text(), Node: node, By: o.user.ID, Created: o.now().UTC(), Expires: expires.UTC(),
			Anyway: o.who.AttachesAnyway(&it),
		}
		made, o.event.Detail = o.attachment(e, row), node
		at := attachmentPlace{e.ID, digest(node)}
		return cmp.Or(
			attachments.Of(e.ID).Put(o.tx, made.ID, row),
			attachmentsByID.Put(o.tx, made.ID, at),
			attachmentsByNode.Put(o.tx, at.Node+made.ID, e.ID),
			o.note(e, "attach", node))
	})
	if err != nil {
		return Attachment{}, err
	}
	made.By = fs.Names(ctx).Person(made.By.Name)
	return made, nil
}

func (o *op) checkAttach(e *store.Entry) error {
	if e.Folder {
		return o.onlyFiles(e, "can be attached")
	}
	if err := o.need(authz.FileAttach, e); err != nil {
		return err
	}
	rows, err := attachments.Of(e.ID).Scan(o.tx, "")
	own := slices.DeleteFunc(rows, func(r store.Row[attachmentRow]) bool { return r.Value.By != o.user.ID })
	if len(own) >= maxAttachments {
		return refusal.New(refusal.ErrLimit, "one user makes at most %d attachments of a file; revoke some first", maxAttachments)
	}
	return err
}

// onlyFiles refuses a folder where a file is needed.
func (o *op) onlyFiles(folder *store.Entry, what string) error {
	if !o.sees(folder) {
		return o.need(authz.FolderRead, folder)
	}
	return refusal.New(refusal.ErrBadRequest, "that is a folder, and only files %s", what)
}

// attachment describes a row, with its maker's id in place of their name.
func (o *op) attachment(e *store.Entry, row attachmentRow) Attachment {
	return Attachment{
		ID: digest(row.Token), Token: row.Token, Node: row.Node, Path: o.address(place(e)), Name: place(e).Name(),
		By: Person{Name: row.By}, Created: row.Created, Expires: row.Expires, Downloads: row.Downloads,
	}
}

// Attachments lists the attachments of a file, of a node, or of a file at a node, newest
// first. The user sees those that they made, and all of a file that they own; an admin sees all.
func (fs *Service) Attachments(ctx context.Context, name, node string, page Page) ([]Attachment, string, error) {
	var all []Attachment
	err := fs.view(ctx, "attachments", name, func(o *op) (err error) {
		switch {
		case name != "":
			all, err = o.attachmentsOf(name, node)
		case node != "":
			all, err = o.attachmentsAt(node)
		default:
			err = refusal.New(refusal.ErrBadRequest, "name the file or the node whose attachments you want")
		}
		return err
	})
	if err != nil {
		return nil, "", err
	}
	list, next := newestFirst(all, page, func(a Attachment) (time.Time, string) { return a.Created, a.ID })
	names := fs.Names(ctx)
	for i := range list {
		list[i].By = names.Person(list[i].By.Name)
	}
	return list, next, nil
}

func (o *op) attachmentsOf(name, node string) (list []Attachment, err error) {
	e, err := o.find(name)
	switch {
	case err != nil:
		return nil, err
	case e.Folder:
		return nil, o.onlyFiles(e, "have attachments")
	case !o.sees(e) && !o.may(authz.FileAttach, e):
		return nil, o.need(authz.FileAttach, e)
	}
	rows, err := attachments.Of(e.ID).Scan(o.tx, "")
	it := o.linked(e)
	for _, r := range rows {
		if (node == "" || r.Value.Node == node) && o.who.SeesAttachment(&it, r.Value.By) {
			list = append(list, o.attachment(e, r.Value))
		}
	}
	return list, err
}

func (o *op) attachmentsAt(node string) (list []Attachment, err error) {
	prefix := digest(node)
	for _, key := range attachmentsByNode.Keys(o.tx, prefix) {
		e, row, err := o.findAttachment(key[len(prefix):])
		if errors.Is(err, refusal.ErrNotFound) {
			continue
		} else if err != nil {
			return nil, err
		}
		if it := o.linked(e); e.Deletion == nil && o.who.SeesAttachment(&it, row.By) {
			list = append(list, o.attachment(e, row))
		}
	}
	return list, nil
}

// findAttachment returns an attachment with its file, which may be in the trash. The caller decides next.
func (o *op) findAttachment(id string) (e *store.Entry, row attachmentRow, err error) {
	at, found, err := attachmentsByID.Get(o.tx, id)
	if found {
		e, err = o.tx.Locate(at.File)
	}
	if found = found && err == nil && e.Exists; found {
		row, found, err = attachments.Of(e.ID).Get(o.tx, id)
	}
	if !found {
		return nil, row, cmp.Or(err, refusal.ErrNotFound)
	}
	return e, row, nil
}

// Detach revokes an attachment. That is for its maker, the file's owner and the admins.
func (fs *Service) Detach(ctx context.Context, id string) error {
	return fs.update(ctx, "detach", "", func(o *op) error {
		e, row, err := o.findAttachment(id)
		if err != nil {
			return err
		}
		o.concerns(e)
		it := o.linked(e)
		d := o.who.Detaches(&it, row.By)
		if !d.Allowed() && !o.who.SeesAttachment(&it, row.By) {
			return refusal.Hide(d.Reason())
		}
		if err := o.allow(d); err != nil {
			return err
		}
		if _, err := o.tx.Reserve(e.Path); err != nil {
			return err
		}
		o.event.Detail = row.Node
		return o.detach(e, id, row.Node)
	})
}

func (o *op) detach(e *store.Entry, id, node string) error {
	return cmp.Or(
		attachments.Of(e.ID).Delete(o.tx, id),
		attachmentsByID.Delete(o.tx, id),
		attachmentsByNode.Delete(o.tx, digest(node)+id),
		o.note(e, "detach", node))
}

// endAttachments removes for good those that rested on a flag, or on an ownership,
// that the file no longer has. Giving it back must not revive links that were let go.
func (o *op) endAttachments(e *store.Entry) error {
	if o.rules.Covers(authz.Flags(e.Flags), authz.FileAttach) {
		return nil
	}
	rows, err := attachments.Of(e.ID).Scan(o.tx, "")
	for i := 0; i < len(rows) && err == nil; i++ {
		if row := rows[i].Value; !row.Anyway && row.By != e.Owner {
			err = o.detach(e, rows[i].Key, row.Node)
		}
	}
	return err
}

// sweepAttachments removes from the indexes what went with a file that is gone for good.
func (fs *Service) sweepAttachments() error {
	var stale []store.Row[attachmentPlace]
	err := fs.store.View(func(tx *store.Tx) (err error) {
		stale, err = attachmentsByID.Scan(tx, "")
		stale = slices.DeleteFunc(stale, func(r store.Row[attachmentPlace]) bool {
			return len(attachments.Of(r.Value.File).Keys(tx, r.Key)) > 0
		})
		return err
	})
	if err != nil {
		return err
	}
	return inBatches(fs, stale, func(tx *store.Tx, r store.Row[attachmentPlace]) error {
		if len(attachments.Of(r.Value.File).Keys(tx, r.Key)) > 0 {
			return nil // the removal of its file failed on disk, and was undone
		}
		return cmp.Or(attachmentsByID.Delete(tx, r.Key), attachmentsByNode.Delete(tx, r.Value.Node+r.Key))
	})
}
