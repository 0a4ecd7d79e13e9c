package authz

// An Item is a file or folder as the rule sees it.
type Item struct {
	Path   string // from the top of the tree, in Unicode form NFC, with no slash at either end
	Folder bool
	Box    string // the maker of the private folder that it is or lies in, if any

	// The rest describes a file.
	ID     [16]byte
	Owner  string // a User's ID; empty if the file is unregistered
	Flags  Flags
	Type   string // its media type
	Size   int64
	Labels map[string]string // a missing label has its default
	Kind   Kind
	Of     *Item // the document that a companion or a backup is bound to
	Fresh  bool  // empty, and made a moment ago
}

// Kind tells documents from the files that programs leave around them. Its
// values are stored in records.
type Kind uint8

// The kinds.
const (
	Document  Kind = iota
	Scratch        // has a temporary name, but was allowed as any file is
	Tolerated      // a scratch file that was let in only so that saving works
	Companion      // a lock file or resource fork, seen by whoever sees its document
	Swap           // a companion that holds unsaved text
	Litter         // a file explorer's notes on a folder
	Backup         // a document's old content, which a save left under another name
)

// A Request asks for a permission on an item. For FileAdd and FolderAdd the
// item is the one that would be made; for FileWrite it has the new size.
type Request struct {
	Permission Permission
	Item       Item

	// To is what a rename, move or copy would make of the item.
	To *Item

	// Inside is everything below a folder, hidden or not, where
	// [Rules.LooksInside] asks for it.
	Inside []Item

	// Usage is what [Subject.Quotas] asked for, filled in.
	Usage []Usage

	// Locking asks for FolderRename as the right to lock a folder, which stays where it is.
	Locking bool

	// Label and Value are the change that FileLabel would make.
	Label, Value string
}

// Usage is how many bytes an owner has in a folder, before and after a request.
type Usage struct {
	Root          string
	Owner         string // empty for everybody together
	Before, After int64
}
