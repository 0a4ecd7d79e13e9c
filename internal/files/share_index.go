package files

import (
	"errors"
	"slices"

	"roledav/authz"
	"roledav/internal/saving"
	"roledav/internal/slashpath"
	"roledav/store"
)

// A shareIndex is one user's shares as the rule asks for them, within one op. It reads
// nothing until then, and finds where they lie only for one who is outside a domain.
type shareIndex struct {
	o       *op // nil once all has been read: see [op.detachedSubject]
	user    string
	own     *authz.Subject
	inTrash bool

	loaded  bool
	now     int64    // in Unix milliseconds
	inboxes []*inbox // the user's and their roles'
	checked map[store.ID][]*authz.Share
	above   map[string][]*authz.Share

	paths  []string // in order; nil until they are found
	byPath map[string]store.ID
	items  map[string]*authz.Item
	away   map[store.ID]bool
}

// subject prepares decisions for a user, with what has been shared with them. They last as long as the op.
func (o *op) subject(user authz.User, inTrash bool) (*authz.Subject, error) {
	own, err := o.ownRights(user, inTrash)
	if err != nil || o.rules.Config().Sharing.People == "" {
		return own, err
	}
	return own.WithShares(&shareIndex{o: o, user: user.ID, own: own, inTrash: inTrash}), nil
}

// detachedSubject is like subject, for decisions that are made after the op. It reads all of the user's shares now.
func (o *op) detachedSubject(user authz.User) (*authz.Subject, error) {
	own, err := o.ownRights(user, false)
	if err != nil || o.rules.Config().Sharing.People == "" {
		return own, err
	}
	x := &shareIndex{o: o, user: user.ID, own: own}
	for _, path := range x.Below("") {
		if it := x.At(path); it != nil {
			x.On(*it)
		}
	}
	x.o = nil
	return own.WithShares(x), nil
}

// hasAwayShare reports whether what is at a path, or a folder above it, is shared with the user and on a storage that is away.
func (o *op) hasAwayShare(path string) bool {
	if o.visit != nil || o.rules.Config().Sharing.People != authz.Anyone {
		return false // no share reaches beyond the folders that they see anyway
	}
	x := &shareIndex{o: o, user: o.user.ID, own: o.who}
	return slices.ContainsFunc(x.Below(""), func(shared string) bool { return slashpath.Within(path, shared) && x.Away(shared) })
}

func (x *shareIndex) load() {
	if x.loaded {
		return
	}
	x.loaded = true
	recipients := []string{toUser(x.user)}
	for _, role := range x.own.Roles() {
		recipients = append(recipients, toRole(role))
	}
	for _, recipient := range recipients {
		if in, err := x.o.inbox(recipient); x.o.succeeded(err) && in != nil {
			x.inboxes = append(x.inboxes, in)
		}
	}
	if x.inboxes != nil {
		x.now, x.checked, x.above = x.o.now().UnixMilli(), map[store.ID][]*authz.Share{}, map[string][]*authz.Share{}
	}
}

// counts leaves out what has expired, and what the user has shared with a role of their own.
func (x *shareIndex) counts(r *received) bool {
	return (r.ends == 0 || x.now < r.ends) && r.maker != x.user
}

// each calls visit with every share that counts.
func (x *shareIndex) each(visit func(target store.ID, r *received)) {
	x.load()
	for _, in := range x.inboxes {
		for target, first := range in.byTarget {
			for r := first; r != nil; r = r.next {
				if x.counts(r) {
					visit(target, r)
				}
			}
		}
	}
}

// On implements [authz.Shares].
func (x *shareIndex) On(it authz.Item) []*authz.Share {
	if x.load(); x.inboxes == nil {
		return nil
	}
	if it.Folder {
		return x.onFolder(it.Path)
	}
	own, above := x.onTarget(it.ID, &it), x.onFolder(slashpath.Parent(it.Path))
	if len(above) == 0 {
		return own
	}
	if x.inTrash {
		above = x.sinceDeletion(it.ID, above)
	}
	if len(own) == 0 {
		return above
	}
	return slices.Concat(own, above)
}

// onTarget returns the shares of one file or folder whose makers may still share it.
func (x *shareIndex) onTarget(id store.ID, it *authz.Item) (inForce []*authz.Share) {
	if !slices.ContainsFunc(x.inboxes, func(in *inbox) bool { return in.byTarget[id] != nil }) {
		return nil
	}
	inForce, known := x.checked[id]
	if known || x.o == nil {
		return inForce
	}
	plain := *it
	plain.Box = "" // a save may have set it aside
	for _, in := range x.inboxes {
		for r := in.byTarget[id]; r != nil; r = r.next {
			if !x.counts(r) {
				continue
			}
			switch maker := x.o.maker(r.maker); {
			case maker == nil:
			case maker.Offers(authz.ShareInvite, &plain).Allowed():
				inForce = append(inForce, &authz.Share{ID: r.id, Folder: r.folder, Level: r.level, Maker: maker})
			default:
				x.o.makers.doubts = append(x.o.makers.doubts, r.id)
			}
		}
	}
	x.checked[id] = inForce
	return inForce
}

