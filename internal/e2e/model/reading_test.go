package model

import (
	"net/http"
	"path"
	"slices"
	"strings"

	"roledav/internal/lab/drive"
)

func (r *run) get(a *actor) {
	it := r.someFile(a, "file.read")
	if it.node == nil {
		r.ask(a, r.dav(http.MethodGet, it.place, ""), r.find(a, it.place))
		return
	}
	q, status, body := r.dav(http.MethodGet, it.place, ""), http.StatusOK, it.content
	switch kind := r.oneOf("plain plain head range unchanged stale"); {
	case kind == "head":
		q.method, body = http.MethodHead, ""
	case kind == "range" && body != "":
		q.headers, status, body = []string{"Range: bytes=0-3"}, http.StatusPartialContent, body[:4]
	case kind == "unchanged":
		q.headers, status, body = []string{"If-None-Match: *"}, http.StatusNotModified, ""
	case kind == "stale":
		q.headers = []string{`If-Match: "stale"`}
		r.ask(a, q, r.find(a, it.place, http.StatusPreconditionFailed))
		return
	}
	r.wantBody(r.ask(a, q, r.find(a, it.place, status)), body)
}

// wantBody checks an answer, if there was a success.
func (r *run) wantBody(answer *drive.Response, body string) {
	r.t.Helper()
	if answer != nil && answer.Body != body {
		r.t.Fatalf("%s, want the body %q", answer, body)
	}
}

func (r *run) list(a *actor) {
	it := r.someItem(a, "read")
	q := r.listing(it.place)
	if answer := r.ask(a, q, r.find(a, it.place, http.StatusOK, http.StatusMultiStatus)); answer != nil {
		r.checkListing(a, it.node, q, answer)
	}
}

// glance tries the routes whose answers the model does not predict. They must still
// leak nothing, and treat what is hidden as absent.
func (r *run) glance(a *actor) {
	it := r.someItem(a, "read")
	found := r.find(a, it.place, http.StatusOK, http.StatusMultiStatus)
	blind := &verdict{success: []int{http.StatusOK, http.StatusNoContent}, hidden: found.hidden, open: true}
	switch r.oneOf("options plain browser page allprop propname labels me") {
	case "options":
		blind.open = a.key == nil || a.loggedIn()
		blind.undecided = !blind.open || r.gate(a) == http.StatusForbidden
		if !blind.undecided {
			r.ask(a, r.dav(http.MethodOptions, it.place, ""), blind)
		}
	case "plain":
		r.ask(a, r.dav(http.MethodGet, it.place, ""), found)
	case "browser":
		if r.gate(a) == 0 {
			blind.success = []int{http.StatusOK, http.StatusFound, http.StatusSeeOther, http.StatusNotFound}
			r.ask(a, r.dav(http.MethodGet, it.place, "", "Accept: text/html"), blind)
		}
	case "page":
		blind.success = []int{http.StatusOK, http.StatusFound, http.StatusSeeOther, http.StatusForbidden}
		if a.key == nil {
			r.ask(a, request{http.MethodGet, drive.Query("/", "path", r.address(it.place)), "", []string{"Accept: text/html"}}, blind)
		}
	case "allprop":
		r.ask(a, r.dav("PROPFIND", it.place, "", "Depth: "+r.oneOf("0 1")), found)
	case "propname":
		r.ask(a, r.dav("PROPFIND", it.place, `<propfind xmlns="DAV:"><propname/></propfind>`, "Depth: 1"), found)
	case "labels":
		if found.refused() || !it.isFolder() {
			r.ask(a, r.apiAt("/files/labels", it.place), found)
		}
	case "me":
		r.ask(a, r.api(http.MethodGet, "/me", nil), success(http.StatusOK))
	}
}

