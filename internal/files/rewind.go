package files

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/internal/rewind"
	"roledav/internal/slashpath"
	"roledav/store"
)

// A Rewind asks for files to be put back as they were.
type Rewind struct {
	To     time.Time
	By     string // a user's name or id: undo their changes alone
	DryRun bool
	Report func(RewindStep) // called for each step, one at a time
}

// A RewindAction is what a rewind does about one file or folder.
type RewindAction string

// The actions.
const (
	RewindUndelete RewindAction = "undelete"
	RewindMove     RewindAction = "move"
	RewindContent  RewindAction = "content"
	RewindAccess   RewindAction = "access"
	RewindTrash    RewindAction = "trash"
	RewindKept     RewindAction = "kept" // others have changed it since
	RewindFailed   RewindAction = "failed"
)

// A RewindStep is one thing that a rewind did, would do, or could not do.
type RewindStep struct {
	Action RewindAction
	Path   string // from the top of the tree
	Detail string
}

// Rewound sums up a rewind.
type Rewound struct {
	Counts map[RewindAction]int
	Began  time.Time // to go back to this takes the rewind back
	Begins time.Time // of the journal, if that is later than the time asked for
}

// Rewind puts content, names and places at and below a name back as they were. It is
// for admins. What it replaces becomes a version or goes to the trash. After an error it can be run again.
func (fs *Service) Rewind(ctx context.Context, name string, how Rewind) (Rewound, error) {
	r := &rewinder{fs: fs, ctx: ctx, how: how, names: fs.Names(ctx), nodes: map[store.ID]rewind.Node{}, away: map[store.ID]bool{}}
	r.done.Counts = map[RewindAction]int{}
	path, err := r.prepare(name)
	if err != nil {
		return Rewound{}, err
	}
	err = r.carryOut()
	if !how.DryRun {
		detail := "to " + how.To.UTC().Format(time.RFC3339)
		if how.By != "" {
			detail += ", the changes of " + how.By
		}
		for _, action := range slices.Sorted(maps.Keys(r.done.Counts)) {
			detail += fmt.Sprintf("; %s: %d", action, r.done.Counts[action])
		}
		fs.summarize(ctx, Event{Action: "rewind", Path: path.String(), Detail: detail})
	}
	return r.done, err
}

type rewinder struct {
	fs     *Service
	ctx    context.Context
	how    Rewind
	by     string // an id
	plan   *rewind.Plan
	nodes  map[store.ID]rewind.Node
	others map[store.ID]bool // changed by somebody whose changes stay
	busy   map[store.ID]bool // changed while the plan was made, or left alone for another reason
	away   map[store.ID]bool // on a storage that cannot be reached

	mu    sync.Mutex
	names *Names
	done  Rewound
}

func (r *rewinder) prepare(name string) (path store.Path, err error) {
	var top *store.Entry
	err = r.fs.view(r.ctx, "rewind", name, func(o *op) (err error) {
		if err = o.needAdmin(); err == nil {
			path, err = o.resolve(name)
		}
		if err == nil {
			top, err = o.tx.Stat(path)
		}
		return err
	})
	began := r.fs.Now()
	r.done.Began = began
	switch {
	case err != nil:
		return path, err
	case r.how.To.After(began):
		return path, refusal.New(refusal.ErrBadRequest, "%s lies in the future", r.how.To.Format(time.RFC3339))
	case r.how.By != "":
		if r.by, err = r.fs.findKnown(r.ctx, r.how.By); err != nil {
			return path, err
		}
	}
	events, begins, err := r.fs.store.Journal(r.how.To)
	if err != nil {
		return path, err
	}
	if begins.IsZero() { // as it is after an upgrade from format 1
		begins = began
	}
	if begins.After(r.how.To) {
		r.done.Begins = begins
	}
	goals := rewind.Goals(events, r.by)
	r.others = rewind.ChangedByOthers(events, r.by)
	if err := r.lookUpAll(goals, slices.Collect(maps.Keys(goals))...); err != nil {
		return path, err
	}
	within := func(p, folder store.Path) bool {
		return slashpath.Within(r.fs.nameKey(p, p.String()), r.fs.nameKey(p, folder.String())) || p.Within(folder)
	}
	r.plan = rewind.New(goals, r.others, path, top.ID, within, func(id store.ID) rewind.Node {
		if _, known := r.nodes[id]; !known && err == nil {
			err = r.lookUpAll(goals, id)
		}
		return r.nodes[id]
	})
	if err != nil {
		return path, err
	}
	if !top.Exists && len(r.plan.Tasks)+len(r.plan.Above) == 0 {
		return path, refusal.ErrNotFound
	}
	return path, r.findBusy(events, began.Add(-time.Minute))
}

