package files

import (
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"time"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// A copy is checked, then staged while it holds nobody up, then checked again in
// the step that publishes it. If the source has changed by then, it starts over.
var errSourceChanged = refusal.New(refusal.ErrConflict, "the source keeps changing while it is being copied")

// A copyPlan is what the checks found.
type copyPlan struct {
	source *store.Entry
	target *target
	below  []store.Entry // what the user may copy of a folder
}

// Copy copies a file, or what the user may read of a folder, and reports whether the destination is new.
func (fs *Service) Copy(ctx context.Context, x FromTo) (created bool, err error) {
	began := fs.store.Now()
	for range 4 {
		if created, err = fs.copyOnce(ctx, x, began); !errors.Is(err, errSourceChanged) {
			break
		}
	}
	if err != nil {
		fs.afterFailure(ctx, call{name: x.To, began: began}, false, err)
	}
	return created, err
}

func (fs *Service) copyOnce(ctx context.Context, x FromTo, began time.Time) (created bool, err error) {
	var first *copyPlan
	var records []store.Record
	c := call{action: "copy", name: x.From, cond: x.Cond, began: began, quiet: true}
	err = fs.run(ctx, c, func(o *op) (err error) {
		if first, err = o.planCopy(x); err == nil {
			records, err = o.copyRecords(first)
		}
		return err
	})
	if err != nil {
		return false, err
	}
	staged, err := fs.stageCopy(ctx, first, records)
	if staged != nil {
		defer staged.Discard()
	}
	if err != nil {
		return false, err
	}
	c.writes, c.quiet = true, false
	err = fs.run(ctx, c, func(o *op) error {
		plan, err := o.planCopy(x)
		if err != nil {
			return err
		}
		if !plan.same(first) {
			return errSourceChanged
		}
		created = !o.shown(plan.target)
		return o.publishCopy(plan, staged)
	})
	return created, err
}

func (o *op) planCopy(x FromTo) (*copyPlan, error) {
	source, err := o.find(x.From)
	if err != nil {
		return nil, err
	}
	p := either(source, authz.FileCopy, authz.FolderCopy)
	if err := o.need(p, source); err != nil {
		return nil, err
	}
	t, err := o.destination(source, x)
	if err != nil {
		return nil, err
	}
	plan := &copyPlan{source: source, target: t}
	if !o.shown(t) {
		if err := o.checkFolder(t, either(source, authz.FileAdd, authz.FolderAdd)); err != nil {
			return nil, err
		}
	}
	to := o.newItem(t.folder, t.path, source.Folder, source.Size)
	q, err := o.request(p, source)
	if err != nil {
		return nil, err
	}
	if q.To = &to; source.Folder && !x.Shallow {
		if plan.below, err = o.readable(source); err != nil {
			return nil, err
		}
		q.Inside = make([]authz.Item, len(plan.below))
		for i, e := range plan.below {
			q.Inside[i] = o.newItem(t.folder, e.Path, e.Folder, e.Size)
		}
	}
	fileOntoFile := !source.Folder && (!t.occupant.Folder || !o.shown(t))
	if !fileOntoFile {
		if q.Usage, err = o.usage(t.path, shifting(append(slices.Clip(q.Inside), to), nil, t.path)...); err != nil {
			return nil, err
		}
	}
	// A copy to a scratch name is how some programs begin a save, and checkFile judges that.
	if !fileOntoFile || o.classify(t).Kind == authz.Document && !o.classify(t).OrScratch && t.reserved == nil || !o.sees(source) {
		err = o.allow(o.who.Decide(q))
	}
	reach := onTree
	switch {
	case err != nil:
	case fileOntoFile:
		if err = o.checkFile(t, source.Size, nil); t.replaces == t.occupant {
			reach = onItself
		}
	default:
		if err = o.checkOverwrite(t); err == nil {
			err = o.checkFree(t)
		}
	}
	if err == nil {
		err = o.checkPreconditions(source)
	}
	if err == nil {
		err = o.unlocked(t.path, reach, false)
	}
	return plan, err
}

// readable returns what the user may read below a folder, each folder before what
// it holds, without what programs leave lying around.
func (o *op) readable(folder *store.Entry) ([]store.Entry, error) {
	all := []store.Entry{*folder}
	for i := 0; i < len(all); i++ {
		if dir := &all[i]; dir.Folder {
			entries, err := o.children(dir)
			if err != nil && !errors.Is(err, refusal.ErrDenied) {
				return nil, err
			}
			for _, e := range entries {
				if kindOf(&e).Ordinary() && !isBox(&e) {
					all = append(all, e)
				}
			}
		}
	}
	return all[1:], nil
}

func (p *copyPlan) same(other *copyPlan) bool {
	if !sameFile(p.source, other.source) || p.target.path != other.target.path || len(p.below) != len(other.below) {
		return false
	}
	for i := range p.below {
		if !sameFile(&p.below[i], &other.below[i]) {
			return false
		}
	}
	return true
}

func sameFile(a, b *store.Entry) bool {
	return a.Path == b.Path && a.Folder == b.Folder &&
		(a.Folder || a.ID == b.ID && a.Owner == b.Owner && a.Flags == b.Flags && a.ETag() == b.ETag())
}

func (p *copyPlan) relative(e *store.Entry) (store.Path, error) {
	return store.ParsePath(e.Path.String()[len(p.source.Path.String()):])
}

// copyRecords returns the records for the files of a copied folder. An admin's copy keeps owners and flags.
func (o *op) copyRecords(plan *copyPlan) ([]store.Record, error) {
	records := make([]store.Record, len(plan.below))
	_, admin := o.who.Roots() // by key too: this is a right on files, not administration
	for i := range plan.below {
		e := &plan.below[i]
		if e.Folder {
			continue
		}
		r := store.Record{Owner: e.Owner, Flags: e.Flags, Kind: e.Kind}
		if !admin {
			it := o.newItem(plan.target.folder, e.Path, false, e.Size)
			it.Path = composed(plan.target.path.String() + e.Path.String()[len(plan.source.Path.String()):])
			flags, err := o.defaultFlags(o.who, plan.target.folder.Path, &it)
			if err != nil {
				return nil, err
			}
			r.Owner, r.Flags = o.user.ID, flags
		}
		o.label(&r)
		records[i] = copyRecord(r, e)
	}
	return records, nil
}

func (fs *Service) stageCopy(ctx context.Context, plan *copyPlan, records []store.Record) (*store.Staged, error) {
	if !plan.source.Folder {
		staged, err := fs.store.Stage(plan.target.path)
		if err != nil {
			return nil, err
		}
		return staged, fs.withContent(plan.source, func(content *os.File) error {
			if _, err := io.Copy(staged, content); err != nil {
				return err
			}
			return staged.Finish(plan.source.Modified)
		})
	}
	staged, err := fs.store.StageFolder(plan.target.path)
	for i := 0; i < len(plan.below) && err == nil; i++ {
		e := &plan.below[i]
		var rel store.Path
		if rel, err = plan.relative(e); err == nil {
			_, err = plan.target.path.Join(rel.String())
		}
		switch {
		case err != nil:
		case ctx.Err() != nil:
			err = ctx.Err()
		case e.Folder:
			err = staged.Add(rel, nil, time.Time{}, records[i])
		default:
			err = fs.withContent(e, func(content *os.File) error { return staged.Add(rel, content, e.Modified, records[i]) })
		}
	}
	if err == nil {
		err = staged.Finish(time.Time{})
	}
	return staged, err
}

// withContent opens a file that an earlier op let the user read, if it is still that very file.
func (fs *Service) withContent(e *store.Entry, use func(*os.File) error) error {
	var content *os.File
	err := fs.store.View(func(tx *store.Tx) error {
		now, err := tx.Stat(e.Path)
		if err != nil {
			return err
		}
		if !now.Exists || !sameFile(now, e) {
			return errSourceChanged
		}
		content, err = tx.Open(now)
		return err
	})
	if err != nil {
		return err
	}
	defer content.Close()
	return use(content)
}

func (o *op) publishCopy(plan *copyPlan, staged *store.Staged) (err error) {
	var e *store.Entry
	if !plan.source.Folder {
		e, err = o.fill(plan.target, content{staged: staged, copyOf: plan.source})
	} else if err = o.evict(plan.target); err == nil {
		e, err = o.tx.Create(plan.target.path, staged, store.Record{})
	}
	if err == nil {
		err = o.copyProps(plan.source, e)
	}
	for i := 0; i < len(plan.below) && err == nil; i++ {
		err = o.copyProps(&plan.below[i], &staged.Created()[i])
	}
	return err
}

func (o *op) copyProps(from, to *store.Entry) error {
	props, err := o.props(from)
	if err != nil {
		return err
	}
	return o.setProps(to, props)
}