// onFolder returns the shares of a folder and of those above it.
func (x *shareIndex) onFolder(path string) []*authz.Share {
	if path == "" || !slices.ContainsFunc(x.inboxes, func(in *inbox) bool { return in.folders }) {
		return nil
	}
	found, known := x.above[path]
	if known {
		return found
	}
	found = x.onFolder(slashpath.Parent(path))
	if x.o == nil {
		return found
	}
	if p, err := store.ParsePath(path); err == nil {
		if e, err := x.o.tx.Stat(x.o.spelled(p)); x.o.succeeded(unlessAway(err)) && err == nil && e.Folder {
			found = slices.Concat(x.onTarget(e.ID, &authz.Item{Path: path, Folder: true}), found)
		}
	}
	x.above[path] = found
	return found
}

// sinceDeletion leaves out the shares of a folder that were made after a file was deleted from it.
func (x *shareIndex) sinceDeletion(file store.ID, above []*authz.Share) []*authz.Share {
	e, err := x.o.tx.Locate(file)
	if !x.o.succeeded(err) {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(above), func(share *authz.Share) bool {
		rows, err := x.o.rowsOf([]string{share.ID})
		return !x.o.succeeded(err) || len(rows) == 0 || e.Deletion != nil && e.Deletion.At.Before(rows[0].Created)
	})
}

// Below implements [authz.Shares].
func (x *shareIndex) Below(folder string) []string {
	if x.load(); x.paths == nil && x.inboxes != nil {
		x.findPaths()
	}
	if folder == "" {
		return x.paths
	}
	from, _ := slices.BinarySearch(x.paths, folder+"/")
	to, _ := slices.BinarySearch(x.paths, folder+"0") // what follows the slash
	return x.paths[from:to]
}

func (x *shareIndex) findPaths() {
	targets := map[store.ID]bool{}
	x.each(func(target store.ID, _ *received) { targets[target] = true })
	x.paths, x.byPath, x.items = make([]string, 0, len(targets)), make(map[string]store.ID, len(targets)), map[string]*authz.Item{}
	x.away = map[store.ID]bool{}
	for id := range targets {
		p, found := x.o.tx.PathOf(id)
		if !found {
			continue
		}
		_, inTrash := store.ParsePath(p.String())
		if inTrash != nil || saving.IsBox(p.Parent().Name()) {
			e := x.present(id)
			if e == nil {
				continue
			}
			p = place(e)
		}
		path := composed(p.String())
		if _, taken := x.byPath[path]; !taken {
			x.paths = append(x.paths, path)
		} else if inTrash != nil {
			continue
		}
		x.byPath[path] = id
	}
	slices.Sort(x.paths)
}

// present returns what is shared, or nil if it has gone. A file that the user has only just
// deleted still counts, because some programs save by deleting a file and making another.
func (x *shareIndex) present(id store.ID) *store.Entry {
	e, err := x.o.tx.Locate(id)
	if errors.Is(err, store.ErrUnavailable) { // the other storages go on
		x.away[id] = x.makerSeesFolder(id)
		return nil
	}
	if !x.o.succeeded(err) || !e.Exists {
		return nil
	}
	if d := e.Deletion; d != nil && (e.Folder || d.By != x.user || x.o.start().Sub(d.At) > saving.Longest) {
		return nil
	}
	return e
}

// makerSeesFolder reports whether one who has shared a file or folder with the user still sees the folder that holds it.
func (x *shareIndex) makerSeesFolder(id store.ID) bool {
	p, _ := x.o.tx.PathOf(id)
	folder := &authz.Item{Path: composed(p.Parent().String()), Folder: true}
	for _, in := range x.inboxes {
		for r := in.byTarget[id]; r != nil; r = r.next {
			if maker := x.o.maker(r.maker); x.counts(r) && maker != nil && maker.Enters() && maker.Sees(folder) {
				return true
			}
		}
	}
	return false
}

// Away implements [authz.Shares].
func (x *shareIndex) Away(path string) bool { return x.At(path) == nil && x.away[x.byPath[path]] }

// At implements [authz.Shares].
func (x *shareIndex) At(path string) *authz.Item {
	it, known := x.items[path]
	if !known && x.o != nil {
		if e := x.present(x.byPath[path]); e != nil {
			it = new(x.o.linked(e))
		}
		x.items[path] = it
	}
	return it
}
