package credential

import (
	"fmt"
	"slices"
	"time"

	"roledav/store"
)

// A kind is one sort of secret. Each has its own tables, so that none passes for another.
type kind struct {
	rows    store.Table[row]      // by the secret's hash
	holders store.Table[[]string] // each user's hashes, oldest first

	prefix string
	most   int           // for each user
	idle   time.Duration // unless zero, it ends when it has not been used for so long
}

const (
	keyPrefix = "rdk_" // lets the server tell a key from a password, and a scanner find one that has leaked

	// An office suite renews its lock while a document is open, which keeps the address alive.
	editIdle     = 12 * time.Hour
	editLifetime = 72 * time.Hour
)

var (
	sessions = newKind("sessions", kind{most: 100})
	keys     = newKind("keys", kind{most: 100, prefix: keyPrefix})
	edits    = newKind("edit-addresses", kind{most: 200, idle: editIdle})

	// ssoLogins opens nothing. It has the logins by single sign-on that have started a session, so that none starts two.
	ssoLogins = newKind("sso-logins", kind{most: 100})
)

func newKind(name string, k kind) *kind {
	k.rows, k.holders = store.NewTable[row](name), store.NewTable[[]string](name+"-by-user")
	return &k
}

// A row is what is stored of a secret.
type row struct {
	User     string    `json:"user"`
	Created  time.Time `json:"created"`
	Expires  time.Time `json:"expires,omitzero"`
	LastUsed time.Time `json:"last_used,omitzero"`

	ID     string  `json:"id,omitempty"` // a key's
	Name   string  `json:"name,omitempty"`
	Scopes []scope `json:"scopes,omitempty"`

	SSO bool `json:"sso,omitempty"` // whether a session began with single sign-on

	Document store.ID `json:"document,omitzero"` // an edit address's
}

func (r row) usedAt(t time.Time) row {
	if t.After(r.LastUsed) {
		r.LastUsed = t
	}
	return r
}

func (k *kind) expired(r row, now time.Time) bool {
	return !r.Expires.IsZero() && !now.Before(r.Expires) ||
		k.idle > 0 && now.Sub(r.usedAt(r.Created).LastUsed) >= k.idle
}

// add stores a row. At the limit the user's oldest gives way, except for keys,
// on which a device may depend for years.
func (k *kind) add(tx *store.Tx, hash string, r row) error {
	held, _, err := k.holders.Get(tx, r.User)
	if err != nil {
		return err
	}
	if len(held) >= k.most {
		if k == keys {
			return fmt.Errorf("%w: you have %d keys, which is the limit; revoke one first", ErrRefused, k.most)
		}
		if err := k.rows.Delete(tx, held[0]); err != nil {
			return err
		}
		held = held[1:]
	}
	if err := k.holders.Put(tx, r.User, append(held, hash)); err != nil {
		return err
	}
	return k.rows.Put(tx, hash, r)
}

// remove deletes rows of one user. A transaction does not see its own changes,
// so it calls this once for each user.
func (k *kind) remove(tx *store.Tx, user string, hashes ...string) error {
	held, _, err := k.holders.Get(tx, user)
	if err != nil {
		return err
	}
	for _, hash := range hashes {
		if err := k.rows.Delete(tx, hash); err != nil {
			return err
		}
	}
	held = slices.DeleteFunc(held, func(hash string) bool { return slices.Contains(hashes, hash) })
	if len(held) == 0 {
		return k.holders.Delete(tx, user)
	}
	return k.holders.Put(tx, user, held)
}

// of returns a user's rows, oldest first.
func (k *kind) of(tx *store.Tx, user string) ([]store.Row[row], error) {
	held, _, err := k.holders.Get(tx, user)
	if err != nil {
		return nil, err
	}
	var rows []store.Row[row]
	for _, hash := range held {
		r, found, err := k.rows.Get(tx, hash)
		if err != nil {
			return nil, err
		}
		if found {
			rows = append(rows, store.Row[row]{Key: hash, Value: r})
		}
	}
	return rows, nil
}
