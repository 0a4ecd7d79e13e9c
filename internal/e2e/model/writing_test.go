package model

import (
	"net/http"
	"path"
	"slices"
	"strings"

	"roledav/internal/lab/drive"
)

// someTarget returns a place to write to: a file, or a new name.
func (r *run) someTarget(a *actor, name string) string {
	if r.chance(45) {
		return r.someFile(a, "file.write").place
	}
	return r.somePlace(a, name)
}

// writing returns the verdict on giving a place content, and the file that would have it.
func (r *run) writing(a *actor, place string, replaced, created int) (*verdict, item) {
	if it := (item{place, r.at(place)}); r.sees(a, it) {
		v := success(replaced).needEither(r.mayStore(a, it, "file.write"), r.may(a, it, "file.write"))
		v.undecided = v.undecided || unspecified(a, it)
		return v, it
	}
	it := r.newFile(a, place, "")
	return r.vacant(success(created), a, place).need(r.mayStore(a, it, "file.add")), it
}

func (r *run) store(it item, content string) {
	if it.write(content); it.parent == nil {
		r.insert(it.place, it.node)
	}
}

func (r *run) put(a *actor) { r.putAt(a, r.someTarget(a, r.fileName())) }

func (r *run) putAt(a *actor, place string) {
	v, it := r.writing(a, place, http.StatusNoContent, http.StatusCreated)
	q := r.dav(http.MethodPut, place, r.contentFor(place), r.unlocking(v, a, r.locksOn(place))...)
	if r.chance(8) {
		q.headers = append(q.headers, "If-None-Match: *")
		v.refuseIf(r.seesAt(a, place), http.StatusPreconditionFailed)
	} else if r.chance(5) {
		q.headers = append(q.headers, `If-Match: "stale"`)
		v.refuseIf(true, http.StatusPreconditionFailed)
	}
	r.touch(place)
	if r.ask(a, q, v) != nil {
		r.store(it, q.body)
	} else {
		it.refused = true
	}
}

func (r *run) mkcol(a *actor) {
	place := r.somePlace(a, r.marker("dir"))
	if r.chance(25) {
		place = r.someItem(a, "read").place
	}
	if r.fixed(place) || strings.Count(place, "/") > 3 {
		return
	}
	v := success(http.StatusCreated)
	if r.seesAt(a, place) {
		v.refuseIf(true, http.StatusMethodNotAllowed)
	} else {
		r.vacant(v, a, place).need(r.may(a, item{place, newFolder()}, "folder.add"))
	}
	r.touch(place)
	if r.ask(a, r.dav("MKCOL", place, "", r.unlocking(v, a, r.locksOn(dir(place)))...), v) != nil {
		r.insert(place, newFolder())
	}
}

func (r *run) delete(a *actor) {
	it := r.someItem(a, "delete")
	v, headers := r.find(a, it.place, http.StatusNoContent), []string(nil)
	if unspecified(a, it) {
		return
	}
	if !v.refused() {
		r.mayDelete(v, a, it)
		headers = r.unlocking(v, a, r.locksAround(it.place))
	}
	r.touch(it.place)
	if it.node != nil && !it.isFolder() && (it.refused || it.content == "") {
		r.advance(pause) // or it would be the clean-up after a failed upload, or the end of a probe
	}
	if r.ask(a, r.dav(http.MethodDelete, it.place, "", headers...), v) != nil {
		r.vacate(a, it)
		r.discard(it.node)
	}
}

func (r *run) mayDelete(v *verdict, a *actor, it item) {
	switch {
	case !it.isFolder():
		v.need(r.may(a, it, "file.delete"))
	case r.fixed(it.place):
		v.need(false)
	case len(it.kids) == 0:
		v.needEither(r.may(a, it, "folder.delete"), r.may(a, it, "folder.delete") || r.may(a, it, "folder.delete-tree"))
	default:
		inside := func(may right) bool {
			return every(it.all(), func(sub item) bool {
				return sub.isFolder() && may("folder.delete-tree", sub) || !sub.isFolder() && may("file.delete", sub)
			})
		}
		v.needEither(slices.ContainsFunc(r.rights(a), inside), inside(func(p string, sub item) bool { return r.may(a, sub, p) }))
	}
}

func (r *run) unzip(a *actor) {
	zips := where(r.files(), func(it item) bool { return path.Ext(it.place) == ".zip" && unpack(it.content) != nil })
	if len(zips) == 0 {
		return
	}
	it := favour(r, zips, func(it item) bool { return r.may(a, it, "file.unzip") })
	addsIn := func(a *actor, folder string) bool { return r.may(a, r.newFile(a, folder+"/x.txt", ""), "file.add") }
	a, it = r.nearMiss(a, it, zips, "file.unzip", func(a *actor, it item) bool { return addsIn(a, dir(it.place)) })
	to := favour(r, where(r.everything(), item.isFolder), func(it item) bool { return addsIn(a, it.place) }).place
	entries := unpack(it.content)
	for _, f := range r.files() {
		if f.name == entries[len(entries)-1].name && r.chance(50) {
			to = dir(f.place)
		}
	}
	v := r.find(a, it.place, http.StatusCreated).need(!r.sees(a, it) || r.may(a, it, "file.unzip"))
	var made []item
	for _, e := range entries {
		place := to + "/" + e.name
		file := r.newFile(a, place, e.content)
		if folder := (item{dir(place), newFolder()}); folder.place != to && !r.seesAt(a, folder.place) {
			made = append(made, folder)
			r.vacant(v, a, folder.place).need(r.may(a, folder, "folder.add"))
		} else if r.seesAt(a, place) && r.seesAt(a, dir(place)) {
			v.refuseIf(true, http.StatusConflict, http.StatusForbidden, http.StatusPreconditionFailed)
		} else {
			r.vacant(v, a, place)
		}
		v.need(r.mayStore(a, file, "file.add"))
		r.lockedForAPI(v, a, r.locksOn(place))
		made = append(made, file)
		r.touch(place, dir(place))
	}
	if r.ask(a, r.api(http.MethodPost, "/unzip", drive.Object{"path": r.address(it.place), "to": r.address(to)}), v) != nil {
		for _, it := range made {
			r.insert(it.place, it.node)
		}
	}
}
