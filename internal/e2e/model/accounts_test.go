package model

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// renameAccount gives somebody another name, and their old one to a newcomer with the same roles.
// The first keeps all that they had, and the second gets none of it. Then it is undone.
func (r *run) renameAccount(*actor) {
	user := pick(r.random, r.staff())
	const renamed, newcomer = "wed", "newcomer"
	if r.gate(r.byPassword(user)) != 0 {
		return
	}
	r.stableIDs[user] = drive.Items[drive.Item](r.root.client.API(http.MethodGet, "/reports/person?user="+r.account(user), nil))[0].ID
	made := r.byPassword(user).client.NewKey()
	others := where(r.everybody(), func(a *actor) bool { return a.user != user })
	logins := append(r.sessionsOf(user), &actor{key: &key{}, client: r.d.Bearer(made.Secret)}, &actor{client: r.d.Rename(user, renamed)})
	r.note("%s is renamed to %s, and a newcomer gets that name", user, renamed)
	r.outlastCache()
	r.expire()
	roles := r.rolesOf(user)
	r.rename(user, renamed)
	var groups []string
	for _, role := range roles {
		groups, role.members = append(groups, role.group()), append(role.members, newcomer)
	}
	stranger := &actor{user: newcomer, client: r.d.AddPerson(user, groups...)}
	try := func() {
		r.ask(stranger, r.api(http.MethodGet, "/me", nil), success(http.StatusOK))
		for _, it := range where(r.files(), func(it item) bool { return it.owner == renamed }) {
			r.ask(stranger, r.dav(http.MethodGet, it.place, ""), r.find(stranger, it.place, http.StatusOK))
		}
	}
	if r.chance(50) {
		try() // before the server has heard of the new name from a login
	}
	for i, a := range logins {
		logins[i] = &actor{user: renamed, key: a.key, client: a.client}
		r.ask(logins[i], r.api(http.MethodGet, "/me", nil), success(http.StatusOK)).WantText(`"` + renamed + `"`)
	}
	try()
	r.compare([]*actor{pick(r.random, logins), stranger, pick(r.random, where(others, func(a *actor) bool { return !a.scoped() }))}, true)

	r.d.RemovePerson(user)
	r.d.Rename(renamed, user).API(http.MethodDelete, "/keys/"+made.ID, nil).OK()
	r.byPassword(user).client.Propfind("/", "0")
	r.outlastCache()
	r.outlastCache()
	for _, role := range roles {
		role.members = where(role.members, func(m string) bool { return m != newcomer })
	}
	r.rename(renamed, user)
	r.expire()
}

// account names a person to an admin's route, which refuses a name that two accounts have had.
func (w *world) account(user string) string { return cmp.Or(w.stableIDs[user], user) }

func (r *run) sessionsOf(user string) []*actor {
	return where(r.actors[len(people):], func(a *actor) bool { return a.user == user && a.key == nil })
}

// rename changes a name wherever the model has it, but for the actors.
func (w *world) rename(from, to string) {
	names := []*string{}
	for i := range w.homes {
		names = append(names, &w.homes[i])
	}
	for _, r := range w.roles {
		for i := range r.members {
			names = append(names, &r.members[i])
		}
	}
	items := w.everything()
	for _, d := range w.trash {
		if items = append(items, d.all()...); homeOf(d.place) == from {
			d.place = "~" + to + d.place[1+len(from):]
		}
	}
	for _, it := range items {
		names = append(names, &it.owner)
		renameKey(it.grants, from, to)
	}
	w.locks = where(w.locks, func(l *lock) bool { return homeOf(l.on.place()) != from }) // the home moves, and locks never do
	for _, l := range w.locks {
		names = append(names, &l.user)
	}
	for _, t := range w.attachments {
		names = append(names, &t.maker)
	}
	for _, s := range w.shares {
		names = append(names, &s.maker, &s.user)
	}
	for _, name := range where(names, func(name *string) bool { return *name == from }) {
		*name = to
	}
	renameKey(w.homeLinks, from, to)
	if renameKey(w.top.kids, "~"+from, "~"+to); w.top.kids["~"+to] != nil {
		w.top.kids["~"+to].name = "~" + to
	}
}

func renameKey[T any](m map[string]T, from, to string) {
	if value, ok := m[from]; ok {
		m[to] = value
		delete(m, from)
	}
}

