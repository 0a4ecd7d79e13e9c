package api

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"roledav/internal/files"
)

// Paging is the part of a request that picks a page of a list.
type Paging struct {
	Cursor string `query:"cursor" doc:"The next of the page before."`
	Next   string `query:"next" doc:"Another name for cursor."`
	Limit  int    `query:"limit" minimum:"1" maximum:"10000" default:"1000" doc:"The most items to return."`

	page files.Page
}

// A cursor is encoded so that it needs no escaping, and survives JSON whatever bytes a file's name has.
var cursors = base64.RawURLEncoding

// Resolve is called by huma once it has read the request.
func (p *Paging) Resolve(huma.Context) []error {
	after, err := cursors.DecodeString(cmp.Or(p.Cursor, p.Next))
	if err != nil {
		return []error{&huma.ErrorDetail{Location: "query.cursor", Message: "expected the next of an earlier page"}}
	}
	p.page = files.Page{After: string(after), Limit: p.Limit}
	return nil
}

// A List is one page of items.
type List[T any] struct {
	Items []T    `json:"items"`
	Next  string `json:"next" doc:"The cursor of the next page; empty on the last."`
}

// listOf is for a page that the file service has cut.
func listOf[From, To any](page []From, next string, convert func(From) To) List[To] {
	return List[To]{Items: each(page, convert), Next: cursors.EncodeToString([]byte(next))}
}

// cut orders a short list by the items' keys, which must differ, and returns one page of it.
func cut[T any](all []T, p Paging, key func(T) string) List[T] {
	rest := slices.DeleteFunc(all, func(item T) bool { return key(item) <= p.page.After })
	slices.SortFunc(rest, func(a, b T) int { return strings.Compare(key(a), key(b)) })
	next := ""
	if len(rest) > p.Limit {
		rest, next = rest[:p.Limit], key(rest[p.Limit-1])
	}
	return listOf(rest, next, func(item T) T { return item })
}

// newestFirst begins a key for cut.
func newestFirst(t time.Time) string { return fmt.Sprintf("%016x", math.MaxInt64-max(t.UnixNano(), 0)) }

// each converts items. Like orEmpty it never returns nil, which JSON would show as null.
func each[From, To any](items []From, convert func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}

func orEmpty[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}

func orEmptyMap[T any](m map[string]T) map[string]T {
	if m == nil {
		return map[string]T{}
	}
	return m
}

// utc also mends a time from the disk that RFC 3339 cannot write, which would fail a whole listing.
func utc(t time.Time) time.Time {
	if t = t.UTC(); t.Year() < 0 || t.Year() > 9999 {
		return time.Unix(0, 0).UTC()
	}
	return t
}
