// Package credential owns the secrets that stand in for a password: sessions,
// keys and edit addresses. It keeps only their hashes, and asks the directory
// about the account at every use. It knows nothing of HTTP, and leaves what a
// secret may reach to package files.
package credential

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io/fs"
	"sync"
	"time"

	"roledav/authz"
	"roledav/internal/files"
	"roledav/store"
)

// Options are what a [Service] works with.
type Options struct {
	Store           *store.Store
	Files           *files.Service
	People          files.Directory
	SessionLifetime time.Duration                      // 12 hours if zero
	Audit           func(context.Context, files.Event) // may be nil

	// NeedsSSO, unless nil, reports whether only single sign-on gives a user a session.
	NeedsSSO func(authz.User) bool
}

// A Service makes, checks and ends secrets. It is safe for concurrent use.
type Service struct {
	opts Options

	mu   sync.Mutex
	used map[use]time.Time // uses that Sweep has yet to store, so that no request waits for a commit
}

type use struct {
	kind *kind
	hash string
}

var (
	// ErrUnknown is all that a client learns of a secret that was refused.
	ErrUnknown = errors.New("unknown, expired or revoked")
	// ErrInvalid matches a request for a key that makes no sense.
	ErrInvalid = errors.New("the key cannot be made")
	// ErrRefused matches a request that is understood and not granted.
	ErrRefused = errors.New("refused")
)

// New returns a service.
func New(opts Options) *Service {
	opts.SessionLifetime = cmp.Or(opts.SessionLifetime, 12*time.Hour)
	if opts.Audit == nil {
		opts.Audit = func(context.Context, files.Event) {}
	}
	if opts.NeedsSSO == nil {
		opts.NeedsSSO = func(authz.User) bool { return false }
	}
	return &Service{opts: opts, used: map[use]time.Time{}}
}

func (s *Service) now() time.Time { return s.opts.Store.Now().UTC() }

// hashOf needs no salt and no stretching, because a secret has 128 random bits.
// The time that a look-up takes depends on the hash, which tells nothing of a secret.
func hashOf(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

func (k *kind) newSecret() string { return k.prefix + rand.Text() }

// issue stores a row under a new secret.
func (s *Service) issue(k *kind, r row) (secret string, err error) {
	secret = k.newSecret()
	err = s.opts.Store.Update(func(tx *store.Tx) error { return k.add(tx, hashOf(secret), r) })
	if err != nil {
		return "", err
	}
	return secret, nil
}

// redeem returns the row of a live secret, and its holder as the directory has them now.
func (s *Service) redeem(ctx context.Context, k *kind, hash string) (r row, user authz.User, err error) {
	var found bool
	unsaved := s.unsavedUse(k, hash) // first, or a sweep could move it out of both places' sight
	err = s.opts.Store.View(func(tx *store.Tx) (err error) {
		r, found, err = k.rows.Get(tx, hash)
		return err
	})
	if err != nil {
		return r, user, err
	}
	if !found || k.expired(r.usedAt(unsaved), s.now()) {
		return r, user, ErrUnknown
	}
	user, err = s.opts.People.ByID(ctx, r.User)
	if errors.Is(err, fs.ErrNotExist) {
		// Keys stay stored: a mistake in the directory's settings must not wipe out everybody's.
		if err = ErrUnknown; k != keys {
			err = errors.Join(err, s.end(k, hash))
		}
	}
	if err != nil {
		return r, authz.User{}, err
	}
	return r, user, nil
}

func (s *Service) end(k *kind, hash string) error {
	return s.opts.Store.Update(func(tx *store.Tx) error {
		r, found, err := k.rows.Get(tx, hash)
		if err != nil || !found {
			return err
		}
		return k.remove(tx, r.User, hash)
	})
}

func (s *Service) noteUse(k *kind, hash string) {
	now := s.now()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.used[use{k, hash}] = now
}

// live reports whether a stored secret is still good, counting a use that has yet to be stored.
func (s *Service) live(k *kind, r store.Row[row]) bool {
	return !k.expired(r.Value.usedAt(s.unsavedUse(k, r.Key)), s.now())
}

func (s *Service) unsavedUse(k *kind, hash string) time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.used[use{k, hash}]
}