// disableAccount shuts somebody out for a while. Nothing that they have made lets anybody in meanwhile.
func (r *run) disableAccount(*actor) {
	if r.gone != "" {
		return
	}
	user := pick(r.random, r.staff())
	setDisabled := func(disabled bool, change string) {
		r.note("%s is disabled: %t", user, disabled)
		r.d.Slapd.Modify(r.t, "dn: "+lab.UserDN(user)+"\nchangetype: modify\n"+change+"\n")
		r.d.Advance(r.d.Config.Identity.Cache)
		r.now = r.now.Add(r.d.Config.Identity.Cache)
		r.advance(pause)
		if r.gone, r.disabled = "", disabled; disabled {
			r.gone = user
		}
		for _, a := range r.actors {
			a.gone = a.user == r.gone
		}
		r.expire()
	}
	setDisabled(true, "add: pwdAccountLockedTime\npwdAccountLockedTime: 000001010000Z")
	r.doing = "event" // the server hears nothing of it
	r.reviewShares()
	r.doing = "disable"
	r.tryWaysIn(user)
	r.compare([]*actor{r.root, r.someActor()}, true)
	setDisabled(false, "delete: pwdAccountLockedTime")
	for _, a := range r.sessionsOf(user) {
		r.replaceSession(a)
	}
	r.ask(r.byPassword(user), r.api(http.MethodGet, "/me", nil), success(http.StatusOK))
	r.changed = true
}

// tryWaysIn uses each login, link and edit address of a person who has been shut out, and
// expects what the model says of each. The edit addresses have ended for good.
func (r *run) tryWaysIn(user string) {
	for _, a := range where(r.actors, func(a *actor) bool { return a.user == user }) {
		r.ask(a, r.api(http.MethodGet, "/me", nil), success(http.StatusOK))
	}
	stranger := r.byPassword("nobody")
	for _, it := range where(r.files(), func(it item) bool { return it.owner == user }) {
		r.ask(stranger, request{method: http.MethodGet, target: "/f/" + it.id}, r.served(stranger, r.follows(stranger, it.node), it.id, it.node))
	}
	for _, t := range where(r.attachments, func(t *attachment) bool { return t.maker == user }) {
		r.fetch(r.root, t)
	}
	for _, l := range where(r.shares, func(s *share) bool { return s.url != "" && s.maker == user && s.ended }) {
		r.ask(r.visitor, request{method: http.MethodGet, target: l.url + "/"}, openly(byID(token(l.url), false)))
	}
	for _, e := range where(r.addresses, func(e *editAddress) bool { return e.maker.user == user }) {
		v := success().refuseIf(true, http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound)
		r.ask(r.visitor, request{method: http.MethodGet, target: dir(e.url) + "/" + e.file.name}, openly(v))
	}
	r.addresses = where(r.addresses, func(e *editAddress) bool { return e.maker.user != user })
}

// adminOr mostly has the admin do what only an admin may.
func (r *run) adminOr(a *actor) (*actor, *verdict) {
	if r.chance(45) {
		a = r.root
	} else if keys := where(r.liveKeys(r.actors), func(a *actor) bool { return a.user == admin }); len(keys) > 0 && r.chance(40) {
		a = keys[0]
	}
	return a, success(http.StatusOK).need(a.administers())
}

func (w *world) audienceOf(it item) string {
	return cmp.Or(it.link, w.homeLinks[homeOf(it.place)], w.link)
}

// keepLinkEnded comes before a file gets another owner: a link that ended with the old one's account stays ended.
func (w *world) keepLinkEnded(it item) {
	if w.gone != "" && it.owner == w.gone && w.audienceOf(it) != "private" {
		it.link = "private"
	}
}

func (r *run) revokeAll(a *actor) {
	a, v := r.adminOr(a)
	user := pick(r.random, people[1:6])
	if r.ask(a, r.api(http.MethodPost, "/revoke", drive.Object{"user": r.account(user)}), v) == nil {
		return
	}
	sessions := r.sessionsOf(user)
	for _, a := range r.actors[len(people):] {
		if a.user == user && a.key != nil {
			a.key.revoked = true
		}
	}
	for _, l := range where(r.locks, func(l *lock) bool { return l.user == user }) {
		r.touch(l.on.place())
		r.release(l)
	}
	for _, it := range where(r.everyFile(), func(it item) bool { return it.owner == user && r.audienceOf(it) != "private" }) {
		r.touch(it.place)
		it.link = "private"
	}
	if r.homeLinks[user] != "" {
		r.touch("~" + user)
		r.homeLinks[user] = "private"
	}
	for _, t := range where(r.attachments, func(t *attachment) bool { return t.maker == user }) {
		t.ended, t.file = true, &node{name: "revoked", content: t.file.content}
	}
	for _, l := range where(r.shares, func(s *share) bool { return s.url != "" && s.maker == user }) {
		l.ended = true
	}
	for _, a := range sessions {
		a.gone = true
	}
	r.tryWaysIn(user)
	for _, a := range sessions {
		r.replaceSession(a)
	}
}

