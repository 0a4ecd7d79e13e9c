package files

import (
	"cmp"
	"context"
	"crypto/rand"
	"time"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// A LinkMode says what a link is for.
type LinkMode string

// The modes.
const (
	ReadLink   LinkMode = "read"
	UploadLink LinkMode = "upload"
)

func modeOf(level authz.Level) LinkMode {
	if level == authz.Write {
		return UploadLink
	}
	return ReadLink
}

// A LinkRequest asks for a link.
type LinkRequest struct {
	Mode               LinkMode
	PasswordHash       string    // empty for no password
	Expires            time.Time // zero for as long as the server allows
	MaxFiles, MaxBytes int64     // of all uploads; 0 for the usual limit
}

// MakeLink makes a link to a file or folder, for visitors with no login.
func (fs *Service) MakeLink(ctx context.Context, name string, asked LinkRequest) (made Share, err error) {
	err = fs.update(ctx, "make link", name, func(o *op) error {
		e, r, err := o.offer(name, authz.ShareLink, asked.Expires)
		if err != nil {
			return err
		}
		r.Token, r.Name, r.Password, r.Level = rand.Text(), place(e).Name(), asked.PasswordHash, authz.Read
		r.ID = digest(r.Token)
		if latest := o.ends(r); !r.Expires.IsZero() && latest.Before(r.Expires) {
			return refusal.New(refusal.ErrBadRequest, "on this server a link made now ends by %s at the latest", latest.Format(time.RFC3339))
		}
		r.Expires = o.ends(r)
		switch {
		case asked.Mode == UploadLink:
			err = o.openForUploads(e, r, asked)
		case asked.Mode != ReadLink:
			err = refusal.New(refusal.ErrBadRequest, "a link's mode is read or upload")
		case asked.MaxFiles != 0 || asked.MaxBytes != 0:
			err = refusal.New(refusal.ErrBadRequest, "only an upload link has max_files and max_bytes")
		}
		if err = cmp.Or(err, o.checkRoom(r, maxLinksBy, "links")); err == nil {
			made, err = o.addShare(e, r)
		}
		return err
	})
	fs.Names(ctx).fillShare(&made)
	return made, err
}

func (o *op) openForUploads(e *store.Entry, r *shareRow, asked LinkRequest) error {
	r.Level, r.Use = authz.Write, LinkUse{MaxFiles: cmp.Or(asked.MaxFiles, usualLinkFiles), MaxBytes: cmp.Or(asked.MaxBytes, usualLinkBytes)}
	switch {
	case !e.Folder:
		return refusal.New(refusal.ErrBadRequest, "an upload link leads to a folder, and that is a file")
	case r.Use.MaxFiles < 0 || r.Use.MaxFiles > maxLinkFiles || r.Use.MaxBytes < 0 || r.Use.MaxBytes > maxLinkBytes:
		return refusal.New(refusal.ErrBadRequest, "an upload link takes 1 to %d files, and at most 1 TB", maxLinkFiles)
	case !o.who.AddsIn(composed(e.Path.String())):
		return refusal.New(refusal.ErrDenied, "you may not add files to that folder, so no link of yours can")
	}
	return nil
}
