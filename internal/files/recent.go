package files

import (
	"context"
	"slices"
	"time"

	"roledav/store"
)

// Recent lists the files that were changed last, newest first, among those that a search could find.
func (fs *Service) Recent(ctx context.Context, limit int) ([]Info, error) {
	s, err := fs.startSearch(ctx, "recent", Page{Limit: limit})
	if err != nil {
		return nil, err
	}
	type dated struct {
		path store.Path
		at   time.Time
	}
	var newest []dated
	var oldest time.Time // that could still be among them
	trim := func() {
		slices.SortStableFunc(newest, func(a, b dated) int { return b.at.Compare(a.at) })
		if len(newest) > s.limit {
			newest, oldest = newest[:s.limit], newest[s.limit-1].at
		}
	}
	tomorrow := fs.Now().Add(24 * time.Hour) // a file from a wrong clock would stay at the top for years
	s.fits = func(e *store.Entry, _ []byte) bool {
		return !e.Folder && e.Modified.After(oldest) && e.Modified.Before(tomorrow)
	}
	err = s.walk(func(e *store.Entry) bool {
		if newest = append(newest, dated{e.Path, e.Modified}); len(newest) == 2*s.limit {
			trim()
		}
		return true
	})
	if err != nil {
		return nil, err
	}
	trim()
	paths := make([]store.Path, len(newest))
	for i, file := range newest {
		paths[i] = file.path
	}
	list, _, err := fs.confirm(ctx, "recent", paths, s.limit, func(o *op, e *store.Entry) bool { return !e.Folder && o.finds(e) })
	return list, err
}
