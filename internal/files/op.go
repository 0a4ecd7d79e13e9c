package files

import (
	"context"
	"errors"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"roledav/authz"
	"roledav/internal/media"
	"roledav/internal/refusal"
	"roledav/store"
)

// An op is one user's checks and acts within one transaction of the store.
type op struct {
	fs    *Service
	tx    *store.Tx
	rules *authz.Rules
	user  authz.User
	who   *authz.Subject
	cond  *Conditions
	began time.Time // when the request did, which for an upload may be long ago

	homeLinks  map[string]authz.Audience // by home, as far as looked up
	publishing string                    // the key in pending of the upload that is being checked, which must not count twice
	continues  time.Time                 // of the reservation that an earlier step of the request found open
	queued     *queueRow                 // the user's, once it has been read
	compared   map[[2]string]bool        // which contents are the same, as far as fetched
	types      media.Types
	makers     makers
	visit      *visit // the link that it came through, if any
	retries    int    // how often it has gone to fetch something

	event    Event
	named    bool
	fileID   store.ID
	ownName  string         // of the entry that the op is about
	decision authz.Decision // the one that allowed the act
}

// A call says how to run an op.
type call struct {
	action  string // for the audit log
	name    string
	writes  bool
	quiet   bool // only a refusal is worth a line in the audit log
	unasked bool // the server does it by itself, which is audited only if the op gives a detail
	visitor bool // it needs no role and no login
	inTrash bool
	cond    *Conditions
	began   time.Time

	continues time.Time // see op
}

func (fs *Service) view(ctx context.Context, action, name string, f func(*op) error) error {
	return fs.run(ctx, call{action: action, name: name, quiet: true}, f)
}

func (fs *Service) update(ctx context.Context, action, name string, f func(*op) error) error {
	return fs.run(ctx, call{action: action, name: name, writes: true}, f)
}

// run runs f as the context's user in one transaction, and tells the audit log. F may run
// more than once, so it has no other effects, and waits for no client and no directory.
func (fs *Service) run(ctx context.Context, c call, f func(*op) error) error {
	user, transact := UserFrom(ctx), fs.store.View
	if c.writes {
		transact = fs.write
	}
	o := new(op)
	err := transact(func(tx *store.Tx) error {
		compared := o.compared
		*o = op{fs: fs, tx: tx, rules: fs.Rules(), user: user, cond: c.cond, began: c.began, retries: o.retries, makers: makers{accounts: o.makers.accounts}}
		o.continues, o.compared = c.continues, compared
		o.event = Event{Action: c.action, Path: c.name}
		if err := o.enter(ctx, c); err != nil {
			return o.awaitMakers(ctx, err)
		}
		if c.writes {
			o.sign()
			if err := remember(tx, user); err != nil {
				return err
			}
		}
		return o.awaitMakers(ctx, f(o))
	})
	if c.unasked && (err != nil || o.event.Detail == "") {
		return err
	}
	if fs.audit != nil && (err != nil || !c.quiet) {
		o.report(ctx, err)
	}
	if len(o.makers.doubts) > 0 {
		fs.reviewDoubts(ctx, o.makers.doubts)
	}
	return err
}

// write is [store.Store.Update] for a transaction that may give a folder a record.
func (fs *Service) write(f func(*store.Tx) error) error {
	return fs.store.Update(func(tx *store.Tx) error {
		if err := f(tx); err != nil {
			return err
		}
		return dropInheritedShares(tx)
	})
}

const maxRetries = 8

// retryAfter is the one way to say "fetch this outside the transaction, and run me
// again". The op returns its result. An error of fetch ends the op.
func (o *op) retryAfter(fetch func() error) error {
	return o.tx.RetryAfter(func() error {
		if o.retries++; o.retries > maxRetries {
			return refusal.New(refusal.ErrConflict, "what the request needs keeps changing; try again")
		}
		return fetch()
	})
}

func (o *op) enter(ctx context.Context, c call) (err error) {
	if v := VisitFrom(ctx); v != nil {
		return o.enterLink(v.ID)
	}
	switch o.who, err = o.subject(o.user, c.inTrash); {
	case err != nil || c.visitor:
		return err
	case o.user.ID == "":
		return refusal.ErrNoLogin
	case !o.who.Enters():
		return refusal.New(refusal.ErrDenied, "you are logged in, but have no role on this server")
	}
	return nil
}