// lookUpAll finds some files and folders, the folders that their goals name, and all above those.
func (r *rewinder) lookUpAll(goals map[store.ID]*rewind.Goal, ids ...store.ID) error {
	var pending []store.ID
	want := func(id store.ID) {
		if _, known := r.nodes[id]; !known && !id.IsZero() {
			r.nodes[id], pending = rewind.Node{}, append(pending, id)
		}
	}
	for _, id := range ids {
		if want(id); goals[id] != nil && goals[id].Place != nil {
			want(goals[id].Place.Parent)
		}
	}
	for len(pending) > 0 {
		batch := pending[:min(len(pending), 16)] // more would claim whole folders
		pending = pending[len(batch):]
		found, away := make([]rewind.Node, len(batch)), make([]bool, len(batch))
		err := r.fs.view(r.ctx, "rewind", "", func(o *op) (err error) {
			for i := 0; i < len(batch) && err == nil; i++ {
				found[i], err = o.rewindNode(batch[i], goals[batch[i]])
				if away[i] = errors.Is(err, store.ErrUnavailable); away[i] {
					p, _ := o.tx.PathOf(batch[i])
					found[i], err = rewind.Node{Exists: true, Alone: true, Path: p}, nil // no way leads through it
				}
			}
			return cmp.Or(err, r.ctx.Err())
		})
		if err != nil {
			return err
		}
		for i, id := range batch {
			if r.nodes[id] = found[i]; away[i] {
				r.away[id] = true
			}
			want(found[i].Parent)
		}
	}
	return nil
}

func (o *op) rewindNode(id store.ID, g *rewind.Goal) (rewind.Node, error) {
	e, err := o.tx.Locate(id)
	if err != nil {
		return rewind.Node{}, err
	}
	if !e.Exists {
		return rewind.Node{Temporary: g != nil && g.Record != nil && (g.Folder || !worthKeeping(&store.Entry{Record: recordOf(g)}))}, nil
	}
	folder, err := o.tx.Stat(e.Path.Parent())
	if err != nil {
		return rewind.Node{}, err
	}
	n := rewind.Node{Exists: true, Path: place(e), Parent: folder.ID, Name: e.Path.Name(), Deleted: e.Deletion != nil, ETag: e.ETag()}
	if n.Alone = n.Deleted && folder.Deletion == nil; n.Alone {
		n.Parent = store.ID{}
	}
	n.Temporary = isClutter(e) || isBox(e)
	return n, nil
}

// recordOf returns the record that a destroyed file had.
func recordOf(g *rewind.Goal) store.Record {
	r := store.Record{ID: g.ID, Owner: g.Record.Owner, Flags: g.Record.Flags, Kind: g.Record.Kind}
	if g.Record.Details != nil {
		*r.Edit() = *g.Record.Details
	}
	return r
}

// findBusy reads the end of the journal again. What has changed since it was first
// read may have been looked up in a state that the goals know nothing of.
func (r *rewinder) findBusy(known []store.Event, since time.Time) error {
	if r.how.To.After(since) {
		since = r.how.To
	}
	recent, _, err := r.fs.store.Journal(since)
	counts := map[store.ID]int{}
	for i := len(known) - 1; i >= 0 && known[i].At.After(since); i-- {
		counts[known[i].ID]++
	}
	r.busy = map[store.ID]bool{}
	for i := range recent {
		id := recent[i].ID
		if counts[id]--; counts[id] < 0 {
			r.busy[id] = true
		}
	}
	return err
}

var (
	errRewindBusy = refusal.New(refusal.ErrConflict, "it was changed while the rewind ran; run the rewind again")
	errRewindAway = refusal.New(refusal.ErrConflict, "a storage that it needs cannot be reached; run the rewind again when that is back")
)

// rewindWorkers is how many steps share their commits, where the order does not matter.
const rewindWorkers = 8

