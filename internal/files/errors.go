package files

import "roledav/internal/refusal"

// The refusals that a protocol tells apart.
var (
	ErrNoFolder      = refusal.New(refusal.ErrConflict, "the folder that would hold it does not exist")
	ErrExists        = refusal.New(refusal.ErrMethod, "that name exists already")
	ErrIsFolder      = refusal.New(refusal.ErrMethod, "that is a folder")
	ErrInfiniteDepth = refusal.New(refusal.ErrLimit, "the limit for listing a whole tree is %d entries; use Depth: 1", maxTreeEntries)
)

var errTaken = refusal.New(refusal.ErrDenied, "that name is taken")
