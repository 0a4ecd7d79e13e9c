package files

import (
	"context"
	"errors"
	iofs "io/fs"
	"slices"
	"syscall"

	"github.com/dustin/go-humanize/english"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// An Adoption says what becomes of files that reached the disk by another way.
type Adoption struct {
	Owner    string        // a user's name; with none, files rejoin the records that were retired at their paths
	Flags    *authz.Flags  // nil means those that a new file of the owner's would get there
	Progress func(Adopted) // called after each batch; may be nil
}

// Adopted counts the files that were looked at, were registered, and stay unregistered.
type Adopted struct{ Seen, Adopted, Unregistered int }

// A MoveIn is an [Adoption] in which each file may get another owner.
type MoveIn struct {
	// OwnerOf returns the zero user for a file with no known owner. If it is nil, files
	// rejoin the records that were retired at their paths.
	OwnerOf   func(path string, uid uint32) (authz.User, error)
	Flags     *authz.Flags
	GroupBits bool   // without Flags, the group's permissions on disk give them
	DryRun    bool   // nothing is changed
	Detail    string // for the audit log, after the number of files
	Progress  func(Adopted)
	Each      func(Outcome) // both may be nil
}

// An Outcome is what has become of a file that had no owner, or of a folder that cannot be read.
type Outcome struct {
	Path       string
	Size       int64
	UID        uint32
	Owner      string // a stable id; empty if it stays unregistered
	Flags      authz.Flags
	Rejoined   bool   // it has its old record back
	Enclosure  string // the outermost folder above it that its group could not enter on disk, with a leading slash; or empty
	Unreadable bool
}

// adminBatch is how many records change in one step. Others wait for at most one such step.
const adminBatch = 512

// Adopt registers the unregistered files at and below a name. It is for admins. It
// changes no file that is registered, so it can be run again after an error, with
// which it returns how far it came. What was renamed on disk gets its own record back.
func (fs *Service) Adopt(ctx context.Context, name string, how Adoption) (Adopted, error) {
	start, err := fs.startWalk(ctx, "adopt", name)
	plan := MoveIn{Flags: how.Flags, Progress: how.Progress, Detail: "rejoined"}
	if err == nil && how.Owner != "" {
		var owner authz.User
		owner, err = fs.byName(ctx, how.Owner)
		plan.OwnerOf, plan.Detail = func(string, uint32) (authz.User, error) { return owner, nil }, "for "+owner.Name
	}
	if err != nil {
		return Adopted{}, err
	}
	return fs.moveIn(ctx, start, plan)
}

// MoveIn is like [Service.Adopt].
func (fs *Service) MoveIn(ctx context.Context, name string, plan MoveIn) (Adopted, error) {
	start, err := fs.startWalk(ctx, "adopt", name)
	if err != nil {
		return Adopted{}, err
	}
	return fs.moveIn(ctx, start, plan)
}

func (fs *Service) moveIn(ctx context.Context, start *store.Entry, plan MoveIn) (_ Adopted, err error) {
	if plan.Flags != nil && plan.OwnerOf == nil {
		return Adopted{}, refusal.New(refusal.ErrBadRequest, "flags need an owner: a file that rejoins its record gets the flags that it had")
	}
	a := &adopter{fs: fs, ctx: ctx, MoveIn: plan, start: start, first: true, last: true}
	// A record goes by its name only once every file has had the chance to claim its own.
	if plan.OwnerOf == nil && !plan.DryRun {
		a.last = false
		err = a.pass()
		a.first, a.last = false, true
	}
	if err == nil {
		err = a.pass()
	}
	if !plan.DryRun {
		fs.summarize(ctx, Event{Action: "adopt", Path: start.Path.String(), Detail: english.Plural(a.done.Adopted, "file", "") + " " + plan.Detail})
	}
	return a.done, err
}

type adopter struct {
	MoveIn
	fs          *Service
	ctx         context.Context
	start       *store.Entry
	first, last bool // which pass this is
	pending     []candidate
	done        Adopted
}

// A candidate is a file with what has been fetched for it outside the transaction.
type candidate struct {
	path      store.Path
	access    store.Access
	owner     authz.User
	enclosure string
}

func (a *adopter) pass() error {
	// A folder's record comes first, or its files would give it a new one, without its grants.
	var above []store.Path
	for p := a.start.Path.Parent(); p != (store.Path{}); p = p.Parent() {
		above = slices.Insert(above, 0, p)
	}
	for _, p := range above {
		if err := a.rejoinFolder(p); err != nil {
			return err
		}
	}
	if err := a.visit(a.start.Path, a.start.Folder, ""); err != nil {
		return err
	}
	return a.flush()
}

func vanished(err error) bool {
	return errors.Is(err, iofs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.ELOOP)
}

func (a *adopter) visit(p store.Path, isFolder bool, enclosure string) (err error) {
	c := candidate{path: p, enclosure: enclosure}
	if a.OwnerOf != nil {
		if c.access, err = a.fs.store.Access(p); vanished(err) {
			if !isFolder {
				a.done.Seen++
			}
			return nil
		} else if err != nil {
			return err
		}
	}
	if isFolder {
		if enclosure == "" && a.GroupBits && !c.access.GroupRead {
			enclosure = "/" + p.String()
		}
		return a.folder(p, enclosure)
	}
	if a.OwnerOf != nil {
		if c.owner, err = a.OwnerOf(p.String(), c.access.UID); err != nil {
			return err
		}
	}
	if a.pending = append(a.pending, c); len(a.pending) < adminBatch {
		return nil
	}
	return a.flush()
}

func (a *adopter) folder(p store.Path, enclosure string) error {
	err := a.rejoinFolder(p)
	if err == nil {
		err = a.fs.store.ReadDir(p, func(p store.Path, isFolder bool) error { return a.visit(p, isFolder, enclosure) })
	}
	switch {
	case errors.Is(err, syscall.EACCES): // as a disk's own lost+found is
		if a.last && a.Each != nil {
			a.Each(Outcome{Path: p.String(), Unreadable: true})
		} else if a.last {
			a.fs.log.Warn("a folder cannot be read, so its files stay unregistered", "path", p.String(), "error", err)
		}
	case err != nil && !vanished(err):
		return err
	}
	return a.ctx.Err()
}

var errDryRun = errors.New("a dry run")

// step runs an op of the adoption, and in a dry run throws its changes away.
func (a *adopter) step(f func(*op) error) error {
	err := a.fs.run(a.ctx, call{action: "adopt", name: a.start.Path.String(), writes: true, quiet: true}, func(o *op) error {
		err := o.needAdmin()
		if err == nil {
			err = f(o)
		}
		if err == nil && a.DryRun {
			return errDryRun
		}
		return err
	})
	if errors.Is(err, errDryRun) {
		return nil
	}
	return err
}

func (a *adopter) rejoinFolder(p store.Path) error {
	if p == (store.Path{}) {
		return nil
	}
	return a.step(func(o *op) error {
		e, err := o.tx.Stat(p)
		if err == nil && e.Folder {
			_, err = a.rejoin(o, e)
		}
		return err
	})
}

func (a *adopter) rejoin(o *op, e *store.Entry) (bool, error) {
	joined, err := o.tx.RejoinRenamed(e)
	if err != nil || joined || a.OwnerOf != nil || !a.last || !e.ID.IsZero() {
		return joined, err
	}
	return o.tx.Rejoin(e)
}

func (a *adopter) flush() error {
	var outcomes []Outcome
	err := a.step(func(o *op) error {
		outcomes = outcomes[:0]
		owners := map[string]*authz.Subject{}
		for i := range a.pending {
			c := &a.pending[i]
			e, err := o.tx.Stat(c.path)
			if errors.Is(err, syscall.EACCES) || err == nil && (!e.Exists || e.Folder || e.Owner != "") {
				continue
			} else if err != nil {
				return err
			}
			joined, err := a.rejoin(o, e)
			if err == nil && e.Owner == "" && c.owner.ID != "" {
				err = a.register(o, c, e, owners)
			}
			if err != nil {
				return err
			}
			outcomes = append(outcomes, Outcome{
				Path: c.path.String(), Size: e.Size, UID: c.access.UID, Owner: e.Owner, Flags: authz.Flags(e.Flags), Rejoined: joined, Enclosure: c.enclosure,
			})
		}
		return nil
	})
	if err != nil {
		return err
	}
	a.count(outcomes)
	return a.ctx.Err()
}

func (a *adopter) count(outcomes []Outcome) {
	if a.first {
		a.done.Seen += len(a.pending)
	}
	for _, outcome := range outcomes {
		switch {
		case outcome.Owner != "":
			a.done.Adopted++
		case a.last:
			a.done.Unregistered++
		default:
			continue
		}
		if a.Each != nil {
			a.Each(outcome)
		}
	}
	if a.pending = a.pending[:0]; a.Progress != nil {
		a.Progress(a.done)
	}
}

func (a *adopter) register(o *op, c *candidate, e *store.Entry, owners map[string]*authz.Subject) error {
	if owners[c.owner.ID] == nil {
		owners[c.owner.ID] = o.rules.Subject(c.owner, nil)
		if err := remember(o.tx, c.owner); err != nil {
			return err
		}
	}
	kind := o.patterns().Classify(e.Path.Name(), e.Box != "").Kind
	e.Owner, e.Kind = c.owner.ID, uint8(kind)
	if len(e.Details().Labels) == 0 { // an admin may have labelled it already
		o.label(&e.Record)
	}
	switch {
	case !kind.Shareable():
		e.Flags = 0
	case a.Flags != nil:
		e.Flags = uint8(*a.Flags)
	case a.GroupBits:
		e.Flags = uint8(groupFlags(c.access))
	case kind == authz.Document:
		it := o.item(e)
		flags, err := o.defaultFlags(owners[c.owner.ID], e.Path.Parent(), &it)
		if err != nil {
			return err
		}
		e.Flags |= flags
	}
	return o.tx.Save(e)
}

func groupFlags(access store.Access) (flags authz.Flags) {
	if access.GroupRead {
		flags |= authz.View
	}
	if access.GroupWrite {
		flags |= authz.Full
	}
	return flags
}
