package model

import (
	"encoding/base64"
	"net/http"
	"os"
	"path"
	"slices"
	"strings"

	"roledav/internal/lab/drive"
)

// sharingOperations join the others where a set-up has [sharing].
var sharingOperations = []operation{
	{"share", 10, (*run).share}, {"share", 10, (*run).share}, {"shares", 5, (*run).listShares}, {"unshare", 2, (*run).unshare},
	{"make link", 8, (*run).makeLink}, {"visit", 10, (*run).visit}, {"visit", 10, (*run).visit}, {"drop", 8, (*run).drop},
	{"flags for all", 2, (*run).flagsForAll}, {"home link", 4, (*run).setHomeLink},
}

// offering picks something to share, and starts the verdict.
func (r *run) offering(a *actor, permission string) (item, *verdict) {
	it := r.someFile(a, permission)
	if r.chance(40) {
		it = r.someFolder(a, permission)
	}
	v := r.find(a, it.place, http.StatusCreated)
	if !v.refused() {
		v.need(a.key == nil && r.may(a, it, permission)).undecided = !it.isFolder() && it.owner == ""
	}
	return it, v
}

func (r *run) share(a *actor) {
	it, v := r.offering(a, "share.invite")
	s := &share{on: it.node, maker: a.user, level: r.oneOf("read write write"), sawDeleted: map[*node]bool{}}
	body := drive.Object{"path": r.address(it.place), "level": s.level}
	receives := r.sharing == "anyone"
	if r.chance(20) {
		role := pick(r.random, r.roles)
		s.role, body["role"], receives = role.name, role.name, receives || role.holds(it.place)
	} else {
		s.user = pick(r.random, append(r.staff(), "nobody"))
		body["user"], receives = s.user, receives || r.inDomain(s.user, it.place)
	}
	grant := it.node != nil && it.isFolder() && homeOf(it.place) != "" && s.user != ""
	if s.user == a.user || grant && (s.user == homeOf(it.place) || !slices.Contains(r.homes, s.user)) {
		return
	}
	if !grant {
		s.expires = r.lifetime(body)
		v.need(receives || v.refused())
	}
	r.touch(it.place)
	answer := r.ask(a, r.api(http.MethodPost, "/shares", body), v)
	switch {
	case answer == nil:
	case grant:
		it.grants[s.user] = s.level
	default:
		s.id = drive.Decode[drive.Item](answer).ID
		for _, old := range r.shares {
			if !old.ended && old.id == s.id {
				old.ended, s.sawDeleted = true, old.sawDeleted
			}
		}
		r.shares = append(where(r.shares, func(old *share) bool { return old.id != s.id }), s)
	}
}

func (r *run) makeLink(a *actor) {
	it, v := r.offering(a, "share.link")
	l := &share{on: it.node, maker: a.user, level: "read"}
	if it.node != nil && it.isFolder() && r.chance(40) {
		l.level = "upload"
		adds := func(name string) bool { return r.may(a, r.newFile(a, it.place+name, ""), "file.add") }
		v.need(v.refused() || adds("/x.txt") || adds("/x.png"))
	}
	body := drive.Object{"path": r.address(it.place), "mode": l.level}
	if l.expires = r.lifetime(body); r.chance(10) {
		l.password = "sesame"
		body["password"] = l.password
	}
	if answer := r.ask(a, r.api(http.MethodPost, "/links", body), v); answer != nil {
		made := drive.Decode[drive.Item](answer)
		l.id, l.url = made.ID, strings.TrimPrefix(made.URL, r.d.URL)
		r.shares, r.tokens = append(r.shares, l), append(r.tokens, token(l.url))
	}
}

func (s *share) route() string {
	if s.url != "" {
		return "/links"
	}
	return "/shares"
}

func (r *run) unshare(a *actor) {
	live := where(r.shares, func(s *share) bool { return !s.ended })
	if len(live) == 0 {
		return
	}
	s := pick(r.random, live)
	v := success(http.StatusNoContent).refuseIf(!r.ends(a, s), http.StatusNotFound, http.StatusForbidden)
	if v.refused() && !slices.Contains(r.given(a.user), s) {
		v.hidden = s.id
	}
	r.touch(r.whereIs(s.on).place)
	if r.ask(a, r.api(http.MethodDelete, s.route()+"/"+s.id, nil), v) != nil {
		s.ended = true
	}
}

