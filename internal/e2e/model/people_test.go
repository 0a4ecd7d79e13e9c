package model

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// startSession logs in by the form, and adds an actor who has only the cookie.
func (r *run) startSession(user string) {
	if r.gate(&actor{user: user}) != 0 {
		return
	}
	form := url.Values{"name": {user}, "password": {lab.Password(user)}}.Encode()
	answer := r.d.Visitor().Request(http.MethodPost, "/login", strings.NewReader(form), "Content-Type: application/x-www-form-urlencoded")
	cookie, _, _ := strings.Cut(answer.Want(http.StatusSeeOther).Header.Get("Set-Cookie"), ";")
	client := r.d.Visitor().With("Cookie: " + cookie)
	client.Name = user + " by session"
	r.actors = append(r.actors, &actor{user: user, client: client})
}

func (r *run) grant(a *actor) {
	if r.homes == nil {
		return
	}
	it := r.someFolder(a, "folder.write")
	if home := homeOf(it.place); home != "" && r.chance(50) {
		a = r.actors[slices.Index(people, home)]
	}
	user, level := pick(r.random, r.homes), r.oneOf("read read write write write none none remove")
	if holders := where(r.homes, func(user string) bool { return it.grants[user] != "" }); level == "remove" && len(holders) > 0 {
		user = pick(r.random, holders)
	}
	if home := homeOf(it.place); home == "" || home == user || level == "remove" && it.grants[user] == "" {
		return
	}
	v := r.find(a, it.place, http.StatusOK, http.StatusNoContent)
	v.need(a.key == nil && (v.refused() || a.user == admin || a.user == homeOf(it.place)))
	q := r.api(http.MethodPut, "/grants", drive.Object{"path": r.address(it.place), "user": user, "level": level})
	if level == "remove" {
		q, level = r.api(http.MethodDelete, drive.Query("/grants", "path", r.address(it.place), "user", user), nil), ""
	}
	if r.chance(15) {
		r.ask(a, r.apiAt("/grants", it.place), v)
		return
	}
	r.touch(it.place)
	if r.ask(a, q, v) != nil {
		it.grants[user] = level
	}
}

func (r *run) setHomeLink(a *actor) {
	if r.homes == nil {
		return
	}
	link := pick(r.random, []string{"", "private", "protected", "public"})
	v := success(http.StatusOK).refuseIf(!slices.Contains(r.homes, a.user), http.StatusForbidden, http.StatusNotFound, http.StatusConflict)
	if a.key != nil {
		v.needEither(false, a.reaches("file.share", "~"+a.user))
	}
	if r.ask(a, r.api(http.MethodPatch, "/me", drive.Object{"default_link": link}), v) != nil {
		r.homeLinks[a.user] = link
	}
}

func (w *world) liveKeys(actors []*actor) []*actor {
	return where(actors, func(a *actor) bool { return a.key != nil && a.loggedIn() })
}

func (r *run) makeKey(a *actor) {
	if len(r.liveKeys(r.actors)) > 3 {
		return
	}
	k, v, scopes := &key{scopes: map[string]string{}}, success(http.StatusCreated).need(a.key == nil), []drive.Scope{}
	for range r.random.IntN(3) {
		it, level := r.someFolder(a, "folder.read"), r.oneOf("read write write write none")
		if k.scopes[it.place] != "" {
			continue
		}
		if !r.sees(a, it) {
			r.scopeOnHidden(a, it.place)
			return
		}
		k.scopes[it.place], scopes = level, append(scopes, drive.Scope{Path: r.address(it.place), Level: level})
	}
	body := drive.Object{"name": "device", "scopes": scopes}
	k.expires = r.lifetime(body)
	answer := r.ask(a, r.api(http.MethodPost, "/keys", body), v)
	if answer == nil {
		return
	}
	made := drive.Decode[drive.Key](answer)
	k.id, r.tokens = made.ID, append(r.tokens, made.Secret)
	client := r.d.Login(a.user, made.Secret)
	if r.chance(50) {
		client = r.d.Bearer(made.Secret)
	}
	r.actors = append(r.actors, &actor{user: a.user, key: k, client: client})
}

// scopeOnHidden may succeed, since a scope only narrows. Then an absent folder must do as well.
func (r *run) scopeOnHidden(a *actor, place string) {
	hidden, name := r.hiddenPart(a, place), r.address(place)
	var statuses []int
	for _, name := range []string{name, strings.ReplaceAll(name, hidden, absentTwin(hidden))} {
		body := drive.Object{"name": "probe", "scopes": []drive.Scope{{Path: name, Level: "read"}}}
		answer := r.send(a, r.api(http.MethodPost, "/keys", body))
		if statuses = append(statuses, answer.Status); answer.Status == http.StatusCreated {
			a.client.API(http.MethodDelete, "/keys/"+drive.Decode[drive.Key](answer).ID, nil).OK()
		}
	}
	if r.note("%s: a key for %s, and for an absent folder -> %v", a, name, statuses); statuses[0] != statuses[1] {
		r.t.Fatal("a key's scope tells a hidden folder from an absent one")
	}
}

func (r *run) revokeKey(a *actor) {
	keys := r.liveKeys(r.actors)
	if len(keys) == 0 {
		return
	}
	holder := pick(r.random, keys)
	if r.chance(60) {
		a = r.actors[slices.Index(people, holder.user)]
	}
	if a.user == admin && holder.user != admin {
		return
	}
	v := byID(holder.key.id, a.user == holder.user, http.StatusNoContent).need(a.key == nil)
	if r.ask(a, r.api(http.MethodDelete, "/keys/"+holder.key.id, nil), v) != nil {
		holder.key.revoked = true
	}
}

func (r *run) administer(a *actor) {
	if r.chance(30) {
		a = r.root
	}
	v := success(http.StatusOK).need(a.administers())
	switch route := r.oneOf("/roles /locks /unregistered /metrics adopt break"); route {
	case "/metrics":
		r.ask(a, request{method: http.MethodGet, target: route}, v)
	case "adopt":
		folder, owner := r.someFolder(a, "folder.read"), pick(r.random, r.staff())
		v.refuseIf(!r.sees(a, folder), http.StatusNotFound).hidden = r.hiddenPart(a, folder.place)
		r.touch(folder.place)
		if r.ask(a, r.api(http.MethodPost, "/adopt", drive.Object{"path": r.address(folder.place), "owner": owner, "flags": words("view")}), v) != nil {
			for _, it := range where(folder.all(), func(it item) bool { return !it.isFolder() && it.owner == "" }) {
				it.owner, it.flags = owner, words("view")
			}
		}
	case "break":
		if files := where(r.locks, func(l *lock) bool { return len(r.locksAround(l.on.place())) == 1 }); len(files) > 0 {
			l := pick(r.random, files)
			a = favour(r, r.actors, func(a *actor) bool { return a.user == l.user || a.user == l.on.owner || a.user == admin })
			own := (l.user == a.user || l.on.owner == a.user) && r.sees(a, l.on.here()) && a.reaches("file.write", l.on.place())
			v = success(http.StatusOK).need(a.administers() || own)
			v.refuseIf(!r.sees(a, l.on.here()), http.StatusNotFound).hidden = r.hiddenPart(a, l.on.place())
			r.touch(l.on.place())
			if r.ask(a, r.api(http.MethodDelete, drive.Query("/locks", "path", r.address(l.on.place())), nil), v) != nil {
				r.release(l)
			}
		}
	default:
		if route == "/roles" && !v.refused() {
			r.excuse(a, r.toml())
		}
		r.ask(a, r.api(http.MethodGet, route, nil), v)
	}
}
