package files

import (
	"cmp"
	"context"
	"crypto/subtle"
	"errors"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// OpenAttachment opens the file that a token stands for. With counts, that is one more
// download. The context may hold no user: unless attachments are public, they are
// then asked to log in, whether or not the token exists.
func (fs *Service) OpenAttachment(ctx context.Context, token string, counts bool) (*Content, error) {
	c := call{action: "attachment", visitor: true, quiet: true}
	var makerID string
	err := fs.run(ctx, c, func(o *op) error {
		_, row, err := o.followAttachment(token)
		makerID = row.By
		return err
	})
	if err != nil {
		return nil, err
	}
	maker, err := fs.userOrNobody(ctx, makerID)
	if err != nil {
		return nil, err
	}
	c.quiet = false
	opened, err := fs.opening(ctx, c, func(o *op) (*Content, error) {
		e, row, err := o.followAttachment(token)
		if err != nil {
			return nil, err
		}
		who, err := o.subject(maker, false)
		if err != nil {
			return nil, err
		}
		o.event.Detail = row.Node
		if o.decision = who.Decide(&authz.Request{Permission: authz.FileAttach, Item: o.linked(e)}); !o.decision.Allowed() {
			return nil, refusal.Hide("its maker could no longer attach the file: " + o.decision.Reason())
		}
		return o.linkedContent(e)
	})
	if err == nil && counts {
		fs.countDownload(digest(token))
	}
	return opened, err
}

// followAttachment makes every check on a token that does not need its maker.
func (o *op) followAttachment(token string) (*store.Entry, attachmentRow, error) {
	if !o.who.FollowsAttachments() {
		return nil, attachmentRow{}, refusal.ErrNoLogin
	}
	e, row, err := o.findAttachment(digest(token))
	if err != nil || subtle.ConstantTimeCompare([]byte(token), []byte(row.Token)) != 1 {
		return nil, row, cmp.Or(err, refusal.ErrNotFound)
	}
	switch o.concerns(e); {
	case e.Deletion != nil:
		err = refusal.Hide("the file is in the trash")
	case o.passed(row.Expires):
		err = refusal.Hide("the attachment has expired")
	}
	return e, row, err
}

// countDownload only logs a failure: a full disk must not stop downloads.
func (fs *Service) countDownload(id string) {
	err := fs.store.Update(func(tx *store.Tx) error {
		e, row, err := (&op{fs: fs, tx: tx}).findAttachment(id)
		if err != nil {
			return err
		}
		row.Downloads++
		return attachments.Of(e.ID).Put(tx, id, row)
	})
	if err != nil && !errors.Is(err, refusal.ErrNotFound) {
		fs.log.Warn("a download could not be counted", "error", err)
	}
}