// reviewShares ends those whose makers have lost the right. After a request, the server must have done
// so by itself. Of a change in the directory it hears nothing, so there they need only give nothing.
func (r *run) reviewShares() {
	for _, s := range r.shares {
		it := r.whereIs(s.on)
		if s.ended || it.node != nil && r.makerMay(s, it) {
			continue
		}
		s.ended = true
		r.note("the share %s of %s by %s ends", s.id, it.place, s.maker)
		if r.doing != "event" && r.holds(s.on) {
			r.root.client.API(http.MethodDelete, s.route()+"/"+s.id, nil).Want(http.StatusNotFound)
			continue
		}
		if s.url != "" {
			r.visitor.client.Visit(s.url).Want(http.StatusNotFound)
		} else if r.holds(s.on) {
			r.touch(it.place)
			r.compare(r.everybody(), false)
			for _, a := range r.everybody() {
				if answer := a.client.API(http.MethodGet, "/shares?with=me", nil); strings.Contains(answer.Body, s.id) {
					r.t.Fatalf("the share %s has ended, and is still listed: %s", s.id, answer)
				}
			}
		}
		r.root.client.API(http.MethodDelete, s.route()+"/"+s.id, nil).Want(http.StatusNoContent, http.StatusNotFound)
	}
}

func (r *run) listShares(a *actor) {
	route, v := r.oneOf("/shares /links"), success(http.StatusOK)
	switch it := r.someItem(a, "read"); {
	case r.chance(30):
		r.wantShares(a, "/shares", r.api(http.MethodGet, "/shares?with=me", nil), v, func(s *share) bool {
			return slices.Contains(r.given(a.user), s) && r.sees(a, s.on.here())
		})
	case r.chance(30): //nolint:gocritic // another throw of the dice
		r.wantShares(a, route, r.api(http.MethodGet, route, nil), v.need(a.key == nil), func(s *share) bool {
			return s.maker == a.user && r.sees(a, s.on.here())
		})
	default:
		r.listSharesOf(a, route, it)
	}
}

func (r *run) listSharesOf(a *actor, route string, it item) {
	r.wantShares(a, route, r.apiAt(route, it.place), r.find(a, it.place, http.StatusOK).need(a.key == nil), func(s *share) bool {
		return s.on == it.node && (r.ends(a, s) || slices.Contains(r.given(a.user), s))
	})
}

// wantShares expects the answer to list those of a route's shares that lists chooses.
func (r *run) wantShares(a *actor, route string, q request, v *verdict, lists func(*share) bool) {
	answer := r.ask(a, q, v)
	if answer == nil {
		return
	}
	var got, want []string
	for _, s := range drive.Items[struct {
		ID, Path string
		Grant    bool
	}](answer) {
		if !s.Grant {
			got = append(got, s.ID+" "+s.Path)
		}
	}
	for _, s := range r.shares {
		if !s.ended && s.route() == route && r.holds(s.on) && lists(s) {
			want = append(want, s.id+" "+r.name(s.on.place()))
		}
	}
	r.same(got, want, answer)
}

