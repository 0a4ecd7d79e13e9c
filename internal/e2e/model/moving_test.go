package model

import (
	"net/http"
	"path"
	"slices"
)

// someDestination favours what people do: a new name in the same folder, or the same name in another.
func (r *run) someDestination(a *actor, from item) string {
	name := r.marker("dir")
	if path.Ext(from.place) != "" {
		if name = r.marker("file") + path.Ext(from.place); r.chance(15) {
			name = r.fileName()
		}
	}
	switch r.oneOf("beside elsewhere elsewhere renamed onto") {
	case "beside":
		return path.Join(dir(from.place), name)
	case "elsewhere":
		return r.somePlace(a, path.Base(from.place))
	case "renamed":
		return r.somePlace(a, name)
	}
	if path.Ext(from.place) == "" {
		return r.someFolder(a, "folder.write").place
	}
	return r.someFile(a, "file.write").place
}

// A transfer is a COPY or a MOVE.
type transfer struct {
	from, to item // to has a node if it replaces a file
	headers  []string
	*verdict
}

// someTransfer settles what COPY and MOVE have in common. It returns nil if the ends are not worth a request.
func (r *run) someTransfer(a *actor, verb string) *transfer {
	from := r.someItem(a, verb)
	to := r.someDestination(a, from)
	t := &transfer{from: from, to: item{place: to}, verdict: r.find(a, from.place, http.StatusCreated)}
	if dir(to) == "" || r.fixed(to) || unspecified(a, from) || unspecified(a, item{to, r.at(to)}) || len(r.everything()) > 60 && verb == "copy" {
		return nil
	}
	r.touch(from.place, to)
	t.refuseIf(within(to, from.place) || within(from.place, to), http.StatusForbidden, http.StatusConflict)
	if !r.seesAt(a, to) {
		r.vacant(t.verdict, a, to)
		return t
	}
	t.to.node, t.success = r.at(to), []int{http.StatusNoContent}
	if t.to.isFolder() || r.sees(a, from) && from.isFolder() || r.chance(15) {
		t.headers = []string{"Overwrite: F"}
		t.refuseIf(true, http.StatusPreconditionFailed, http.StatusForbidden)
	} else {
		t.needEither(r.mayStore(a, t.to, "file.write"), r.may(a, t.to, "file.write"))
	}
	return t
}

func (r *run) copy(a *actor) {
	t := r.someTransfer(a, "copy")
	if t == nil {
		return
	}
	var made []item
	switch {
	case !r.sees(a, t.from):
	case t.to.node != nil:
		may := r.may(a, t.from, t.from.kind()+".copy")
		t.needEither(may && r.mayStore(a, r.newFile(a, t.to.place, ""), "file.copy", "file.add"), may)
	default:
		t.need(r.may(a, t.from, t.from.kind()+".copy"))
		for _, it := range r.shown(a, t.from.node) {
			made = append(made, r.copyOf(t, a, it))
		}
		if t.from.isFolder() {
			t.needEither(r.oneRoleTakes(a, made), true)
		}
	}
	headers := slices.Concat(t.headers, r.unlocking(t.verdict, a, r.locksOn(t.to.place)))
	if r.ask(a, r.davTo("COPY", t.from.place, t.to.place, headers...), t.verdict) == nil {
		return
	}
	if t.to.node != nil {
		t.to.write(t.from.content)
		t.to.note = t.from.note
		if t.from.content == "" {
			r.advance(pause) // or a refused upload would bring the old content back
		}
	}
	for _, it := range made {
		r.insert(it.place, it.node)
	}
}

// oneRoleTakes reports whether a folder's copy needs no second role at its destination.
func (w *world) oneRoleTakes(a *actor, made []item) bool {
	return a.user == admin || homeOf(made[0].place) != "" || slices.ContainsFunc(w.rolesOf(a.user), func(r *role) bool {
		return w.passes(r, a.user, "folder.copy", made[0], "") && every(made, func(it item) bool {
			return w.passes(r, a.user, addition(it), it, "") && (it.isFolder() || r.takes(it.place))
		})
	})
}

// copyOf returns the copy of one item of a transfer, and adds what it takes to the verdict.
func (r *run) copyOf(t *transfer, a *actor, it item) item {
	place, permission := t.to.place+it.place[len(t.from.place):], it.kind()+".copy"
	made, may := item{place, newFolder()}, r.may
	if !it.isFolder() {
		made, may = r.newFile(a, place, it.content), r.mayStore
		made.flags, made.note, made.title = common(made.flags, it.flags), it.note, it.title
		made.former = []string{it.title}
		if a.user == admin && t.from.isFolder() {
			made.owner, made.flags = it.owner, it.flags
		}
	}
	strict := r.may(a, it, permission) && may(a, made, permission, addition(made))
	if it.node == t.from.node {
		t.needEither(strict, r.may(a, made, permission) && may(a, made, addition(made)))
	} else {
		t.needEither(strict, may(a, made, addition(made)) || !r.may(a, it, permission))
	}
	return made
}

