package claim

import "testing"

func TestTokensMeetExactlyWhereClaimsConflict(t *testing.T) {
	var all []Claim
	for _, p := range []string{"", "a", "ab", "a/b", "a/bc", "a/b/c", "a/b/c/d", "b", "b/a", "\x00t/", "\x00t/k", "\x00t//k", "\x00t/k/l"} {
		for reach := ReadSelf; reach <= WriteTree; reach++ {
			all = append(all, Claim{p, reach})
		}
	}
	for _, a := range all {
		for _, b := range all {
			x, y := []Claim{a}, []Claim{b}
			mine, theirs := Union(Read(x), Written(x).Mirrored()), Union(Written(y), Read(y).Mirrored())
			if got, want := mine.Meet(theirs), a.Conflicts(b); got != want {
				t.Errorf("%v and %v: the tokens meet: %t; the claims conflict: %t", a, b, got, want)
			}
		}
	}
}
