package model

import (
	"cmp"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"
)

var flagNames = words("view attach full")

var covers = map[string][]string{
	"view":   words("file.read file.copy file.unzip"),
	"attach": words("file.attach"),
	"full": words("file.read file.copy file.unzip file.attach file.write file.rename file.move file.delete " +
		"file.properties file.label version.read trash.restore"),
}

var sets = map[string][]string{
	"read": words("file.read folder.read"),
	"access": words("file.read folder.read file.attach file.copy file.move file.rename file.delete file.properties " +
		"file.share folder.write version.read trash.restore share.invite share.link"),
	"upload":  words("file.add file.write file.unzip folder.write version.remove"),
	"folders": words("folder.add folder.copy folder.move folder.rename folder.delete folder.delete-tree folder.write"),
	"all": words("file.read file.add file.write file.unzip file.copy file.move file.rename file.delete file.attach " +
		"file.properties file.share file.label file.chown version.read version.remove trash.restore trash.empty " +
		"folder.read folder.write folder.add folder.copy folder.move folder.rename folder.delete folder.delete-tree"),
}

var (
	changeEntries = words("file.add file.rename file.move file.delete trash.restore " +
		"folder.add folder.rename folder.move folder.delete folder.delete-tree")
	requires = map[string]string{"file.chown": "file.properties", "trash.empty": "file.delete"}

	// What the level "read" gives in a grant or a key, and what an owner keeps in a home with no grant.
	readLevel  = words("file.read file.copy file.unzip folder.read folder.copy")
	ownerKeeps = words("file.read file.write file.delete file.move file.copy")
)

// A right says whether one role, alone, gives a permission on an item.
type right func(permission string, it item) bool

// rights returns one right for each role that an actor holds.
func (w *world) rights(a *actor) (rights []right) {
	if a.user == w.gone {
		return nil
	}
	add := func(r right) {
		rights = append(rights, func(permission string, it item) bool { return a.reaches(permission, it.place) && r(permission, it) })
	}
	if a.user == admin {
		add(func(string, item) bool { return true })
	}
	for _, r := range w.rolesOf(a.user) {
		add(func(permission string, it item) bool { return w.passes(r, a.user, permission, it, "") })
	}
	if slices.Contains(w.homes, a.user) || w.ownerAccess {
		add(func(permission string, it item) bool { return w.passesAtHome(a.user, permission, it) })
	}
	if w.sharing == "anyone" && len(w.given(a.user)) > 0 && (len(rights) > 0 || len(w.visited(a.user)) > 0) {
		add(func(permission string, it item) bool { return w.asGuest(a.user, permission, it) })
	}
	return rights
}

func (w *world) rolesOf(user string) []*role {
	return where(w.roles, func(r *role) bool { return slices.Contains(r.members, user) })
}

// may asks for a single role that gives all of the permissions.
func (w *world) may(a *actor, it item, permissions ...string) bool {
	return slices.ContainsFunc(w.rights(a), func(r right) bool {
		return every(permissions, func(p string) bool { return r(p, it) })
	})
}

// gate returns the status that stops an actor before any file is looked at, or 0.
func (w *world) gate(a *actor) int {
	switch {
	case !a.loggedIn():
		return http.StatusUnauthorized
	case len(w.rights(a)) == 0:
		return http.StatusForbidden
	}
	return 0
}

func (a *actor) loggedIn() bool { return a.user != "" && !a.gone && (a.key == nil || !a.key.revoked) }

// administers is for what an admin's key may not do.
func (a *actor) administers() bool { return a.user == admin && a.key == nil }

// reaches applies a key's scopes, of which the nearest decides.
func (a *actor) reaches(permission, place string) bool {
	if !a.loggedIn() || a.key == nil || len(a.key.scopes) == 0 {
		return a.loggedIn()
	}
	if slices.Contains(changeEntries, permission) && !a.reaches("folder.write", dir(place)) {
		return false
	}
	for ; place != ""; place = dir(place) {
		if level, ok := a.key.scopes[place]; ok {
			return levelGives(level, permission) || level == "read" && permission == "version.read"
		}
	}
	return false
}

// findsWayTo reports whether a key leaves a folder in sight: it is in a scope, or above one.
func (a *actor) findsWayTo(folder string) bool {
	if a.key != nil && a.loggedIn() {
		for scope, level := range a.key.scopes {
			if level != "none" && within(scope, folder) {
				return true
			}
		}
	}
	return a.reaches("folder.read", folder)
}

