package credential

import (
	"context"
	"time"

	"roledav/authz"
	"roledav/internal/files"
	"roledav/store"
)

// An EditAddress lets an office suite read, lock and save one document with no login.
type EditAddress struct {
	Token   string
	Name    string    // the document's
	Expires time.Time // unless it is used before then
}

// MakeEditAddress returns an address for the user in ctx.
func (s *Service) MakeEditAddress(ctx context.Context, name string) (EditAddress, error) {
	key, info, err := s.opts.Files.DocumentKey(ctx, name)
	if err != nil {
		return EditAddress{}, err
	}
	user, now := files.UserFrom(ctx), s.now()
	token, err := s.issue(edits, row{User: user.ID, Created: now, Expires: now.Add(editLifetime), Document: store.ID(key.Document)})
	if err != nil {
		return EditAddress{}, err
	}
	s.opts.Audit(ctx, files.Event{User: user, Action: "make edit address", Path: info.Path, File: info.ID})
	return EditAddress{Token: token, Name: info.Name, Expires: now.Add(editIdle)}, nil
}

// ByEditToken returns the maker of an edit address, narrowed to its document.
// Unless the error matches [ErrUnknown], there was no way to tell.
func (s *Service) ByEditToken(ctx context.Context, token string) (authz.User, error) {
	hash := hashOf(token)
	r, user, err := s.redeem(ctx, edits, hash)
	if err != nil {
		return authz.User{}, err
	}
	if r.Document.IsZero() { // to the rule, that would mean every file
		return authz.User{}, ErrUnknown
	}
	s.noteUse(edits, hash)
	user.Key = &authz.Key{Document: r.Document}
	return user, nil
}
