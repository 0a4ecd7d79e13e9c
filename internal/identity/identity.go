// Package identity says who a person is and which groups they are in. It asks
// an LDAP directory, a Kerberos ticket or the local accounts, remembers the
// answers for a short while, and slows down guessing. It knows nothing of
// HTTP, roles or files.
package identity

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/netip"
	"time"

	"golang.org/x/sync/singleflight"

	"roledav/authz"
)

// Config says where people are kept.
type Config struct {
	LDAP      *LDAP                   // nil for local accounts alone
	Keytab    string                  // the file that turns Kerberos on; it needs LDAP
	Local     map[string]LocalAccount // by login name
	Groups    []string                // every group that the roles name
	Cache     time.Duration           // the longest that an answer is reused; zero reuses none
	Passwords Passwords               // needed if there are local accounts
	Log       *slog.Logger            // may be nil
	Now       func() time.Time        // may be nil

	Peers Peers // nil unless other servers check the same logins

	// RequireSSO refuses every password but those of local accounts.
	RequireSSO bool

	// Observe, if set, hears of each "connect", "search" and "bind" sent to the
	// directory. A wrong password is an answer, so it comes with no error.
	Observe func(op string, took time.Duration, err error)

	// OnLogin, if set, hears of each login that was really checked, good or
	// bad, and of none that the cache answered.
	OnLogin func(Attempt)
}

// LDAP says how to reach the directory.
type LDAP struct {
	URLs                         []string // in order of preference
	BindDN, BindPassword, BaseDN string
	StartTLS                     bool          // for ldap:// URLs
	CAFile                       string        // trusted in place of the system's authorities
	Timeout                      time.Duration // for each operation; five seconds if zero

	UserBaseDN, GroupBaseDN string // BaseDN if empty
	UserFilter              string // a further condition on people, such as (employeeType=staff)

	// LoginAttributes are where a typed name is looked for, and the first holds the person's name.
	// IDAttribute holds the stable id. Each kind of directory has its own defaults for both.
	LoginAttributes []string
	IDAttribute     string
}

// A LocalAccount is a person whom the configuration names.
type LocalAccount struct {
	Groups   []string
	FullName string
}

// Passwords keeps the password hashes of local accounts.
type Passwords interface {
	Hash(name string) (string, error) // "" if there is none
	SetHash(name, hash string) error
}

// An Attempt is a login that was checked.
type Attempt struct {
	// Name is the account's name, or empty if what was typed names nobody:
	// people type passwords into the wrong field.
	Name   string
	Method string // such as "local", "ldap", "kerberos" or MethodOIDC
	From   netip.Addr
	User   authz.User // if Err is nil
	Err    error      // says why, for the log; never show it to the client
}

var (
	// ErrBadLogin is all that a client learns of a login that was refused.
	ErrBadLogin = errors.New("wrong name or password")
	// ErrUnavailable means that there was no way to tell, for now.
	ErrUnavailable = errors.New("the directory is unavailable")
	// ErrNTLM means that a client offered NTLM where Kerberos was asked for.
	ErrNTLM = errors.New("NTLM is not supported: use Kerberos or a password")
)

// Throttled is the error for a login that was not checked because too many
// guesses are waiting ahead of it.
type Throttled struct {
	RetryAfter time.Duration // whole seconds, at least one
}

func (t *Throttled) Error() string {
	return fmt.Sprintf("too many wrong passwords: try again in %s", t.RetryAfter)
}

// A refusal is the reason why a name is nobody who may log in.
type refusal string

const (
	noAccount     refusal = "there is no such account"
	wrongPassword refusal = "the password is wrong"
)

func (r refusal) Error() string      { return string(r) }
func (refusal) Is(target error) bool { return target == fs.ErrNotExist }

func refused(err error) bool {
	_, ok := errors.AsType[refusal](err)
	return ok
}

// A Service answers for one configuration, and is safe for concurrent use. The
// users that it returns share their Groups, which callers must not change.
type Service struct {
	cfg      Config
	local    *localAccounts
	dir      *directory // nil without LDAP
	kerberos *acceptor  // nil without a keytab

	secret   [32]byte // keys the digests that stand for passwords
	accepted cache[digest, authz.User]
	online   cache[string, struct{}] // the bare names in accepted
	rejected cache[digest, struct{}]
	stale    cache[digest, struct{}] // see bindOnce
	reported cache[digest, struct{}] // Kerberos logins that OnLogin has heard of
	lookups  cache[query, answer]
	flights  singleflight.Group
	throttle throttle
}

// New checks the configuration and reads the files that it names. It does not
// contact the directory.
func New(cfg Config) (*Service, error) {
	if cfg.Now == nil {
		cfg.Now = time.Now
	}
	if cfg.Log == nil {
		cfg.Log = slog.New(slog.DiscardHandler)
	}
	s := &Service{cfg: cfg}
	_, _ = rand.Read(s.secret[:]) // it never fails
	var err error
	if s.local, err = newLocalAccounts(cfg.Local, cfg.Passwords); err != nil {
		return nil, err
	}
	if cfg.LDAP != nil {
		if s.dir, err = newDirectory(cfg); err != nil {
			return nil, err
		}
	}
	if cfg.Keytab != "" {
		if s.dir == nil {
			return nil, errors.New("[kerberos] needs [ldap], where a ticket's holder is looked up")
		}
		if s.kerberos, err = newAcceptor(cfg.Keytab); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// Close hangs up on the directory. Calls that are under way still finish.
func (s *Service) Close() {
	if s.dir != nil {
		s.dir.close()
	}
}
