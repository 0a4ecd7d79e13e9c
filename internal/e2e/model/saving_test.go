package model

import (
	"net/http"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The ways in which programs save. DOC is the document; the others stand beside it.
var saves = [][]string{
	{"PUT .~lock.DOC#", "PUT SCRATCH.tmp NEW", "MOVE SCRATCH.tmp DOC", "PUT DOC NEW", "DELETE .~lock.DOC#"},
	{"PUT ~$DOC", "PUT SCRATCH.tmp NEW", "MOVE DOC ~WRL0001.tmp", "MOVE SCRATCH.tmp DOC", "DELETE ~WRL0001.tmp", "DELETE ~$DOC"},
	{"PUT .DOC.swp NEW", "MOVE DOC DOC~", "PUT DOC NEW", "DELETE DOC~", "DELETE .DOC.swp"},
	{"MKCOL BOX", "PUT BOX/SCRATCH NEW", "MOVE DOC BOX/DOC", "MOVE BOX/SCRATCH DOC", "DELETE BOX"},
	{"DELETE DOC", "PUT DOC NEW"},
	{"PUT SCRATCH.tmp NEW", "MOVE DOC DOC.bak", "MOVE SCRATCH.tmp DOC", "DELETE DOC.bak"},
	{"MOVE DOC DOC.orig", "PUT DOC NEW", "DELETE DOC.orig"},
	{"PUT DOC.AbCdEf", "PUT DOC.AbCdEf NEW", "DELETE DOC", "MOVE DOC.AbCdEf DOC"},
	{"PUT sedX1y2Z3 NEW", "MOVE sedX1y2Z3 DOC"},

	// These fail at the upload that is BROKEN, and leave the document as it was. A step that ends in a number gets that status.
	{"PUT DOC BROKEN 400", "DELETE DOC 409"},
	{"MOVE DOC DOC~", "PUT DOC BROKEN 400", "DELETE DOC~"},
	{"DELETE DOC", "PUT DOC BROKEN 400"},
}

// pause is longer than a program takes between two steps of a save.
const pause = 20 * time.Second

// vacate lets so much time pass after a file has left its name that the next upload there is no save.
func (r *run) vacate(a *actor, it item) {
	if !it.isFolder() {
		r.emptied = append(r.emptied, emptying{it.parent, it.name, a.user, r.now})
		r.advance(pause)
	}
	if r.sharing == "anyone" && slices.ContainsFunc(r.given(a.user), func(s *share) bool { return s.on == it.node }) {
		r.advance(time.Hour) // for so long a guest still finds the folder, to finish a save there
		r.expire()
	}
}

// couldBeASave reports a move whose outcome rests on times that the model does not know to the second: of one's
// own file to a name beside it that one has emptied, or of an empty file whose upload was refused onto a document.
func (r *run) couldBeASave(a *actor, t *transfer) bool {
	if t.from.node == nil || t.from.owner != a.user {
		return false
	}
	return t.to.node != nil && t.from.refused && t.from.content == "" || slices.ContainsFunc(r.emptied, func(e emptying) bool {
		return e.folder == t.from.parent && join(e.folder.place(), e.name) == t.to.place && e.user == a.user && r.now.Sub(e.at) < time.Hour+drift
	})
}

// save replays one of them. The document keeps its record and gains a version, and
// no step shows the others anything: they look at the folder in between.
func (r *run) save(a *actor) {
	it := r.someFile(a, "file.write")
	if it.node == nil || it.content == "" || it.owner == "" || r.gate(a) != 0 || len(r.locksOn(it.place)) > 0 {
		return
	}
	r.touch(it.place)
	if !r.may(a, it, "file.write") {
		r.failToSave(a, it)
		return
	}
	steps := pick(r.random, saves)
	if !r.mayStore(a, it, "file.write") || !r.seesAt(a, dir(it.place)) || !r.may(a, it.parent.here(), "folder.read") ||
		slices.ContainsFunc(steps, deletesDocument) && !r.may(a, it, "file.delete") || !r.reachesEachStep(a, it, steps) {
		return
	}
	r.advance(pause) // since any upload that was refused
	content, scratch := r.contentFor(it.place), r.marker("file")
	names := strings.NewReplacer("BOX", it.name+".sb-1a2b3c4d-XyZ123", "DOC", it.name, "SCRATCH", scratch)
	r.excuse(a, scratch, content)
	fails := false
	for i, step := range steps {
		fields := words(names.Replace(step))
		q := r.dav(fields[0], path.Join(dir(it.place), fields[1]), "")
		v := success(http.StatusCreated, http.StatusNoContent)
		if status, err := strconv.Atoi(fields[len(fields)-1]); err == nil {
			v.refuseIf(true, status)
			fails = true
		}
		switch {
		case slices.Contains(fields, "BROKEN"):
			q.body, q.headers = "half", []string{"X-Expected-Entity-Length: 8"}
		case q.method == http.MethodDelete:
		case q.method == "MOVE":
			q = r.davTo("MOVE", path.Join(dir(it.place), fields[1]), path.Join(dir(it.place), fields[2]))
		case len(fields) == 3:
			q.body = content
		case q.method == http.MethodPut:
			q.body = "locked"
		}
		r.ask(a, q, v)
		if i < len(steps)-1 && !ordinarySecondFile(steps) {
			r.peek(a, it, scratch)
		}
	}
	if r.changed = true; fails {
		it.refused = true
		return
	}
	it.write(content)
	// RFC 4918 has a MOVE replace dead properties, and a save keeps a record: either will do.
	if note := r.root.client.Props("/"+it.place, "{urn:example}note"); len(note) == 0 && slices.ContainsFunc(steps, func(step string) bool { return strings.HasPrefix(step, "MOVE") && strings.HasSuffix(step, " DOC") }) {
		it.note = ""
	}
}

func deletesDocument(step string) bool { return step == "DELETE DOC" || step == "DELETE DOC 409" }

// ordinarySecondFile reports a save whose second file has the default flags where it is allowed as any file, so that colleagues may see it.
func ordinarySecondFile(steps []string) bool {
	return slices.ContainsFunc(steps, func(step string) bool { return step == "PUT DOC.AbCdEf" || step == "PUT sedX1y2Z3 NEW" })
}

// reachesEachStep reports whether the actor keeps the files of a save in sight. A role that is limited to
// some types or labels may let them make or rename an ordinary file that they then cannot read or write.
func (r *run) reachesEachStep(a *actor, doc item, steps []string) bool {
	other := doc.place + ".other"
	if second := r.newFile(a, other, "x"); ordinarySecondFile(steps) && r.mayStore(a, second, "file.add") {
		return r.sees(a, second) && r.sees(a, doc) && (steps[0] != "PUT DOC.AbCdEf" || r.mayStore(a, second, "file.write"))
	}
	renames := slices.ContainsFunc(steps, func(step string) bool { return strings.HasPrefix(step, "MOVE DOC DOC.") })
	return !renames || r.sees(a, item{other, doc.node}) || !r.may(a, doc, "file.rename")
}

// peek has a colleague look around in the middle of a save, for checkLeaks to judge.
func (r *run) peek(saver *actor, doc item, scratch string) {
	a := r.someActor()
	if a.user == saver.user || a.user == admin || homeOf(doc.place) != "" || r.seesAllFiles(a) {
		return
	}
	r.excuse(a, r.knows(a)...)
	r.send(a, pick(r.random, []request{
		r.listing(dir(doc.place)), r.apiAt("/archive", dir(doc.place)), r.api(http.MethodGet, "/search?q=file", nil),
		r.api(http.MethodGet, "/trash", nil),
	}))
	if answer := r.send(a, r.dav(http.MethodGet, dir(doc.place)+"/"+scratch+".tmp", "")); answer.Status < 400 {
		r.t.Fatalf("%s, but a scratch file starts private", answer)
	}
}

func (r *run) seesAllFiles(a *actor) bool {
	return slices.ContainsFunc(r.rolesOf(a.user), func(role *role) bool {
		return role.files == "all" || slices.ContainsFunc(role.policies, func(p policy) bool { return p.files == "all" })
	})
}

// failToSave tries the steps that would harm a document, as somebody who may not write it.
func (r *run) failToSave(a *actor, doc item) {
	folder, scratch := dir(doc.place), dir(doc.place)+"/"+r.marker("file")+".tmp"
	if !r.may(a, doc, "file.rename") && !r.may(a, doc, "file.delete") {
		r.ask(a, r.davTo("MOVE", doc.place, doc.place+"~"), r.find(a, doc.place).need(false))
	}
	if !r.mayStore(a, r.newFile(a, scratch, ""), "file.add") || !r.seesAt(a, folder) {
		return
	}
	r.ask(a, r.dav(http.MethodPut, scratch, r.marker("text")), success(http.StatusCreated))
	r.ask(a, r.davTo(r.oneOf("MOVE COPY"), scratch, doc.place), success().need(false))
	r.root.client.Delete("/" + scratch).OK()
	for _, d := range r.root.client.Trash() {
		if r.placeOf(d.Path) == scratch {
			r.root.client.API(http.MethodDelete, "/trash/"+d.ID, nil).OK()
		}
	}
}
