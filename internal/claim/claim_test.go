package claim

import (
	"strings"
	"testing"
)

func TestWhichClaimsConflict(t *testing.T) {
	for _, c := range []struct {
		held        Reach
		stops, lets string // writes, while a/b is held
	}{
		{ReadSelf, "a a/b", "a/b/c a/bc x"},
		{ReadEntries, "a a/b a/b/c", "a/b/c/d a/bc"},
		{ReadTree, "a a/b a/b/c/d", "a/bc"},
		{WriteTree, "a a/b a/b/c/d", "a/bc"},
	} {
		held := Claim{"a/b", c.held}
		for paths, want := range map[string]bool{c.stops: true, c.lets: false} {
			for _, p := range strings.Fields(paths) {
				if write := (Claim{p, WriteTree}); held.Conflicts(write) != want || write.Conflicts(held) != want {
					t.Errorf("%v and %v: want a conflict: %t", held, write, want)
				}
			}
		}
		if held.Conflicts(Claim{"", ReadTree}) != (c.held == WriteTree) {
			t.Errorf("%v and a reader of all", held)
		}
	}
}
