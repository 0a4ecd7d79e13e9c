package authz

import (
	"fmt"
	"strings"
)

// Config is the permission model as an administrator states it. Its fields
// follow the keys of the configuration file; [Compile] turns it into [Rules].
// Paths are counted from the top of the tree.
type Config struct {
	DefaultFlags       Flags
	DefaultLink        Audience // empty means Private
	AttachmentAudience Audience // empty means Protected
	Roles              map[string]Role
	Sets               map[string]Set
	Permissions        map[Permission]Definition
	Labels             map[string]Label
	Storages           map[string]Storage // by top-level folder; "" is the main storage
	Homes              *Homes

	// NamePatterns are further names, such as "*.part" or "{name}.lck", under which a new file is
	// Scratch, a Companion, a Swap file or Litter. The rule only carries them for the file service.
	NamePatterns map[Kind][]string
	Sharing      Sharing
}

// A Role gives the members of some groups rights within some roots.
type Role struct {
	Groups       []string // in any letter case; "*" is everyone who logs in
	Admin        bool
	Roots        []string
	Name         string              // the visible name of a single root
	Allow        []string            // permissions and sets; nil means "read", empty means nothing
	StorageAllow map[string][]string // replaces Allow on the named storage
	Files        Reach
	Policies     []Policy
	DefaultFlags *Flags
	UploadFolder string

	Extensions  []string // empty means any
	MaxFileSize int64    // 0 means any
	Quota       int64    // 0 means none
}

// A Policy grants permissions where all its limitations hold.
type Policy struct {
	Allow   []string
	Subtree string              // here and below
	Folder  string              // directly here
	Types   []string            // media types, such as "image/*"
	Labels  map[string][]string // for each label, the values that fit
	Files   Reach               // empty means the role's

	// Transitions and Assign are one limitation: with either, file.label
	// makes only the changes that they name.
	Transitions []string
	Assign      map[string][]string
}

// Reach says which registered files a role or a policy applies to.
type Reach string

// The reaches.
const (
	SharedFiles Reach = "shared" // the user's own and those that flags open; the default
	OwnFiles    Reach = "own"
	AllFiles    Reach = "all"
)

// A Set names several permissions at once.
type Set struct {
	Include []string // replaces the members of a built-in set
	Add     []string // extends them
	Types   []string
	Labels  map[string][]string
	Expose  bool // named in the admin pages
}

// A Definition describes a new permission, or adds to a built-in one.
type Definition struct {
	Requires []Requirement // checked as well, within the same role
	Implies  []Permission  // given along with it
	Flag     Flags         // the flag that covers it; without one, only the owner has it
}

// A Requirement is a permission that another one needs.
type Requirement struct {
	Permission Permission
	On         string // "self" (the default), "parent" or "children"
}

const (
	onSelf     = "self"
	onParent   = "parent"
	onChildren = "children"
)

// A Label is a property of every file, with one of a few values.
type Label struct {
	Values      []string
	Default     string
	Transitions map[string]Transition // if any, the value changes only along them
}

// A Transition is one permitted change of a label's value.
type Transition struct{ From, To string }

// Storage is what the rule knows of a storage.
type Storage struct{ ReadOnly bool }

// Homes gives people a folder of their own, which they can share.
type Homes struct {
	Groups           []string
	Root             string
	Quota            int64 // for everything in one home; 0 means none
	MoveChangesOwner bool
	OwnerKeepsAccess bool
}

// A Fault is a mistake in a [Config], or a reason for a warning.
type Fault struct {
	Key     []string // as in the configuration file; a policy's index counts from 0
	Problem string
	Word    string   // the unknown name, if that is the problem
	Known   []string // the names that could stand in its place
}

func (f *Fault) Error() string { return fmt.Sprintf("%s: %s", strings.Join(f.Key, "."), f.Problem) }
