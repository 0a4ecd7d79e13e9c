package model

import (
	"os"
	"slices"
	"time"
)

// event is something that happens to the server from outside.
func (r *run) event(*actor) {
	switch r.oneOf("group group group group disk disk disk wait wait weekend restart dismissal") {
	case "group":
		r.regroup()
	case "dismissal":
		if r.gone != "" || r.step < 60 {
			return
		}
		r.dismiss("cyd")
	case "disk":
		it := r.newFile(&actor{}, r.someFolder(r.root, "folder.read").place+"/"+r.marker("file")+".txt", r.marker("text"))
		it.flags = nil
		r.note("%s appears on the disk", it.place)
		r.must(os.WriteFile(r.disk(it.place), []byte(it.content), 0o600))
		r.insert(it.place, it.node)
		r.touch(it.place)
	case "wait":
		r.note("forty minutes pass")
		r.advance(40 * time.Minute)
		r.d.Sweep()
	case "weekend":
		r.note("four days pass")
		r.advance(96 * time.Hour)
		r.d.Sweep()
	case "restart":
		r.note("the server restarts")
		r.d.Restart()
	}
	r.changed = true
	r.expire()
}

// regroup has somebody join or leave a role. It favours those whose attachments depend on it.
func (r *run) regroup() {
	role := pick(r.random, r.roles)
	user := favour(r, r.staff(), func(user string) bool {
		return slices.ContainsFunc(r.attachments, func(t *attachment) bool { return t.maker == user })
	})
	switch {
	case !slices.Contains(role.members, user):
		r.note("%s joins %s", user, role.name)
		r.d.Join(user, role.group())
		role.members = append(role.members, user)
	case len(role.members) > 1:
		r.note("%s leaves %s", user, role.name)
		r.d.Leave(user, role.group())
		role.members = where(role.members, func(m string) bool { return m != user })
	default:
		return
	}
	r.outlastCache()
	r.expire()
	r.reviewShares()
	r.compare(where(r.everybody(), func(a *actor) bool { return a.user == user }), true)
}

// dismiss deletes an account. Its files, locks and links stay behind.
func (r *run) dismiss(user string) {
	r.note("the account of %s is deleted", user)
	r.d.RemovePerson(user)
	r.outlastCache()
	r.gone = user
	for _, role := range r.roles {
		role.members = where(role.members, func(m string) bool { return m != user })
	}
	for _, a := range r.actors {
		a.gone = a.user == user
	}
}

// outlastCache follows the server's clock, which the drive advances after each change in the directory.
func (r *run) outlastCache() { r.now = r.now.Add(r.d.Config.Identity.Cache + time.Second) }
