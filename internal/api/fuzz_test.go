package api

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"roledav/internal/rawname"
)

// Following the cursors gives each item once, and no name is lost in JSON, whatever bytes it has.
func FuzzPages(f *testing.F) {
	f.Add("b/a\xff/a\xfe/\ufffd/\\ufffd/é<", uint8(1))
	f.Fuzz(func(t *testing.T, list string, limit uint8) {
		names := slices.Compact(slices.Sorted(strings.FieldsFuncSeq(list, func(r rune) bool { return r == '/' })))
		var got []string
		for p := (Paging{Limit: int(limit) + 1}); ; {
			var b bytes.Buffer
			var page List[string]
			if errs := p.Resolve(nil); errs != nil {
				t.Fatalf("the cursor %q: %v", p.Cursor, errs)
			}
			if err := jsonFormat.Marshal(&b, cut(slices.Clone(names), p, strings.Clone)); err != nil || !utf8.Valid(b.Bytes()) || json.Unmarshal(b.Bytes(), &page) != nil {
				t.Fatalf("a page is written as %q (%v)", &b, err)
			}
			if got, p.Cursor = append(got, page.Items...), page.Next; p.Cursor == "" || len(got) > len(names) {
				break
			}
		}
		if want := each(names, rawname.Escape); !slices.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}