func levelGives(level, permission string) bool {
	return level == "write" || level == "read" && slices.Contains(readLevel, permission)
}

// passes makes the three tests for one role. For file.label, transition is the one to take, if known.
func (w *world) passes(r *role, user, permission string, it item, transition string) bool {
	if !slices.ContainsFunc(r.roots, func(root string) bool { return within(it.place, root) }) {
		return false
	}
	// Whoever may add a file may fill the empty one that they have just made.
	if permission == "file.write" && it.content == "" && !it.justMade.IsZero() && it.owner == user && w.passes(r, user, "file.add", it, "") {
		return true
	}
	if slices.Contains(changeEntries, permission) && !w.passes(r, user, "folder.write", item{dir(it.place), newFolder()}, "") {
		return false
	}
	if required := requires[permission]; required != "" && !w.passes(r, user, required, it, "") {
		return false
	}
	plain := policy{allow: r.allow}
	if r.onStorage != nil && within(it.place, w.storage) {
		plain.allow = r.onStorage
	}
	allows := func(p policy) bool {
		if transition != "" && p.transitions != nil && !slices.Contains(p.transitions, transition) {
			return false
		}
		files := cmp.Or(p.files, r.files)
		return p.grants(permission, it) && (it.isFolder() || opens(files, user, permission, it.node) || files != "own" && w.shared(user, permission, it))
	}
	return allows(plain) || slices.ContainsFunc(r.policies, allows)
}

func (p policy) grants(permission string, it item) bool {
	if !slices.ContainsFunc(p.allow, func(word string) bool {
		return word == permission || word == "all" || slices.Contains(sets[word], permission)
	}) {
		return false
	}
	folder := dir(it.place)
	if permission == "folder.write" || permission == "folder.read" {
		folder = it.place
	}
	if !within(it.place, p.subtree) || p.folder != "" && p.folder != folder {
		return false
	}
	return it.isFolder() || (!p.images || path.Ext(it.place) == ".png") && (p.stages == nil || slices.Contains(p.stages, it.stage))
}

// opens is the third test.
func opens(files, user, permission string, file *node) bool {
	switch {
	case file.owner == "":
		return false
	case permission == "file.add" || files == "all" || file.owner == user:
		return true
	}
	return files != "own" && flagsCover(file.flags, permission)
}

func flagsCover(flags []string, permission string) bool {
	return slices.ContainsFunc(flags, func(flag string) bool { return slices.Contains(covers[flag], permission) })
}

func (w *world) passesAtHome(user, permission string, it item) bool {
	if homeOf(it.place) == "" || !it.isFolder() && it.owner == "" {
		return false
	}
	if slices.Contains(sharePermissions, permission) {
		return homeOf(it.place) == user
	}
	level := w.level(user, it.place)
	if it.isFolder() && slices.Contains(changeEntries, permission) && w.level(user, dir(it.place)) != "write" {
		return false
	}
	if level == "none" {
		return w.ownerAccess && it.owner == user && slices.Contains(ownerKeeps, permission)
	}
	return levelGives(level, permission)
}

// level returns the grant on the nearest folder.
func (w *world) level(user, place string) string {
	if homeOf(place) == user {
		return "write"
	}
	for ; place != ""; place = dir(place) {
		for _, gone := range w.goneFolders {
			if level := gone.grants[user]; gone.place == place && (level == "read" || level == "none") {
				return level
			}
		}
		if n := w.at(place); n != nil && n.grants[user] != "" {
			return n.grants[user]
		}
	}
	return "none"
}

// sees reports whether something is there for an actor. A folder that they may not
// read is still shown if it leads from one of their roots to one that they may.
func (w *world) sees(a *actor, it item) bool {
	switch {
	case it.node == nil:
		return false
	case !it.isFolder():
		return w.may(a, it, "file.read")
	case it.place == "":
		return true
	case a.key != nil && a.findsWayTo(it.place):
		return w.sees(&actor{user: a.user}, it) // a scope names a path, whether or not a folder is there
	case homeOf(it.place) == "" && !w.may(&actor{user: a.user}, it, "folder.read"):
		return false
	}
	return slices.ContainsFunc(it.all(), func(sub item) bool { return sub.isFolder() && w.may(a, sub, "folder.read") })
}

