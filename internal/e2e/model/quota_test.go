package model

import (
	"math/rand/v2"
	"net/http"
	"path"
	"slices"
	"strings"

	"roledav/internal/lab/drive"
)

// withQuotas gives each role and the homes a quota that the other operations never come near.
func withQuotas(make func(*rand.Rand) setup) func(*rand.Rand) setup {
	return func(random *rand.Rand) setup {
		s := make(random)
		s.homeQuota = 30_000
		for i, r := range s.roles {
			r.quota = 20_000 + 100*i
		}
		return s
	}
}

// used returns the size of the files that count.
func (w *world) used(counts func(item) bool) (size int) {
	for _, it := range where(w.files(), counts) {
		size += len(it.content)
	}
	return size
}

// room returns by how much an actor may make a file grow: what is left of its home, or of its
// owner's quota in the most generous of the actor's roles that allow it.
func (w *world) room(a *actor, it item, permission string) (left int) {
	if home := homeOf(it.place); home != "" {
		return w.homeQuota - w.used(func(f item) bool { return homeOf(f.place) == home && f.owner != "" })
	}
	for _, r := range w.storingRoles(a, it, permission) {
		left = max(left, r.quota-w.used(func(f item) bool { return f.owner == it.owner && r.holds(f.place) }))
	}
	return left
}

func filling(size int) string { return strings.Repeat("x", size) }

func full() *verdict { return success().refuseIf(true, http.StatusInsufficientStorage) }

// fillQuota finds the last byte that fits, whatever the steps so far have moved, restored and handed over.
// With the quota full, it tries the other ways in. Then it takes the filler away again.
func (r *run) fillQuota(a *actor) {
	if r.homeQuota == 0 || a.user == admin || r.gate(a) != 0 {
		return
	}
	folder := r.someFolder(a, "folder.write")
	fresh := func() item { return r.newFile(a, folder.place+"/"+r.marker("file")+".txt", "") }
	filler := fresh()
	if !r.mayStore(a, filler, "file.add") || !r.sees(a, folder) || len(r.locksOn(folder.place)) > 0 || !r.cancelUploads() {
		return
	}
	left := r.room(a, filler, "file.add")
	r.touch(filler.place)
	r.ask(a, r.dav(http.MethodPut, filler.place, filling(left+1)), full())
	r.excuse(a, "/"+filler.place)
	r.ask(a, tusCreation(uploadsRoute, "/"+filler.place, left+1, ""), full())

	// An unfinished upload takes its room at once.
	url := r.ask(a, tusCreation(uploadsRoute, "/"+filler.place, left, ""), success(http.StatusCreated)).Header.Get("Location")
	alone := homeOf(folder.place) != "" || len(r.storingRoles(a, filler, "file.add")) == 1
	if alone {
		r.ask(a, r.dav(http.MethodPut, fresh().place, "x"), full())
	}
	r.ask(a, tus(http.MethodDelete, strings.TrimPrefix(url, r.d.URL), ""), success(http.StatusNoContent))
	r.raceForRoom(a, left, fresh().place, fresh().place, fresh().place)

	r.ask(a, r.dav(http.MethodPut, filler.place, filling(left)), success(http.StatusCreated))
	r.store(filler, filling(left))
	r.overfill(a, filler, fresh)
	r.remove(filler.node)
	r.erase(filler.place)
}

// cancelUploads reports whether all unfinished uploads could be ended. Whose room one takes that replaces a file is not specified.
func (r *run) cancelUploads() bool {
	if !every(r.uploads, func(u *upload) bool { return r.gate(u.maker) == 0 }) {
		return false
	}
	for _, u := range slices.Clone(r.uploads) {
		r.ask(u.maker, tus(http.MethodDelete, u.url, ""), success(http.StatusNoContent))
		r.endUpload(u)
	}
	return true
}

// raceForRoom sends uploads at once, of which any one fits and no two do.
func (r *run) raceForRoom(a *actor, left int, places ...string) {
	var moves []move
	for _, place := range places {
		moves = append(moves, move{by: a, q: r.dav(http.MethodPut, place, filling(left*2/3))})
	}
	arrived := 0
	for i, answer := range r.atOnce(moves) {
		if answer.Want(http.StatusCreated, http.StatusInsufficientStorage).Status == http.StatusCreated {
			arrived++
			r.erase(places[i])
		}
	}
	if arrived != 1 {
		r.t.Fatalf("%s had room for one of the uploads to %q, and %d arrived", a, places, arrived)
	}
}

// overfill tries to add a byte by each route that would otherwise allow it.
func (r *run) overfill(a *actor, filler item, fresh func() item) {
	r.ask(a, r.dav(http.MethodPut, fresh().place, "x"), full())
	if to := fresh(); r.sees(a, filler) && r.may(a, filler, "file.copy") && r.mayStore(a, to, "file.copy", "file.add") {
		r.ask(a, r.davTo("COPY", filler.place, to.place), full())
	}
	// The quota is the owner's, whoever writes.
	for _, b := range r.everybody()[1:] {
		if r.sees(b, filler) && r.mayStore(b, filler, "file.write") && r.inDomain(b.user, filler.place) == (homeOf(filler.place) == "") {
			r.ask(b, r.dav(http.MethodPut, filler.place, filler.content+filling(max(0, r.room(b, filler, "file.write"))+1)), full())
		}
	}
	for _, l := range where(r.shares, func(s *share) bool { return s.level == "upload" && !s.ended && s.password == "" }) {
		it := r.newFile(&actor{user: l.maker}, l.on.place()+"/"+r.marker("file")+".txt", "")
		if l.maker != admin && r.holds(l.on) && r.makerMay(l, it, "file.add") && len(r.locksOn(it.place)) == 0 {
			body := filling(max(0, r.room(&actor{user: l.maker}, it, "file.add")) + 1)
			r.ask(r.visitor, request{method: http.MethodPut, target: l.url + "/" + path.Base(it.place), body: body}, openly(full()))
		}
	}
	for _, d := range r.trash {
		if !d.isFolder() && d.content != "" && d.owner == a.user && dir(d.place) == dir(filler.place) && r.at(d.place) == nil &&
			r.mayInTrash(a, d.item, "file.delete", "trash.restore") && len(r.rolesOf(a.user)) < 2 && r.fitsEveryRole(a, d.place) {
			r.ask(a, r.api(http.MethodPost, "/trash/"+d.id+"/restore", nil), full())
		}
	}
}

// erase has the admin remove a file that the model does not keep, from the tree and from the trash.
func (r *run) erase(place string) {
	r.advance(pause) // since any upload by the admin that was refused
	r.root.client.Delete("/"+place).Want(http.StatusNoContent, http.StatusNotFound)
	for _, d := range where(r.root.client.Trash(), func(d drive.Item) bool { return r.placeOf(d.Path) == place }) {
		r.root.client.API(http.MethodDelete, "/trash/"+d.ID, nil).OK()
	}
}