func (r *run) activity(a *actor) {
	it := r.someFile(a, "file.share")
	v := r.find(a, it.place, http.StatusOK)
	if !v.refused() {
		if it.owner == "" {
			return
		}
		mine := a.user == admin || it.owner == a.user
		v.needEither(mine && r.may(a, it, "file.share"), mine || r.may(a, it, "file.share"))
		r.excuse(a, it.former...)
	}
	r.ask(a, r.apiAt("/files/activity", it.place), v)
}

func (r *run) search(a *actor) {
	query := r.oneOf("q file .TXT title")
	if it := r.someFile(a, "file.read"); it.node != nil && r.chance(60) {
		query = strings.ToUpper(pick(r.random, where(it.former, func(s string) bool { return s != "" }))[2:])
	}
	v := success(http.StatusOK)
	answer := r.ask(a, r.api(http.MethodGet, drive.Query("/search", "q", query), nil), v)
	if answer == nil {
		return
	}
	var got, want, optional []string
	for _, f := range drive.Items[apiFile](answer) {
		got = append(got, r.describe(f))
	}
	for _, it := range r.files() {
		switch {
		case !r.sees(a, it) || !strings.Contains(it.name+"\n"+it.title, strings.ToLower(query)):
		case it.owner == "" || !slices.Contains(r.listed(a, it.parent), it.node):
			optional = append(optional, r.description(a, it.node))
		default:
			want = append(want, r.description(a, it.node))
		}
	}
	r.between(got, want, optional, answer)
}

func (r *run) explain(a *actor) {
	permission := pick(r.random, append(words("file.add file.copy file.unzip folder.read folder.add"), plainPermissions...))
	var it item
	switch permission {
	case "folder.read":
		it = r.someFolder(a, permission)
	case "folder.add":
		it = item{r.someFolder(a, "folder.write").place + "/" + r.marker("dir"), newFolder()}
	case "file.add":
		it = r.newFile(a, r.someFolder(a, "folder.write").place+"/"+r.marker("file")+".txt", "")
	default:
		if it = r.someFile(a, permission); it.node == nil || it.owner == "" && a.user == admin {
			return
		}
	}
	subject, v, q := a, success(http.StatusOK), r.apiAt("/explain", it.place, "permission", permission)
	if other := pick(r.random, append(r.staff(), admin)); other != a.user && r.chance(25) {
		subject, q = &actor{user: other}, r.apiAt("/explain", it.place, "permission", permission, "user", other)
		v.need(a.administers())
	}
	if permission == "file.add" {
		it.owner = subject.user
	}
	want := r.mayStore(subject, it, permission)
	if !r.seesAt(a, it.place) && !r.may(a, it, permission) && !v.refused() {
		v.success, v.hidden = []int{http.StatusOK, http.StatusNotFound}, r.hiddenWithin(a, it.place)
	}
	if answer := r.ask(a, q, v); answer != nil && drive.Decode[drive.Verdict](answer).Allowed != want {
		r.t.Fatalf("%s, want allowed = %t", answer, want)
	}
}

// shown returns a folder and all that an actor finds by walking down from it.
func (w *world) shown(a *actor, n *node) []item {
	items := []item{n.here()}
	for _, kid := range w.listed(a, n) {
		items = append(items, w.shown(a, kid)...)
	}
	return items
}

func (r *run) archive(a *actor) {
	it := r.someFolder(a, "folder.read")
	if r.chance(20) {
		it = r.someFile(a, "file.read")
	}
	answer := r.ask(a, r.apiAt("/archive", it.place), r.find(a, it.place, http.StatusOK))
	if answer == nil {
		return
	}
	var got, want []string
	for _, e := range unpack(answer.Body) {
		if !strings.HasSuffix(e.name, "/") {
			got = append(got, path.Base(e.name)+" "+e.content)
		}
	}
	for _, sub := range r.shown(a, it.node) {
		if !sub.isFolder() {
			want = append(want, sub.name+" "+sub.content)
		}
	}
	r.same(got, want, answer)
}
