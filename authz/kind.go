package authz

// kindTraits say what each kind of file allows. A kind that is not listed allows nothing.
var kindTraits = [256]struct{ ordinary, clutter, bound bool }{
	Document:  {ordinary: true},
	Scratch:   {ordinary: true},
	Tolerated: {},
	Companion: {clutter: true, bound: true},
	Swap:      {clutter: true, bound: true},
	Litter:    {clutter: true},
	Backup:    {bound: true},
}

// Ordinary reports whether such a file is somebody's own like any other: it counts
// against quotas, keeps versions and activity, and is found, copied and transferred.
func (k Kind) Ordinary() bool { return kindTraits[k].ordinary }

// Shareable reports whether such a file can have flags, links and attachments.
func (k Kind) Shareable() bool { return k.Ordinary() }

// Clutter reports whether such a file is never what a person came for. It skips the
// trash, and does not keep a folder from being moved or deleted.
func (k Kind) Clutter() bool { return kindTraits[k].clutter }

// Bound reports whether such a file takes its rights from a document: see [Item.Of].
func (k Kind) Bound() bool { return kindTraits[k].bound }
