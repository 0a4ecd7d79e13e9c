package admin

import (
	"cmp"
	"context"
	"fmt"

	"roledav/internal/credential"
	"roledav/internal/files"
)

// Revoked counts what a revocation has ended.
type Revoked struct {
	files.Identified
	credential.Revoked
	Links, Locks int
}

// Revoke ends a person's sessions, keys, edit addresses, links and locks. The person
// may have left the directory, and that may be down. After an error it can be run again.
func (s *Service) Revoke(ctx context.Context, name string) (done Revoked, err error) {
	p, err := s.Files.Identify(ctx, "revoke", name)
	if err != nil {
		return done, err
	}
	done.Identified = p
	// The secrets go first: with them, more links and locks could be made meanwhile.
	if done.Revoked, err = s.Credentials.RevokeAll(ctx, p.ID); err == nil {
		var linksErr error
		done.Links, linksErr = s.Files.EndLinksOf(ctx, p.ID)
		done.Locks, err = s.Files.BreakLocksOf(ctx, p.ID)
		err = cmp.Or(linksErr, err)
	}
	s.Audit(ctx, files.Event{User: files.UserFrom(ctx), Action: "revoke", Detail: fmt.Sprintf(
		"%s (%s): sessions: %d; keys: %d; edit addresses: %d; links: %d; locks: %d",
		p.Name, p.ID, done.Sessions, done.Keys, done.EditAddresses, done.Links, done.Locks)})
	return done, err
}
