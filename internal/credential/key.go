package credential

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"roledav/authz"
	"roledav/internal/files"
	"roledav/store"
)

// A Key is a password for a device or a script, as its maker sees it.
type Key struct {
	ID, Name string
	Scopes   []authz.Scope // with paths as they follow /dav
	Created  time.Time
	Expires  time.Time // zero for never
	LastUsed time.Time // zero for never
}

const maxKeyName = 200 // characters

var keyForm = regexp.MustCompile(`^` + keyPrefix + `[A-Z2-7]{26,}$`)

// IsKey reports whether a secret has the form of a key, and so is no password.
func IsKey(secret string) bool { return keyForm.MatchString(secret) }

// MakeKey makes a key for the user in ctx, and returns its secret, which is not kept.
func (s *Service) MakeKey(ctx context.Context, name string, scopes []authz.Scope, expires time.Time) (Key, string, error) {
	places, err := s.opts.Files.KeyScopes(ctx, scopes)
	if err != nil {
		return Key{}, "", err
	}
	user, rules := files.UserFrom(ctx), s.opts.Files.Rules()
	r := row{
		User: user.ID, Created: s.now(), Expires: expires.UTC(),
		ID: strings.ToLower(rand.Text()), Name: strings.TrimSpace(name), Scopes: toStored(places, rules.Home(user)),
	}
	if err := checkKey(r); err != nil {
		return Key{}, "", err
	}
	secret, err := s.issue(keys, r)
	if err != nil {
		return Key{}, "", err
	}
	key := describe(r, rules, user)
	s.opts.Audit(ctx, files.Event{User: user, Action: "make key", Detail: key.summary()})
	return key, secret, nil
}

func checkKey(r row) error {
	switch {
	case r.Name == "" || utf8.RuneCountInString(r.Name) > maxKeyName || strings.ContainsFunc(r.Name, unicode.IsControl):
		return fmt.Errorf("%w: its name must be one line of 1 to %d characters", ErrInvalid, maxKeyName)
	case keys.expired(r, r.Created):
		return fmt.Errorf("%w: its expiry has passed", ErrInvalid)
	case r.Expires.Year() > 9999:
		return fmt.Errorf("%w: its expiry lies after the year 9999", ErrInvalid)
	}
	return nil
}

func describe(r row, rules *authz.Rules, user authz.User) Key {
	scopes := inForce(r.Scopes, rules.Home(user))
	for i := range scopes {
		scopes[i].Path = address(rules, scopes[i].Path)
	}
	return Key{ID: r.ID, Name: r.Name, Scopes: scopes, Created: r.Created, Expires: r.Expires, LastUsed: r.LastUsed}
}

func (k Key) summary() string {
	text := fmt.Sprintf("key %s %q", k.ID, k.Name)
	for _, s := range k.Scopes {
		text += fmt.Sprintf(", %s %q", s.Level, s.Path)
	}
	if !k.Expires.IsZero() {
		text += ", until " + k.Expires.Format(time.RFC3339)
	}
	return text
}

// Keys returns the keys of the user in ctx, newest first. An expired one stays
// until it is revoked, so that they can see why a device stopped working.
func (s *Service) Keys(ctx context.Context) ([]Key, error) {
	if _, err := s.opts.Files.KeyScopes(ctx, nil); err != nil {
		return nil, err
	}
	return s.keysOf(files.UserFrom(ctx))
}

func (s *Service) keysOf(user authz.User) (list []Key, err error) {
	err = s.opts.Store.View(func(tx *store.Tx) error {
		rows, err := keys.of(tx, user.ID)
		list = nil
		for _, r := range slices.Backward(rows) {
			list = append(list, describe(r.Value.usedAt(s.unsavedUse(keys, r.Key)), s.opts.Files.Rules(), user))
		}
		return err
	})
	return list, err
}

// RevokeKey ends a key of the user in ctx, or for an admin anybody's. If there is none
// with that id, the error matches [fs.ErrNotExist].
func (s *Service) RevokeKey(ctx context.Context, id string) error {
	if _, err := s.opts.Files.KeyScopes(ctx, nil); err != nil {
		return err
	}
	user := files.UserFrom(ctx)
	revoked, err := s.removeKey(id, func(tx *store.Tx) ([]store.Row[row], error) { return keys.of(tx, user.ID) })
	if errors.Is(err, fs.ErrNotExist) {
		return s.revokeAnyKey(ctx, id)
	} else if err == nil {
		s.opts.Audit(ctx, files.Event{User: user, Action: "revoke key", Detail: describe(revoked, s.opts.Files.Rules(), user).summary()})
	}
	return err
}

// removeKey removes the key with an id, if it is among some rows.
func (s *Service) removeKey(id string, among func(*store.Tx) ([]store.Row[row], error)) (removed row, err error) {
	err = s.opts.Store.Update(func(tx *store.Tx) error {
		rows, err := among(tx)
		if err != nil {
			return err
		}
		i := slices.IndexFunc(rows, func(r store.Row[row]) bool { return r.Value.ID == id })
		if i < 0 {
			return fs.ErrNotExist
		}
		removed = rows[i].Value
		return keys.remove(tx, removed.User, rows[i].Key)
	})
	return removed, err
}

// ByKey returns the maker of a key, narrowed by it. Name is empty for a Bearer
// token, and otherwise must be the maker's. Unless the error matches [ErrUnknown],
// there was no way to tell.
func (s *Service) ByKey(ctx context.Context, name, secret string) (authz.User, error) {
	hash := hashOf(secret)
	r, user, err := s.redeem(ctx, keys, hash)
	if err == nil && name != "" && name != user.Name {
		err = s.sameAccount(ctx, name, user)
	}
	if err != nil {
		return authz.User{}, err
	}
	user.Key = &authz.Key{Scopes: inForce(r.Scopes, s.opts.Files.Rules().Home(user))}
	if len(r.Scopes) > 0 && len(user.Key.Scopes) == 0 { // to the rule, no scopes would mean every file
		user.Key.Scopes = []authz.Scope{{Level: authz.None}}
	}
	s.noteUse(keys, hash)
	return user, nil
}

// sameAccount leaves it to the directory whether another spelling, such as DOMAIN\name, means the user.
func (s *Service) sameAccount(ctx context.Context, name string, user authz.User) error {
	named, err := s.opts.People.ByName(ctx, name)
	if errors.Is(err, fs.ErrNotExist) || err == nil && named.ID != user.ID {
		return ErrUnknown
	}
	return err
}
