package credential

import (
	"context"
	"io/fs"
	"slices"
	"time"

	"roledav/authz"
	"roledav/internal/files"
	"roledav/store"
)

// This file holds what admins may do with the secrets of others.

// A Login is a session, or an edit address.
type Login struct {
	User             string // an id
	Document         store.ID
	Created, Expires time.Time
}

// KeysOf returns anybody's keys, newest first. It is for admins.
func (s *Service) KeysOf(ctx context.Context, user authz.User) ([]Key, error) {
	if err := s.opts.Files.CheckAdmin(ctx, "keys"); err != nil {
		return nil, err
	}
	return s.keysOf(user)
}

// revokeAnyKey ends a key, whoever has it. To all but admins, it is not there.
func (s *Service) revokeAnyKey(ctx context.Context, id string) error {
	admin := files.UserFrom(ctx)
	if !s.opts.Files.Rules().Subject(admin, nil).Administers().Allowed() {
		return fs.ErrNotExist
	}
	revoked, err := s.removeKey(id, func(tx *store.Tx) ([]store.Row[row], error) { return keys.rows.Scan(tx, "") })
	if err == nil {
		holder := s.opts.Files.Names(ctx).Person(revoked.User).Name
		s.opts.Audit(ctx, files.Event{User: admin, Action: "revoke key", Detail: describe(revoked, s.opts.Files.Rules(), authz.User{}).summary() + " of " + holder})
	}
	return err
}

// Sessions returns the live sessions of the person with an id. It is for admins.
func (s *Service) Sessions(ctx context.Context, user string) ([]Login, error) {
	return s.logins(ctx, sessions, user)
}

// EditAddresses returns the live edit addresses of the person with an id, or with none everybody's. It is for admins.
func (s *Service) EditAddresses(ctx context.Context, user string) ([]Login, error) {
	return s.logins(ctx, edits, user)
}

func (s *Service) logins(ctx context.Context, k *kind, user string) (list []Login, err error) {
	if err := s.opts.Files.CheckAdmin(ctx, "report"); err != nil {
		return nil, err
	}
	var rows []store.Row[row]
	err = s.opts.Store.View(func(tx *store.Tx) (err error) {
		if user == "" {
			rows, err = k.rows.Scan(tx, "")
		} else {
			rows, err = k.of(tx, user)
		}
		return err
	})
	for _, r := range rows {
		if s.live(k, r) {
			list = append(list, Login{r.Value.User, r.Value.Document, r.Value.Created, r.Value.Expires})
		}
	}
	slices.SortFunc(list, func(a, b Login) int { return a.Created.Compare(b.Created) })
	return list, err
}

// Revoked counts the secrets that were still good when they were ended.
type Revoked struct{ Sessions, Keys, EditAddresses int }

// RevokeAll ends every secret of the person with an id, in one step. It is for admins.
func (s *Service) RevokeAll(ctx context.Context, user string) (n Revoked, err error) {
	if err := s.opts.Files.CheckAdmin(ctx, "revoke"); err != nil {
		return n, err
	}
	err = s.opts.Store.Update(func(tx *store.Tx) error {
		n = Revoked{}
		for k, live := range map[*kind]*int{sessions: &n.Sessions, keys: &n.Keys, edits: &n.EditAddresses} {
			rows, err := k.of(tx, user)
			hashes := make([]string, len(rows))
			for i, r := range rows {
				if hashes[i] = r.Key; s.live(k, r) {
					*live++
				}
			}
			if err == nil && len(rows) > 0 {
				err = k.remove(tx, user, hashes...)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return Revoked{}, err
	}
	return n, nil
}
