package files

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"

	"roledav/authz"
	"roledav/internal/archive"
	"roledav/internal/refusal"
	"roledav/store"
)

// Unzipped counts what [Service.Unzip] has made.
type Unzipped struct{ Files, Folders int }

// A zipEntry is an entry on its way into the tree.
type zipEntry struct {
	archive.Entry
	staged *store.Staged
}

// Unzip unpacks a zip into the folder to, which it makes if need be; with none, beside
// the zip. Each file is judged like an upload, and nothing is overwritten. All of it
// is checked, staged, and checked again in the one step that publishes it, so it
// arrives whole or not at all. Encoding is that of its names, or empty: see [archive.Options].
func (fs *Service) Unzip(ctx context.Context, name, to, encoding string) (Unzipped, error) {
	c := call{action: "unzip", name: name, quiet: true}
	var source *store.Entry
	opts := archive.Options{Encoding: encoding}
	err := fs.run(ctx, c, func(o *op) (err error) {
		if source, err = o.zipFile(name); err == nil {
			folder, _ := o.resolve(cmp.Or(to, name)) // the plan says what is wrong with it
			opts.IgnoreCase = fs.ignoresCase(folder)
		}
		return err
	})
	if err != nil {
		return Unzipped{}, err
	}
	if to == "" {
		to = source.Path.Parent().String()
	}
	var made Unzipped
	err = fs.withContent(source, func(file *os.File) error {
		packed, err := archive.Read(file, source.Size, opts)
		if err != nil {
			return err
		}
		entries := make([]zipEntry, len(packed))
		for i := range packed {
			entries[i].Entry = packed[i]
		}
		defer func() {
			for _, z := range entries {
				if z.staged != nil {
					z.staged.Discard()
				}
			}
		}()
		var targets []*target
		plan := func(o *op) (err error) {
			if _, err = o.zipFile(name); err == nil {
				targets, err = o.planUnzip(entries, to)
			}
			return err
		}
		if err := fs.run(ctx, c, plan); err != nil {
			return err
		}
		if err := fs.stageEntries(ctx, entries, targets); err != nil {
			return err
		}
		return fs.update(ctx, c.action, name, func(o *op) (err error) {
			if err = plan(o); err == nil {
				made, err = o.publishEntries(entries, targets)
			}
			return err
		})
	})
	if err != nil {
		return Unzipped{}, err
	}
	return made, nil
}

func (o *op) zipFile(name string) (*store.Entry, error) {
	e, err := o.find(name)
	if err != nil {
		return nil, err
	}
	if e.Folder {
		return nil, o.onlyFiles(e, "can be unzipped")
	}
	return e, o.need(authz.FileUnzip, e)
}

// planUnzip returns a checked target for each entry; nil for a folder that is there already.
func (o *op) planUnzip(entries []zipEntry, to string) ([]*target, error) {
	allowed, targets := o.decision, make([]*target, len(entries))
	planned := map[string]*store.Entry{} // the folders that do not exist yet
	var arriving []delta
	for i := range entries {
		z := &entries[i]
		t, err := o.zipTarget(z, to, planned)
		if err == nil && i == 0 {
			o.event.To = t.path.String()
		}
		if err == nil && (!z.Folder() || !t.occupant.Folder || !o.shown(t)) {
			arriving = o.addArriving(arriving, t.path, z.Size())
			if targets[i], err = t, o.checkEntry(z, t, arriving); z.Folder() {
				planned[z.Name] = &store.Entry{Path: t.path, Exists: true, Folder: true, Box: t.folder.Box}
			}
		}
		if err != nil && i > 0 {
			return nil, fmt.Errorf("nothing was unpacked: %q: %w", z.Name, err)
		} else if err != nil {
			return nil, err
		}
	}
	o.decision = allowed
	return targets, nil
}

func (o *op) zipTarget(z *zipEntry, to string, planned map[string]*store.Entry) (*target, error) {
	folder := planned[path.Dir(z.Name)]
	if folder == nil {
		t, err := o.target(to + "/" + strings.TrimPrefix(z.Name+"/", "./"))
		if err == nil && !o.shown(t) && o.outOfSight(t) {
			err = refusal.ErrNotFound
		}
		return t, err
	}
	p, err := folder.Path.Join(path.Base(z.Name))
	if err == nil {
		p, err = o.spellNew(p)
	}
	return &target{path: p, occupant: &store.Entry{Path: p}, folder: folder}, err
}

// addArriving adds a file's bytes to those that arrive in the same innermost root, which count towards the same quotas.
func (o *op) addArriving(arriving []delta, p store.Path, size int64) []delta {
	root := func(p store.Path) string { return o.rules.Innermost(composed(p.String())).Path }
	if i := slices.IndexFunc(arriving, func(d delta) bool { return root(d.at) == root(p) }); i >= 0 {
		arriving[i].bytes += size
		return arriving
	}
	return append(arriving, delta{at: p, owner: o.user.ID, bytes: size})
}

// checkEntry judges an entry by the plain rule. No save is going on, so its exemption does not apply.
func (o *op) checkEntry(z *zipEntry, t *target, arriving []delta) error {
	q := &authz.Request{Permission: authz.FolderAdd, Item: o.newItem(t.folder, t.path, z.Folder(), z.Size())}
	if !z.Folder() {
		usage, err := o.usage(t.path, arriving...)
		if err != nil {
			return err
		}
		q.Permission, q.Usage = authz.FileAdd, usage
		t.kind = o.classify(t).Kind
	}
	if err := o.checkFolder(t, q.Permission); err != nil {
		return err
	}
	if err := o.allow(o.who.Decide(q)); err != nil {
		return err
	}
	if o.shown(t) {
		return refusal.New(refusal.ErrConflict, "that name exists already, and unzipping overwrites nothing")
	}
	if err := o.checkFree(t); err != nil {
		return err
	}
	return o.unlocked(t.path, onEntry, false)
}

func (fs *Service) stageEntries(ctx context.Context, entries []zipEntry, targets []*target) (err error) {
	buf := copyBuffers.Get().(*[64 << 10]byte)
	defer copyBuffers.Put(buf)
	for i := 0; i < len(entries) && err == nil; i++ {
		z := &entries[i]
		if z.Folder() {
			continue
		}
		if z.staged, err = fs.store.Stage(targets[i].path); err == nil {
			err = z.Unpack(ctx, z.staged, buf[:])
		}
		if err == nil {
			err = z.staged.Finish(z.Modified())
		}
	}
	return err
}

func (o *op) publishEntries(entries []zipEntry, targets []*target) (made Unzipped, err error) {
	for i := 0; i < len(entries) && err == nil; i++ {
		switch t := targets[i]; {
		case t == nil:
		case !entries[i].Folder():
			made.Files++
			_, err = o.fill(t, content{staged: entries[i].staged})
		default:
			made.Folders++
			if err = o.evict(t); err == nil {
				_, err = o.tx.Mkdir(t.path, store.Record{})
			}
		}
	}
	o.event.Detail = english.Plural(made.Files, "file", "") + ", " + english.Plural(made.Folders, "folder", "")
	return made, err
}