func (r *run) move(a *actor) {
	t := r.someTransfer(a, "move")
	if t == nil || r.couldBeASave(a, t) {
		return
	}
	if slices.ContainsFunc(r.shares, func(s *share) bool { return s.on == t.from.node && s.expired }) && t.to.node != nil {
		return // whether the source goes to the trash depends on the last sweep
	}
	locks := r.locksOn(t.to.place)
	if r.sees(a, t.from) {
		r.mayMove(t, a)
		locks = append(locks, r.locksAround(t.from.place)...)
	}
	headers := slices.Concat(t.headers, r.unlocking(t.verdict, a, locks))
	if r.ask(a, r.davTo("MOVE", t.from.place, t.to.place, headers...), t.verdict) == nil {
		return
	}
	r.vacate(a, t.from)
	if t.to.node != nil {
		t.to.write(t.from.content)
		t.to.note = t.from.note
		linked := t.from.link != "" || slices.ContainsFunc(r.attachments, func(at *attachment) bool { return at.file == t.from.node }) ||
			slices.ContainsFunc(r.shares, func(s *share) bool { return s.on == t.from.node && !s.ended })
		if t.from.owner != a.user || len(t.from.versions) > 0 || linked {
			r.discard(t.from.node)
		} else {
			r.remove(t.from.node)
		}
		return
	}
	r.travel(a, t.from, t.to.place)
	r.remove(t.from.node)
	r.insert(t.to.place, t.from.node)
}

// travel does what else happens in homes when something is about to go to another place.
func (w *world) travel(a *actor, from item, to string) {
	if homeOf(from.place) == "" || from.place == to {
		return
	}
	for _, it := range from.all() {
		if w.moveChangesOwner && homeOf(to) != "" && it.owner != "" && (it.node == from.node || w.may(a, it, "file.move")) {
			w.keepLinkEnded(it)
			it.owner = a.user
			w.endAttachments(it.node)
		}
	}
	moving := from.all()
	for _, d := range w.trash {
		if from.isFolder() && within(dir(d.place), from.place) && (dir(from.place) == dir(to) || w.seesInTrash(a, d.item)) {
			d.place = to + d.place[len(from.place):]
			moving = append(moving, d.all()...)
		}
	}
	for _, it := range moving {
		if homeOf(to) != "" && homeOf(to) != homeOf(from.place) && !a.administers() {
			clear(it.grants)
		}
	}
}

func (r *run) mayMove(t *transfer, a *actor) {
	from, to, verb := t.from, t.to.place, ".move"
	if dir(from.place) == dir(to) {
		verb = ".rename"
	}
	may := r.mayCarry(a, from.kind()+verb, from, to)
	strict := may && (path.Base(from.place) == path.Base(to) || r.may(a, from, from.kind()+".rename"))
	switch {
	case from.isFolder() && r.fixed(from.place):
		t.need(false)
	case t.to.node != nil:
		// As the last step of a save, it needs no right on a source of one's own.
		t.needEither(strict && r.may(a, from, "file.delete") && r.fitsEveryRole(a, to), r.may(a, from, from.kind()+verb) || from.owner == a.user || r.may(a, from, "file.delete"))
	case from.isFolder():
		inside, files := true, true
		for _, it := range from.all()[1:] {
			there := item{to + it.place[len(from.place):], it.node}
			inside = inside && r.mayCarry(a, it.kind()+".move", it, there.place) && (it.isFolder() || r.mayStore(a, there, "file.move"))
			files = files && (it.isFolder() || r.may(a, it, "file.move"))
		}
		t.needEither(strict && inside && (verb == ".rename" || r.oneRoleMoves(a, from, to)), may && (files || verb == ".rename"))
	default:
		t.needEither(strict && r.mayStore(a, item{to, from.node}, "file"+verb) && r.fitsEveryRole(a, to), may)
	}
}

// oneRoleMoves reports whether, at each end, the role that moves a folder may also move all that it holds.
func (w *world) oneRoleMoves(a *actor, folder item, to string) bool {
	return every([]string{folder.place, to}, func(end string) bool {
		return slices.ContainsFunc(w.rights(a), func(r right) bool {
			return every(folder.all(), func(it item) bool {
				return r(it.kind()+".move", item{end + it.place[len(folder.place):], it.node})
			})
		})
	})
}

// fitsEveryRole reports that no role's extensions could stand in the way.
func (r *run) fitsEveryRole(a *actor, place string) bool {
	return every(r.rolesOf(a.user), func(role *role) bool { return role.takes(place) })
}
