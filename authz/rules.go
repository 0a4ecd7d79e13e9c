package authz

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// Rules are a compiled [Config]. They never change, so any number of goroutines may use them.
type Rules struct {
	config      Config
	permissions map[Permission]*permission
	read, write *permission // of files
	byGroup     map[string][]*role
	operator    *role
	homeRoles   []*role
	withQuota   []*role
	homeGroups  map[string]bool
	rootByName  map[string]string // visible name to root
	nameByRoot  map[string]string
	holdsRoot   map[string]bool // every root and the folders above it
	anyReadOnly bool
	warnings    []*Fault
}

// permission returns nil for an unknown name. A listing asks about two of them for each file.
func (r *Rules) permission(name Permission) *permission {
	switch name {
	case FileRead:
		return r.read
	case FileWrite:
		return r.write
	default:
		return r.permissions[name]
	}
}

type permission struct {
	name      Permission
	index     int
	coveredBy Flags
	requires  []*requirement
	implies   []Permission
	sharing   bool  // it is the built-in ShareInvite or ShareLink
	sharedAt  Level // the lowest level of a share that gives it, if any does
}

type requirement struct {
	permission *permission
	on         string
}

type role struct {
	name         string
	title        string // how a reason names it
	admin        bool
	roots        []string // none within another
	visible      []Root
	clauses      [][]*clause // by permission index
	places       []*clause   // one for the allow list and each policy that grants anything
	defaultFlags Flags
	uploadFolder string
	extensions   []string
	maxFileSize  int64
	quota        int64

	// The roles behind homes apply where the user's nearest grant has their level.
	level  Level
	home   bool // its quota is for all that one home holds
	keeper bool // it only keeps owners in touch with their files: no folder shows, nothing arrives
}

// Config returns the configuration that was compiled. The caller must not change its maps.
func (r *Rules) Config() Config { return r.config }

// Warnings returns what is allowed in the configuration but can never take effect.
func (r *Rules) Warnings() []*Fault { return r.warnings }

// Permissions returns the name of every permission, in order.
func (r *Rules) Permissions() []Permission { return sortedKeys(r.permissions) }

// LooksInside reports whether deciding p on a folder needs [Request.Inside].
func (r *Rules) LooksInside(p Permission) bool {
	def := r.permissions[p]
	return def != nil && slices.ContainsFunc(def.requires, func(need *requirement) bool {
		return need.on == onChildren || need.on == onSelf && r.LooksInside(need.permission.name)
	})
}

// Roots returns every folder that must exist for the roles and homes to work.
func (r *Rules) Roots() []string { return sortedKeys(r.holdsRoot) }

// Resolve returns the place in the tree that a visible name at the top of the
// drive stands for. It is the same for everybody.
func (r *Rules) Resolve(name string) string {
	if root, ok := r.rootByName[name]; ok {
		return root
	}
	if user, ok := strings.CutPrefix(name, "~"); ok && r.config.Homes != nil && validHome(user) {
		return r.config.Homes.Root + "/" + user
	}
	return name
}

// Innermost returns the innermost root or home that holds path, which the most
// people can walk to. It is the zero Root if there is none.
func (r *Rules) Innermost(path string) Root {
	for home := r.HomeOf(path); path != ""; path = parent(path) {
		if name, ok := r.nameByRoot[path]; ok {
			return Root{name, path}
		}
		if path == home {
			return Root{"~" + base(home), home}
		}
	}
	return Root{}
}

// Home returns the path of the user's home, or "" if they have none.
func (r *Rules) Home(user User) string {
	if r.config.Homes == nil || user.ID == "" || !validHome(user.Name) ||
		!r.homeGroups["*"] && !slices.ContainsFunc(user.Groups, func(g string) bool { return r.homeGroups[g] }) {
		return ""
	}
	return r.config.Homes.Root + "/" + user.Name
}

// validHome excludes names that begin with "~": those are homes put aside for the admins.
func validHome(name string) bool {
	return name != "" && name[0] != '~' && name[0] != '.' && !strings.ContainsAny(name, "/\x00")
}

// HomeOf returns the home that path is or lies in, or "".
func (r *Rules) HomeOf(path string) string {
	h := r.config.Homes
	if h == nil || len(path) <= len(h.Root) || !within(path, h.Root) {
		return ""
	}
	if name := top(path[len(h.Root)+1:]); validHome(name) {
		return path[:len(h.Root)+1+len(name)]
	}
	return ""
}

// ReadOnly reports whether path lies on a read-only storage.
func (r *Rules) ReadOnly(path string) bool {
	if !r.anyReadOnly { // a listing asks for every file
		return false
	}
	if storage, ok := r.config.Storages[top(path)]; ok {
		return storage.ReadOnly
	}
	return r.config.Storages[""].ReadOnly
}

// fixed reports whether a folder must stay where it is.
func (r *Rules) fixed(path string) bool {
	return path == "" || r.holdsRoot[path] || r.HomeOf(path) == path
}

// reserved reports whether nobody may make something at path.
func (r *Rules) reserved(path string) bool {
	if r.fixed(path) {
		return true
	}
	_, named := r.rootByName[path]
	return named || path[0] == '~' && path == top(path)
}

func (r *Rules) label(it *Item, name string) string {
	if value, ok := it.Labels[name]; ok {
		return value
	}
	return r.config.Labels[name].Default
}

func sortedKeys[K cmp.Ordered, V any](m map[K]V) []K { return slices.Sorted(maps.Keys(m)) }