// following picks a link, and starts the verdict and the headers of a request to it.
func (r *run) following(level string, statuses ...int) (l *share, v *verdict, headers []string) {
	links := where(r.shares, func(s *share) bool { return s.url != "" })
	if len(links) == 0 {
		return nil, nil, nil
	}
	l = favour(r, links, func(l *share) bool { return !l.ended && l.level == level })
	v = byID(token(l.url), !l.ended && r.holds(l.on), statuses...)
	if v.open = true; l.password != "" && r.chance(80) {
		headers = []string{"Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte("guest:"+l.password))}
	} else if l.password != "" && !v.refused() {
		v.refuseIf(true, http.StatusUnauthorized)
	}
	return l, v, headers
}

// visit asks a link for something in it, beside it or above it.
func (r *run) visit(*actor) {
	l, v, headers := r.following("read", http.StatusOK, http.StatusMultiStatus)
	if l == nil {
		return
	}
	it, name := l.on.here(), ""
	if other := favour(r, r.everything(), func(it item) bool { return within(it.place, dir(l.on.place())) }); r.chance(70) && !v.refused() {
		switch inside, found := strings.CutPrefix(other.place, it.place+"/"); {
		case found:
			if it, name = other, inside; it.isFolder() {
				name += "/"
			}
		case other.node == l.on && !other.isFolder():
			name = other.name
		case l.on.kids[other.name] == nil && !slices.Contains(l.on.former, other.name):
			it, name = item{}, r.oneOf("./ ../ %2e%2e/")+other.name
			v.refuseIf(true, http.StatusBadRequest, http.StatusNotFound, http.StatusForbidden)
		}
	}
	q := request{method: r.oneOf("GET GET GET PROPFIND PROPFIND"), target: l.url + "/" + name, headers: append(headers, "Depth: 1")}
	how := r.oneOf("plain page view zip")
	if q.method == http.MethodGet && how != "plain" {
		q.target, q.headers = q.target+"?"+how, append(q.headers, "Accept: text/html")
	}
	switch {
	case v.refused():
	case l.level == "upload" && q.method == "PROPFIND":
		v.need(false)
	case l.level == "upload" && name == "":
		r.excuse(r.visitor, l.on.name)
		r.ask(r.visitor, q, v)
		return
	case !r.linkShows(l, it):
		v.refuseIf(true, http.StatusNotFound)
		if name != "" {
			v.hidden = markers(path.Base(name))[0]
		}
	case how == "zip" && it.isFolder() && !r.makerMay(l, it, "folder.read"):
		v.success = append(v.success, http.StatusForbidden)
	}
	var shown []item
	if !v.refused() {
		shown = r.shownByLink(l, it.node)
		r.excuse(r.visitor, l.on.name)
		for _, sub := range shown {
			r.excuse(r.visitor, sub.name, sub.content)
		}
	}
	if answer := r.ask(r.visitor, q, v); answer != nil && answer.Status != http.StatusForbidden {
		r.checkVisit(l, it, shown, q, answer)
	}
}

func (w *world) shownByLink(l *share, n *node) []item {
	items := []item{n.here()}
	for _, kid := range w.linkLists(l, n) {
		items = append(items, w.shownByLink(l, kid)...)
	}
	return items
}

func (r *run) checkVisit(l *share, it item, shown []item, q request, answer *drive.Response) {
	r.t.Helper()
	text := answer.Body
	for _, sub := range r.shownByLink(l, l.on)[1:] {
		if strings.HasPrefix(sub.name, "~") { // somebody has given that name to a copy of a home
			text = strings.ReplaceAll(text, sub.name, "")
		}
	}
	if at := slices.IndexFunc(people, func(user string) bool { return slices.Contains(strings.FieldsFunc(text, isNoLetter), user) }); at >= 0 &&
		!strings.HasPrefix(answer.Body, "PK") {
		r.t.Fatalf("%s names %s", answer, people[at])
	}
	var got, want []string
	switch {
	case q.method == "PROPFIND" && it.isFolder():
		for _, res := range answer.Resources()[1:] {
			got = append(got, path.Base(res.Path))
		}
		for _, n := range r.linkLists(l, it.node) {
			want = append(want, n.name)
		}
	case strings.HasSuffix(q.target, "?zip"):
		for _, e := range where(unpack(answer.Body), func(e entry) bool { return !strings.HasSuffix(e.name, "/") }) {
			got = append(got, path.Base(e.name)+" "+e.content)
		}
		for _, sub := range where(shown, func(sub item) bool { return !sub.isFolder() }) {
			want = append(want, sub.name+" "+sub.content)
		}
	case q.method == http.MethodGet && !it.isFolder() && !strings.Contains(q.target, "?"):
		r.wantBody(answer, it.content)
	}
	r.same(got, want, answer)
}

func isNoLetter(c rune) bool {
	return (c < 'a' || c > 'z') && (c < 'A' || c > 'Z') && (c < '0' || c > '9')
}

// drop uploads through a link, now and then under a name that is taken.
func (r *run) drop(*actor) {
	l, v, headers := r.following("upload", http.StatusCreated)
	if l == nil {
		return
	}
	name, folder := r.fileName(), l.on.place()
	if files := where(l.on.entries(), func(n *node) bool { return !n.isFolder() }); len(files) > 0 && len(r.locksOn(folder)) == 0 && r.chance(35) {
		name = pick(r.random, files).name
	}
	it := r.newFile(&actor{user: l.maker}, folder+"/"+name, r.contentFor(name))
	if it.flags = nil; !v.refused() {
		v.need(l.level == "upload" && r.makerMay(l, it, "file.add"))
		r.touch(it.place)
	}
	if r.ask(r.visitor, request{http.MethodPut, l.url + "/" + name, it.content, headers}, v) == nil {
		return
	}
	if r.at(it.place) != nil { // it got a free name, for which the admin gives it a marker
		entries, err := os.ReadDir(r.disk(folder))
		r.must(err)
		free := where(entries, func(e os.DirEntry) bool { return l.on.kids[e.Name()] == nil && e.Name() != ".roledav" })[0].Name()
		it.place, it.former = folder+"/"+r.marker("file")+path.Ext(name), []string{free}
		r.root.client.Move("/"+folder+"/"+free, "/"+it.place).Want(http.StatusCreated)
		r.travel(r.root, item{folder + "/" + free, it.node}, it.place)
	}
	r.insert(it.place, it.node)
}

func (r *run) flagsForAll(a *actor) {
	folder, flags := r.someFolder(a, "folder.read"), some(r.random, flagNames)
	files := where(r.shown(a, folder.node), func(it item) bool { return !it.isFolder() && it.owner != "" && r.may(a, it, "file.share") })
	q := r.api(http.MethodPatch, drive.Query("/files", "path", r.address(folder.place), "recursive", "true"), drive.Object{"flags": append([]string{}, flags...)})
	r.touch(folder.place)
	answer := r.ask(a, q, r.find(a, folder.place, http.StatusOK))
	if answer == nil {
		return
	}
	if got := drive.Decode[struct{ Changed int }](answer).Changed; got != len(files) {
		r.t.Fatalf("%s, want %d files changed", answer, len(files))
	}
	for _, it := range files {
		it.flags = flags
		r.endAttachments(it.node)
	}
}
