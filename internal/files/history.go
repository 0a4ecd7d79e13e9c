package files

import (
	"time"

	"roledav/internal/refusal"
	"roledav/store"
)

// sign puts the op's changes down to its user, in the store's journal and in the quota for history.
func (o *op) sign() {
	o.tx.SetAuthor(store.Author{ID: o.user.ID, NoQuota: o.who.Administers().Allowed()})
}

// checkUnprotected refuses all but admins the removal of what was replaced or deleted at a time, while that is recent.
func (o *op) checkUnprotected(since time.Time) error {
	until := o.fs.store.ProtectedUntil(since)
	if until.IsZero() || o.who.Administers().Allowed() {
		return nil
	}
	return refusal.New(refusal.ErrDenied, "recent history is protected; until %s only an admin can remove this", until.UTC().Format(time.RFC3339))
}