func (w *world) seesAt(a *actor, place string) bool { return w.sees(a, item{place, w.at(place)}) }

// listed returns the entries that a folder shows.
func (w *world) listed(a *actor, folder *node) []*node {
	return where(folder.entries(), func(n *node) bool {
		return w.sees(a, n.here()) && (n.isFolder() || w.may(a, folder.here(), "folder.read"))
	})
}

// fixed reports a root, a home, or a folder that holds one.
func (w *world) fixed(place string) bool {
	return dir(place) == "" || slices.ContainsFunc(w.roots(), func(root string) bool { return within(root, place) })
}

// mayStore is may, but what writes content must also fit the role's extensions.
func (w *world) mayStore(a *actor, it item, permissions ...string) bool {
	if a.user == admin || homeOf(it.place) != "" || len(common(permissions, words("file.add file.write file.move file.rename"))) == 0 {
		return w.may(a, it, permissions...)
	}
	return len(w.storingRoles(a, it, permissions...)) > 0 || w.guestMay(a, it, permissions...)
}

func (w *world) storingRoles(a *actor, it item, permissions ...string) []*role {
	return where(w.rolesOf(a.user), func(r *role) bool {
		return r.takes(it.place) && every(permissions, func(p string) bool { return a.reaches(p, it.place) && w.passes(r, a.user, p, it, "") })
	})
}

func (r *role) takes(place string) bool {
	return r.extensions == nil || slices.Contains(r.extensions, strings.TrimPrefix(path.Ext(place), "."))
}

// newFile returns the file that an actor would make at a place.
func (w *world) newFile(a *actor, place, content string) item {
	it := item{place, &node{owner: a.user, stage: stages[0], content: content, flags: w.flags, justMade: w.now.Add(10 * time.Minute)}}
	for i, r := range w.storingRoles(a, it, "file.add") {
		flags := w.flags
		if r.flags != nil {
			flags = r.flags
		}
		if i > 0 {
			flags = common(flags, it.flags)
		}
		it.flags = flags
	}
	return it
}

func common(a, b []string) []string {
	return where(a, func(s string) bool { return slices.Contains(b, s) })
}

// mayCarry decides a rename or move: it needs its permission at both ends, and the
// right to add as well if the ends are in two roles or the extension changes.
func (w *world) mayCarry(a *actor, permission string, from item, to string) bool {
	there := item{to, from.node}
	if path.Ext(from.place) == path.Ext(to) && (homeOf(to) == "" || w.may(a, there, addition(there))) &&
		slices.ContainsFunc(w.rights(a), func(r right) bool { return r(permission, from) && r(permission, there) }) {
		return true
	}
	return w.may(a, from, permission) && w.may(a, there, permission, addition(there))
}

func addition(it item) string { return it.kind() + ".add" }

func (n *node) kind() string {
	if n.isFolder() {
		return "folder"
	}
	return "file"
}

func (w *world) mayLabel(a *actor, it item, stage string) bool {
	transition := transitions[[2]string{it.stage, stage}]
	return a.reaches("file.label", it.place) && (a.user == admin || transition != "" &&
		slices.ContainsFunc(w.rolesOf(a.user), func(r *role) bool { return w.passes(r, a.user, "file.label", it, transition) }))
}

// follows reports whether /f/ID serves a file to an actor.
func (w *world) follows(a *actor, file *node) bool {
	audience := cmp.Or(file.link, w.homeLinks[homeOf(file.place())], w.link)
	return w.holds(file) && (w.sees(a, file.here()) || file.owner != w.gone && admits(audience, a))
}

func admits(audience string, a *actor) bool {
	return audience == "public" || audience == "protected" && a.loggedIn()
}

func (w *world) works(t *attachment) bool {
	return !t.ended && w.holds(t.file) && w.may(&actor{user: t.maker}, t.file.here(), "file.attach")
}

// endAttachments ends for good those that rested on a flag, or on an ownership, that a file no longer has.
func (w *world) endAttachments(file *node) {
	for _, t := range w.attachments {
		if t.file == file && t.maker != file.owner && !t.byRole && !flagsCover(file.flags, "file.attach") {
			t.ended = true
		}
	}
}
