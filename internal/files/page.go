package files

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// A Page asks for a part of a list.
type Page struct {
	After string // what the previous page gave as next
	Limit int    // 0 means 1000; at most 10,000
}

func (p Page) limit() int {
	if p.Limit <= 0 {
		return 1000
	}
	return min(p.Limit, 10_000)
}

// paged cuts a page from a list that is sorted by key.
func paged[T any](all []T, page Page, key func(T) string) (items []T, next string) {
	start, found := slices.BinarySearchFunc(all, page.After, func(item T, after string) int { return strings.Compare(key(item), after) })
	if found && page.After != "" {
		start++
	}
	if items = all[start:]; len(items) > page.limit() {
		items = items[:page.limit()]
		next = key(items[len(items)-1])
	}
	return items, next
}

// newestFirst sorts a list by falling time, and then by id, and returns one page of it.
func newestFirst[T any](all []T, page Page, of func(T) (at time.Time, id string)) ([]T, string) {
	slices.SortFunc(all, func(a, b T) int {
		atA, idA := of(a)
		atB, idB := of(b)
		return cmp.Or(atB.Compare(atA), strings.Compare(idA, idB))
	})
	return paged(all, page, func(item T) string {
		at, id := of(item)
		return fmt.Sprintf("%016x%s", math.MaxInt64-at.UnixNano(), id)
	})
}