// replaceSession logs an actor in again whose session has ended, if they still can.
func (r *run) replaceSession(a *actor) {
	r.actors = where(r.actors, func(other *actor) bool { return other != a })
	r.startSession(a.user)
	for _, u := range where(r.uploads, func(u *upload) bool { return u.maker == a }) {
		u.maker = r.byPassword(a.user)
	}
}

func (r *run) transferFiles(a *actor) {
	a, v := r.adminOr(a)
	from, to, folder, dry, keep := pick(r.random, people[1:6]), pick(r.random, r.staff()), r.someFolder(a, "folder.read").place, r.chance(30), r.chance(30)
	if r.gone != "" && r.chance(50) {
		from = r.gone
	}
	if from == to {
		return
	}
	v.refuseIf(!r.seesAt(a, folder), http.StatusNotFound).hidden = r.hiddenPart(a, folder)
	r.touch(folder)
	answer := r.ask(a, r.api(http.MethodPost, "/transfer", drive.Object{"from": r.account(from), "to": to, "path": r.address(folder), "dry_run": dry, "keep_links": keep}), v)
	if answer == nil {
		return
	}
	files := where(r.everyFile(), func(it item) bool { return it.owner == from && within(it.place, folder) })
	if got := drive.Decode[struct{ Files int }](answer).Files; got != len(files) {
		r.t.Fatalf("%s, want %d files", answer, len(files))
	}
	for _, it := range where(files, func(item) bool { return !dry }) {
		if !keep {
			r.keepLinkEnded(it)
		}
		it.owner = to
		r.endAttachments(it.node)
	}
}

// askReport has anybody ask for each report. Those on a person and on the space are held against the model.
func (r *run) askReport(a *actor) {
	user := pick(r.random, r.staff())
	for _, route := range words("access?path=/&summary=true&depth=1 shared person?user=" + r.account(user) + " usage") {
		a, v := r.adminOr(a)
		for _, it := range where(r.everyFile(), func(item) bool { return a.administers() }) {
			r.excuse(a, it.place, it.id)
		}
		if a.administers() {
			r.excuseScopes(a, user)
		}
		answer := r.ask(a, r.api(http.MethodGet, "/reports/"+route, nil), v)
		if answer == nil || route[0] != 'p' && route != "usage" {
			continue
		}
		var got, want []string
		for _, row := range drive.Items[struct {
			Kind, ID, By, Name string
			Files, Bytes       int
		}](answer) {
			if row.Kind == "file" || row.Kind == "deleted file" {
				got = append(got, row.ID)
			} else if row.By == "owner" && strings.HasPrefix(row.Name, user) && row.Files > 0 {
				got = append(got, fmt.Sprint(row.Files, row.Bytes))
			}
		}
		owned := func(it item) bool { return it.owner == user }
		if files := where(r.files(), owned); route == "usage" && len(files) > 0 {
			want = append(want, fmt.Sprint(len(files), r.used(owned)))
		}
		for _, it := range where(r.everyFile(), func(it item) bool { return route != "usage" && owned(it) }) {
			want = append(want, it.id)
		}
		r.same(got, want, answer)
	}
}

func (r *run) keysOf(user string) []*actor {
	return where(r.actors, func(b *actor) bool { return b.user == user && b.key != nil })
}

// excuseScopes lets a see the scopes of a user's keys as they were typed, whatever is there now.
func (r *run) excuseScopes(a *actor, user string) {
	for _, b := range r.keysOf(user) {
		r.excuse(a, slices.Collect(maps.Keys(b.key.scopes))...)
	}
}

func (r *run) listKeys(a *actor) {
	user, route, v := a.user, "/keys", success(http.StatusOK).need(a.key == nil)
	if other := pick(r.random, r.staff()); other != a.user && r.chance(40) {
		user, route = other, "/keys?user="+r.account(other)
		v.need(a.administers())
	}
	answer := r.ask(a, r.api(http.MethodGet, route, nil), v)
	if answer == nil {
		return
	}
	var got, want, optional []string
	for _, k := range drive.Items[drive.Key](answer) {
		got = append(got, k.ID)
	}
	r.excuseScopes(a, user)
	for _, b := range r.keysOf(user) {
		if !b.key.revoked {
			want = append(want, b.key.id)
		} else if !b.key.expires.IsZero() {
			optional = append(optional, b.key.id)
		}
	}
	r.between(got, want, optional, answer)
}