func (o *op) now() time.Time { return o.fs.store.Now() }

// start returns when the request began.
func (o *op) start() time.Time {
	if o.began.IsZero() {
		return o.now()
	}
	return o.began
}

// resolve turns a name into its place in the tree. All else is decided on that place.
func (o *op) resolve(name string) (store.Path, error) {
	if strings.Contains(name, "%") {
		return o.resolveEscaped(name)
	}
	return o.resolveExact(name)
}

func (o *op) resolveExact(name string) (store.Path, error) {
	if o.visit != nil {
		return o.resolveInLink(name)
	}
	p, err := store.ParsePath(name)
	if err != nil {
		return p, err
	}
	first, rest, _ := strings.Cut(p.String(), "/")
	if visible := o.visibleName(first); o.rules.Resolve(visible) != visible {
		if p, err = store.ParsePath(o.rules.Resolve(visible) + "/" + rest); err != nil {
			return p, err
		}
	}
	return o.spell(p)
}

// address is the name that roledav hands out for a place.
func (o *op) address(p store.Path) string {
	if o.visit != nil && p == o.visit.target.Path {
		return "/" + o.visit.name
	}
	root := o.rules.Innermost(composed(p.String()))
	if root.Path == "" {
		return "/" + p.String()
	}
	names := strings.Split(p.String(), "/")[strings.Count(root.Path, "/"):]
	names[0] = root.Name
	return "/" + strings.Join(names, "/")
}

func composed(s string) string {
	var bits byte
	rest := s
	for ; len(rest) >= 8; rest = rest[8:] { // a listing asks twice for each file
		bits |= rest[0] | rest[1] | rest[2] | rest[3] | rest[4] | rest[5] | rest[6] | rest[7]
	}
	for i := range len(rest) {
		bits |= rest[i]
	}
	if bits < utf8.RuneSelf {
		return s
	}
	return norm.NFC.String(s)
}

// find returns the entry that has a name, whoever may see it. The caller decides next.
func (o *op) find(name string) (*store.Entry, error) { return o.lookUp(name, o.tx.Stat) }

// claim is like find, for an entry that the op will change.
func (o *op) claim(name string) (*store.Entry, error) { return o.lookUp(name, o.tx.Reserve) }

func (o *op) lookUp(name string, stat func(store.Path) (*store.Entry, error)) (*store.Entry, error) {
	p, err := o.resolve(name)
	if errors.Is(err, store.ErrPrivate) {
		return nil, refusal.ErrNotFound
	} else if err != nil {
		return nil, err
	}
	e, err := o.stat(p, stat)
	if err != nil {
		return nil, err
	}
	if !e.Exists {
		return nil, refusal.ErrNotFound
	}
	o.concerns(e)
	return e, nil
}

// stat keeps trouble on the disk, such as an unreadable folder, from showing
// that something exists where the user sees nothing.
func (o *op) stat(p store.Path, stat func(store.Path) (*store.Entry, error)) (*store.Entry, error) {
	e, err := stat(p)
	if err == nil {
		return e, nil
	}
	at := composed(p.Parent().String())
	if errors.Is(err, store.ErrUnavailable) { // it may be the storage's own name that is hidden
		if at = composed(p.String()); o.rules.HomeOf(at) != "" || o.hasAwayShare(at) { // the grants and shares there cannot be judged
			return nil, err
		}
	}
	if !o.who.Sees(&authz.Item{Path: at, Folder: true}) {
		return nil, refusal.ErrNotFound
	}
	return e, err
}

// visible returns the entry that has a name, if the user sees it.
func (o *op) visible(name string) (*store.Entry, error) { return o.ifSeen(o.find(name)) }

// claimVisible is like visible, for an entry that the op will change.
func (o *op) claimVisible(name string) (*store.Entry, error) { return o.ifSeen(o.claim(name)) }

func (o *op) ifSeen(e *store.Entry, err error) (*store.Entry, error) {
	if err == nil && !o.sees(e) {
		return nil, o.need(readPermission(e), e)
	}
	return e, err
}

// locate returns the file with an id, unless it is gone or in the trash.
func (o *op) locate(id store.ID) (*store.Entry, error) {
	e, err := o.tx.Locate(id)
	if err != nil {
		return nil, err
	}
	if !e.Exists || e.Folder || e.Deletion != nil {
		return nil, refusal.ErrNotFound
	}
	o.concerns(e)
	return e, nil
}
