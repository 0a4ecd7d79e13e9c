// Package files is the one door to the files, for WebDAV, the API, the page and the
// commands. [Service] joins the rule in authz to the store, so that every check and the
// act that it allows are one step. It knows no protocol and no logins: the user comes
// in the context.
//
// A name given to a method is what follows /dav in a URL, not escaped. What the
// user may not see answers exactly like what does not exist.
package files

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"roledav/authz"
	"roledav/store"
)

// Options are the parts that a [Service] joins.
type Options struct {
	Store  *store.Store
	Rules  *authz.Rules
	People Directory                    // nil knows only those who have written a file
	Audit  func(context.Context, Event) // may be nil
	Log    *slog.Logger                 // nil means slog.Default
}

// A Directory finds people. For an account that is gone or disabled, its error
// matches [io/fs.ErrNotExist]; any other error means that it cannot be reached.
type Directory interface {
	ByID(ctx context.Context, id string) (authz.User, error)
	ByName(ctx context.Context, name string) (authz.User, error)
}

// A Service is the tree as each user may see and change it. It is safe for concurrent use.
type Service struct {
	store     *store.Store
	rules     atomic.Pointer[authz.Rules]
	ruleNames atomic.Pointer[ruleNames]
	people    Directory
	audit     func(context.Context, Event)
	log       *slog.Logger

	reads          readLog
	inboxes        sync.Map     // a recipient of many shares to their *inbox
	sharesReviewed atomic.Int64 // when this server last swept the shares, in Unix seconds
	lockRoom       atomic.Int64 // so many more locks can be taken before anybody could be at the limit
}

// New returns a service, and makes the roots that do not exist yet.
func New(opts Options) (*Service, error) {
	if opts.Store == nil || opts.Rules == nil {
		return nil, errors.New("a file system needs a store and rules")
	}
	fs := &Service{store: opts.Store, people: opts.People, audit: opts.Audit, log: cmp.Or(opts.Log, slog.Default())}
	return fs, fs.SetRules(opts.Rules)
}

// Rules returns the rules in force.
func (fs *Service) Rules() *authz.Rules { return fs.rules.Load() }

// Log returns the log for what goes wrong.
func (fs *Service) Log() *slog.Logger { return fs.log }

// Now returns the time by the store's clock.
func (fs *Service) Now() time.Time { return fs.store.Now() }

// SetRules makes the roots of new rules and puts them in force. After an error the old ones stay.
func (fs *Service) SetRules(rules *authz.Rules) error {
	for _, root := range rules.Roots() {
		err := fs.write(func(tx *store.Tx) error { return fs.makeRoot(tx, rules, root) })
		if err != nil {
			return fmt.Errorf("the root %s: %w", root, err)
		}
	}
	rules, names, err := fs.spellRules(rules)
	if err != nil {
		return err
	}
	fs.ruleNames.Store(names)
	fs.rules.Store(rules)
	return nil
}

func (fs *Service) makeRoot(tx *store.Tx, rules *authz.Rules, root string) error {
	p, err := store.ParsePath(root)
	if err != nil {
		return err
	}
	if name := rules.Innermost(root).Name; name != "" && rules.Resolve(name) != name {
		if err := fs.refuseShadow(tx, name); err != nil {
			return err
		}
	}
	switch e, err := statSpelled(tx, p); {
	case err != nil || e.Folder:
		return unlessAway(err) // which must not keep new rules from the other storages
	case e.Exists || e.Blocked:
		return errors.New("something that is not a folder has its name")
	case rules.ReadOnly(root):
		return errors.New("it does not exist, and its storage is read-only")
	default:
		_, err = tx.Mkdir(e.Path, store.Record{})
		return err
	}
}

// refuseShadow fails if a root's visible name would hide something at the top of the tree.
func (fs *Service) refuseShadow(tx *store.Tx, name string) error {
	p, err := store.ParsePath(name)
	if err != nil {
		return err
	}
	e, err := statSpelled(tx, p)
	if err == nil && e.Exists && composed(e.Path.String()) == name {
		err = fmt.Errorf("it appears as %q, and would hide what has that name at the top of the tree; rename that, or set the role's `name`", name)
	}
	return err
}

type userKey struct{}

// WithUser returns a context in which the service acts for a user.
func WithUser(ctx context.Context, user authz.User) context.Context {
	return context.WithValue(ctx, userKey{}, &user)
}

// UserFrom returns the user that [WithUser] put in a context. With none, its ID is empty.
func UserFrom(ctx context.Context) authz.User {
	if user, ok := ctx.Value(userKey{}).(*authz.User); ok {
		return *user
	}
	return authz.User{}
}
