package model

import (
	"net/http"
	"strings"
	"time"

	"roledav/internal/lab/drive"
)

// tryGuards sends, for everybody and every link, requests that chance would seldom pick. None may change anything.
func (r *run) tryGuards() {
	r.doing, r.excused = "guards", map[*actor][]string{}
	for _, a := range where(r.actors, func(a *actor) bool { return r.gate(a) == 0 && a.user != admin }) {
		r.tryAsNonAdmin(a)
	}
	for _, l := range where(r.shares, func(s *share) bool { return s.url != "" }) {
		switch {
		case l.ended:
			r.wantStatus(r.visitor, request{method: http.MethodGet, target: l.url + "/"}, http.StatusNotFound)
		case !r.holds(l.on):
		case l.password != "":
			r.tryWithoutPassword(l)
		case l.level == "read" && l.on.isFolder():
			r.tryEachFile(l)
		}
	}
	r.checkLeaks()
}

// tryExpiry comes last, since it lets time pass.
func (r *run) tryExpiry() {
	q := r.api(http.MethodPost, "/links", drive.Object{"path": "/" + r.everything()[0].place, "mode": "read", "expires": r.d.Now().Add(time.Hour)})
	target := drive.Decode[drive.Item](r.send(r.root, q).Want(http.StatusCreated)).URL + "/"
	r.visitor.client.Visit(target).Want(http.StatusOK)
	r.d.Advance(time.Hour)
	r.visitor.client.Visit(target).Want(http.StatusNotFound)
}

func (r *run) wantStatus(a *actor, q request, statuses ...int) {
	r.t.Helper()
	if answer := r.send(a, q); !answer.Is(statuses...) {
		r.t.Fatalf("%s, want %v", answer, statuses)
	}
}

func (r *run) tryAsNonAdmin(a *actor) {
	r.wantStatus(a, r.api(http.MethodPost, "/revoke", drive.Object{"user": admin}), http.StatusForbidden)
	r.wantStatus(a, r.api(http.MethodGet, "/keys?user="+admin, nil), http.StatusForbidden)
	for _, l := range r.locks {
		if place := l.on.place(); l.user != a.user && l.on.owner != a.user && r.sees(a, l.on.here()) && len(r.locksAround(place)) == 1 {
			r.wantStatus(a, r.api(http.MethodDelete, drive.Query("/locks", "path", r.address(place)), nil), http.StatusForbidden)
		}
	}
	for _, s := range r.shares {
		if !s.ended && r.holds(s.on) && !r.ends(a, s) {
			r.listSharesOf(a, s.route(), s.on.here())
			r.wantStatus(a, r.api(http.MethodDelete, s.route()+"/"+s.id, nil), http.StatusNotFound, http.StatusForbidden)
		}
	}
	if len(r.uploads) > 0 {
		for _, u := range r.uploads {
			if u.reachedBy(a) {
				r.excuse(a, u.address)
			}
		}
		r.listUploads(a)
	}
	r.wantStatus(a, r.dav("PROPFIND", "", "", "Depth: infinity"), http.StatusMultiStatus) // it is searched for leaks
}

func (r *run) tryWithoutPassword(l *share) {
	uploads := l.url + "/.roledav/uploads"
	upload := uploads + "/" + strings.Repeat("0", 32)
	for _, q := range []request{
		{method: http.MethodGet, target: l.url + "/"}, {method: http.MethodHead, target: l.url + "/"},
		{"PROPFIND", l.url + "/", "", []string{"Depth: 1"}}, {method: http.MethodPut, target: l.url + "/x.txt", body: "x"},
		tusCreation(uploads, "x.txt", 1, ""), tus(http.MethodHead, upload, ""), tusPatch(upload, 0, "x"), tus(http.MethodDelete, upload, ""),
	} {
		r.wantStatus(r.visitor, q, http.StatusUnauthorized)
	}
}

func (r *run) tryEachFile(l *share) {
	for _, it := range r.files() {
		if name, inside := strings.CutPrefix(it.place, l.on.place()+"/"); inside {
			status := http.StatusNotFound
			if r.linkShows(l, it) {
				status = http.StatusOK
				r.excuse(r.visitor, it.name)
			}
			r.wantStatus(r.visitor, request{method: http.MethodHead, target: l.url + "/" + name}, status)
		}
	}
}
