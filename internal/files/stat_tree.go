package files

import (
	"errors"
	iofs "io/fs"

	"roledav/internal/refusal"
)

// maxTreeEntries is how many files and folders one listing of a whole tree may hold.
const maxTreeEntries = 10_000

// addTree adds all that the user sees below a folder, each under its path from
// there. Beyond the limit it gives up, and the client walks the folders itself.
func (d *describer) addTree(l *Listing) error {
	room := maxTreeEntries
	count := func(string) bool {
		room--
		return room >= 0
	}
	l.Names = []string{}
	for i := -1; i < len(l.Children); i++ {
		folder, prefix := l.Self.Entry, ""
		if i >= 0 {
			folder, prefix = l.Children[i].Entry, l.Names[i]+"/"
		}
		if !folder.Folder {
			continue
		}
		shown, err := d.list(folder, count)
		switch {
		case room < 0, i >= 0 && errors.Is(err, iofs.ErrPermission): // a folder that cannot be read must not pass for empty
			return ErrInfiniteDepth
		case i >= 0 && errors.Is(err, refusal.ErrDenied): // they see it, but may not list it
			continue
		}
		if err == nil && d.needs&NeedsLocks != 0 {
			if d.inherited, err = d.locksAt(folder.Path); err == nil {
				err = d.findLocksBelow(folder.Path)
			}
		}
		for j := 0; j < len(shown.entries) && err == nil; j++ {
			var child Resource
			child, err = d.resource(&shown.entries[j])
			l.Children, l.Names = append(l.Children, child), append(l.Names, prefix+shown.name(j))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
