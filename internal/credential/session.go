package credential

import (
	"context"
	"fmt"
	"time"

	"roledav/authz"
	"roledav/store"
)

// Cookie is the name of the cookie that holds a session's token.
const Cookie = "roledav_session"

// StartSession returns the token of a new session. Its life is fixed: use does not extend it.
func (s *Service) StartSession(_ context.Context, user authz.User) (token string, expires time.Time, err error) {
	switch {
	case user.ID == "":
		return "", expires, ErrUnknown
	case user.Key != nil: // a session has all of the user's rights
		return "", expires, fmt.Errorf("%w: a key cannot start a session; log in with your password", ErrRefused)
	}
	now := s.now()
	expires = now.Add(s.opts.SessionLifetime)
	token, err = s.issue(sessions, row{User: user.ID, Created: now, Expires: expires})
	return token, expires, err
}

// StartSSOSession is StartSession after single sign-on. The login names that
// sign-on, and is refused if it comes again within usedFor.
func (s *Service) StartSSOSession(user authz.User, login string, usedFor time.Duration) (token string, expires time.Time, err error) {
	now := s.now()
	token, expires = sessions.newSecret(), now.Add(s.opts.SessionLifetime)
	err = s.opts.Store.Update(func(tx *store.Tx) error {
		switch _, used, err := ssoLogins.rows.Get(tx, hashOf(login)); {
		case err != nil:
			return err
		case used:
			return ErrUnknown
		}
		if err := ssoLogins.add(tx, hashOf(login), row{User: user.ID, Created: now, Expires: now.Add(usedFor)}); err != nil {
			return err
		}
		return sessions.add(tx, hashOf(token), row{User: user.ID, Created: now, Expires: expires, SSO: true})
	})
	if err != nil {
		return "", time.Time{}, err
	}
	return token, expires, nil
}

// BySession returns the user of a session. Unless the error matches [ErrUnknown],
// there was no way to tell.
func (s *Service) BySession(ctx context.Context, token string) (authz.User, error) {
	r, user, err := s.redeem(ctx, sessions, hashOf(token))
	if err == nil && !r.SSO && s.opts.NeedsSSO(user) { // it began with a password, before that was ruled out
		return authz.User{}, ErrUnknown
	}
	return user, err
}

// NeedsSSO reports whether only single sign-on gives a user a session.
func (s *Service) NeedsSSO(user authz.User) bool { return s.opts.NeedsSSO(user) }

// EndSession ends a session, if there is one.
func (s *Service) EndSession(_ context.Context, token string) error {
	return s.end(sessions, hashOf(token))
}

// EndSessionsOf ends all of a user's sessions, and the edit addresses that those could have made.
func (s *Service) EndSessionsOf(userID string) error {
	return s.opts.Store.Update(func(tx *store.Tx) error {
		for _, k := range []*kind{sessions, edits} {
			held, _, err := k.holders.Get(tx, userID)
			if err == nil && len(held) > 0 {
				err = k.remove(tx, userID, held...)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}