func (r *rewinder) carryOut() error {
	for _, folder := range r.plan.Above {
		r.report(RewindFailed, folder, "this folder above the path was moved or deleted; rewind it instead")
	}
	tasks := slices.DeleteFunc(slices.Clone(r.plan.Tasks), func(t *rewind.Task) bool {
		switch {
		case r.away[t.ID] || t.Place != nil && r.away[t.Place.Parent]:
			r.report(RewindFailed, r.shownAs(t), errRewindAway.Error())
		case r.busy[t.ID]:
			r.report(RewindFailed, t.Now.Path, errRewindBusy.Error())
		default:
			return false
		}
		r.busy[t.ID] = true
		delete(r.plan.ByID, t.ID)
		return true
	})
	// Copies come before restored versions, which are versions no longer.
	for _, phase := range []struct {
		step    func(*rewind.Task) error
		workers int
	}{{r.putInPlace, 1}, {r.copyContent, 1}, {r.restoreVersion, rewindWorkers}, {r.restoreAccess, rewindWorkers}, {r.trash, 1}, {r.nameOthers, 1}} {
		group, stopped := errgroup.WithContext(r.ctx)
		group.SetLimit(phase.workers)
		for i := 0; i < len(tasks) && stopped.Err() == nil; i++ {
			group.Go(func() error { return r.attempt(tasks[i], phase.step) })
		}
		if err := cmp.Or(group.Wait(), r.ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// attempt reports what concerns one file alone, and returns an error that would meet all.
func (r *rewinder) attempt(t *rewind.Task, step func(*rewind.Task) error) error {
	err := step(t)
	if err == nil {
		return nil
	}
	if refusal.ServerFault(err) {
		return err
	}
	_, text := refusal.Status(err)
	r.report(RewindFailed, r.shownAs(t), text)
	return nil
}

func (r *rewinder) shownAs(t *rewind.Task) store.Path {
	switch {
	case t.Placed:
		return t.To
	case t.Place != nil:
		return t.Place.Path
	}
	return t.Now.Path
}

func (r *rewinder) report(action RewindAction, p store.Path, detail string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.done.Counts[action]++; r.how.Report != nil {
		r.how.Report(RewindStep{action, p.String(), detail})
	}
}

func (r *rewinder) nameOthers(t *rewind.Task) error {
	if t.Others == nil || !t.Now.Exists {
		return nil
	}
	names := make([]string, len(t.Others))
	for i, id := range t.Others {
		names[i] = r.names.Person(id).Name
	}
	r.report(RewindKept, r.shownAs(t), "changed afterwards by "+strings.Join(names, ", "))
	return nil
}

// on runs one step on a file or folder, wherever it is. In a dry run f must change nothing.
func (r *rewinder) on(id store.ID, f func(*op, *store.Entry) error) error {
	return r.fs.run(r.ctx, call{action: "rewind", writes: !r.how.DryRun, quiet: true}, func(o *op) error {
		if err := o.needAdmin(); err != nil {
			return err
		}
		o.tx.SetAuthor(store.Author{ID: o.user.ID, Undoes: cmp.Or(r.by, rewind.Everybody), NoQuota: true})
		e, err := o.tx.Locate(id)
		if err == nil && e.Exists {
			o.concerns(e)
			e, err = o.tx.Reserve(e.Path)
		}
		if err == nil {
			err = f(o, e)
		}
		if errors.Is(err, store.ErrUnavailable) { // if it is the records that are away, the transaction fails all the same
			return errRewindAway
		}
		return err
	})
}

func (r *rewinder) restoreAccess(t *rewind.Task) error {
	if t.Access == nil && t.Link == nil || !t.Placed {
		return nil
	}
	var said []string
	err := r.on(t.ID, func(o *op, e *store.Entry) error {
		was := t.Access
		if said = nil; !e.Exists || e.Folder {
			return nil
		}
		if was != nil && e.Owner != was.Owner {
			said = append(said, "owner")
			if t.Link == nil {
				if ended, err := o.linkHasEnded(e); err != nil {
					return err
				} else if ended {
					e.Edit().Link, said = string(authz.Private), append(said, "link: private")
				}
			}
			e.Owner = was.Owner
		}
		if was != nil && !t.OwnerOnly && e.Flags != was.Flags {
			e.Flags, said = was.Flags, append(said, "flags: "+cmp.Or(authz.Flags(was.Flags).String(), "none"))
		}
		if t.Link != nil && e.Details().Link != *t.Link {
			e.Edit().Link, said = *t.Link, append(said, "link: "+cmp.Or(*t.Link, "unset"))
		}
		if said == nil || r.how.DryRun {
			return nil
		}
		o.doubtShares(e)
		return cmp.Or(o.tx.Save(e), o.endAttachments(e), o.note(e, "rewind", strings.Join(said, "; ")))
	})
	if err == nil && said != nil {
		r.report(RewindAccess, t.To, strings.Join(said, "; "))
	}
	return err
}
