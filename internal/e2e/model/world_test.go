package model

import (
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"roledav/internal/lab/drive"
)

// A world is what the server should hold. A place is a path in its tree, with no
// slash at either end; a home is at the top, as "~name".
type world struct {
	setup
	now         time.Time
	top         *node
	trash       []*deleted
	goneFolders []item // only while mayInTrash decides
	locks       []*lock
	attachments []*attachment
	shares      []*share
	addresses   []*editAddress
	uploads     []*upload
	emptied     []emptying // names that a file has left
	homeLinks   map[string]string
	gone        string // whose account has been deleted or is disabled
	disabled    bool
	stableIDs   map[string]string // of those whose name another account has had
}

// A node is a file or a folder.
type node struct {
	name   string
	parent *node
	kids   map[string]*node  // nil in a file
	grants map[string]string // by user

	id       string // learned from the server, and then fixed
	owner    string // "" if unregistered
	flags    []string
	link     string
	stage    string
	title    string
	note     string // a dead property
	content  string
	justMade time.Time  // until when it counts as that, if it is empty
	refused  bool       // an upload to it was
	versions []*version // newest first
	former   []string   // the names and titles that it has had
}

type version struct{ id, content string }

// An emptying is remembered for as long as a file that was waiting could make a save of it.
type emptying struct {
	folder     *node
	name, user string
	at         time.Time
}

type deleted struct {
	id string
	item
}

type lock struct {
	on          *node
	user, token string
	shared      bool
	expires     time.Time
}

type attachment struct {
	file           *node
	id, url, maker string
	byRole         bool // when it was made, it needed neither a flag nor ownership
	ended, served  bool
	expires        time.Time
}

type editAddress struct {
	file  *node
	url   string
	maker *actor
	made  time.Time
}

// An actor is a person with one of their ways to log in, or a visitor.
type actor struct {
	user   string
	key    *key
	gone   bool
	client *drive.Client
}

type key struct {
	id      string
	scopes  map[string]string // place: level
	revoked bool
	expires time.Time
}

// An item is a file or folder judged at a place, where it need not be.
type item struct {
	place string
	*node
}

func newFolder() *node { return &node{kids: map[string]*node{}, grants: map[string]string{}} }

func (n *node) isFolder() bool { return n.kids != nil }

func (n *node) place() string {
	if n.parent == nil {
		return n.name
	}
	return join(n.parent.place(), n.name)
}

func join(folder, name string) string {
	if folder == "" {
		return name
	}
	return folder + "/" + name
}

func (n *node) here() item { return item{n.place(), n} }

// entries returns a folder's entries by name, so that a seed always makes the same choices.
func (n *node) entries() (kids []*node) {
	for _, name := range slices.Sorted(maps.Keys(n.kids)) {
		kids = append(kids, n.kids[name])
	}
	return kids
}

// all returns an item and everything below it.
func (it item) all() []item { return it.appendTo(nil) }

func (it item) appendTo(items []item) []item {
	items = append(items, it)
	if len(it.kids) > 0 {
		for _, kid := range it.entries() {
			items = item{join(it.place, kid.name), kid}.appendTo(items)
		}
	}
	return items
}

// staff are the people with an account who can have a role, without the admin.
func (w *world) staff() []string {
	return where(people[1:6], func(user string) bool { return user != w.gone })
}

func (w *world) everything() []item { return w.top.here().all()[1:] }

// at returns what is at a place, or nil.
func (w *world) at(place string) *node {
	n := w.top
	for name := range strings.SplitSeq(place, "/") {
		if n != nil && name != "" {
			n = n.kids[name]
		}
	}
	return n
}

func (w *world) holds(n *node) bool { return w.at(n.place()) == n }

func (w *world) insert(place string, n *node) {
	n.name, n.parent = path.Base(place), w.at(dir(place))
	n.parent.kids[n.name] = n
	n.former = append(n.former, n.name)
}

// remove takes a node out of the tree. Locks neither move nor outlive a delete.
func (w *world) remove(n *node) {
	w.locks = slices.DeleteFunc(w.locks, func(l *lock) bool { return within(l.on.place(), n.place()) })
	delete(n.parent.kids, n.name)
	n.parent = nil
}

func (w *world) discard(n *node) {
	for _, s := range where(w.shares, func(s *share) bool { return s.url == "" }) {
		for _, it := range n.here().all() {
			s.sawDeleted[it.node] = true
		}
	}
	w.trash = append(w.trash, &deleted{item: n.here()})
	w.remove(n)
}

// write keeps the old content as a version, unless it is empty or the same.
func (n *node) write(content string) {
	if n.content != "" && n.content != content {
		n.versions = slices.Insert(n.versions, 0, &version{content: n.content})
	}
	n.content = content
}

func (n *node) forget(old *version) {
	n.versions = slices.DeleteFunc(n.versions, func(v *version) bool { return v == old })
}

// locksOn returns the locks that cover a place. A folder's lock is always deep.
func (w *world) locksOn(place string) []*lock {
	return where(w.locks, func(l *lock) bool { return within(place, l.on.place()) })
}

// locksAround also has the locks below the place.
func (w *world) locksAround(place string) []*lock {
	return where(w.locks, func(l *lock) bool { return within(place, l.on.place()) || within(l.on.place(), place) })
}

// name returns the address of a place by its innermost root.
func (w *world) name(place string) string {
	for _, root := range slices.Backward(w.roots()) {
		if within(place, root) {
			return "/" + path.Base(root) + place[len(root):]
		}
	}
	return "/" + place
}

// placeOf undoes name.
func (w *world) placeOf(name string) string {
	name = strings.Trim(name, "/")
	for _, root := range w.roots() {
		if within(name, path.Base(root)) {
			return path.Join(dir(root), name)
		}
	}
	return name
}

func within(place, folder string) bool {
	return folder == "" || strings.HasPrefix(place, folder) && (place == folder || place[len(folder)] == '/')
}

func dir(place string) string { return place[:max(0, strings.LastIndex(place, "/"))] }

// homeOf returns whose home a place is in, or "".
func homeOf(place string) string {
	top, _, _ := strings.Cut(place, "/")
	if user, ok := strings.CutPrefix(top, "~"); ok {
		return user
	}
	return ""
}

func where[T any](list []T, keep func(T) bool) (kept []T) {
	for _, v := range list {
		if keep(v) {
			kept = append(kept, v)
		}
	}
	return kept
}

func every[T any](list []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(list, func(v T) bool { return !holds(v) })
}
