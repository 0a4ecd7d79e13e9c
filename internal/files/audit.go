package files

import (
	"context"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// An Event is something that a user did, or was refused.
type Event struct {
	User    authz.User // with no ID for a visitor who has not logged in
	Action  string     // such as "read", "write", "move" or "change"
	Path    string     // from the top of the tree where that is known, else as asked for
	To      string     // the destination of a move, copy or restore
	File    string     // the file's id
	Detail  string     // what changed
	Refused bool
	Reason  string // why it was allowed or refused
}

// concerns names the entry that the op is about. The first one counts.
func (o *op) concerns(e *store.Entry) {
	if o.ownName == "" && e.Exists {
		o.ownName = place(e).Name()
	}
	if o.named {
		return
	}
	o.named, o.event.Path = true, place(e).String()
	if !e.Folder {
		o.fileID = e.ID
	}
}

func (o *op) report(ctx context.Context, err error) {
	event := o.event
	if event.User = o.user; o.visit != nil {
		event.User, event.Detail = authz.User{}, throughLink(o.linkID())
	}
	if err != nil {
		if event.Refused, event.Reason = true, refusal.Reason(err); event.Reason == "" {
			return
		}
	} else if o.decision.Allowed() {
		event.Reason = o.decision.Reason()
	}
	if !o.fileID.IsZero() {
		event.File = o.fileID.String()
	}
	o.fs.audit(ctx, event)
}

// summarize puts one line in the audit log for work that was done in batches.
func (fs *Service) summarize(ctx context.Context, event Event) {
	if event.User = UserFrom(ctx); fs.audit != nil {
		fs.audit(ctx, event)
	}
}
