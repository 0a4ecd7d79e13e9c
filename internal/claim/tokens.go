package claim

import "slices"

// Tokens turn the question whether claims conflict into whether two sets of numbers
// meet, which a database can answer with no knowledge of paths. A hash that collides
// can only make a conflict where there is none. They are sorted.
type Tokens []int64

// What a token says of its path.
const (
	changed = iota + 1
	changedIn
	changedBelow
)

// eachPrefix visits the hashes (FNV-1a) of the top, of the folders above a path, and of the path.
func eachPrefix(path string, visit func(hash uint64)) (ofParent, ofPath uint64) {
	ofPath = 14695981039346656037
	ofParent = ofPath
	for i := range len(path) {
		if i == 0 || path[i] == '/' {
			ofParent = ofPath
			visit(ofPath)
		}
		ofPath = (ofPath ^ uint64(path[i])) * 1099511628211
	}
	visit(ofPath)
	return ofParent, ofPath
}

func token(hash, says uint64) int64 { return int64(hash + says*0x9e3779b97f4a7c15) }

// Written returns the tokens of what the holder of some claims may change.
func Written(claims []Claim) (t Tokens) {
	for _, c := range claims {
		if c.Reach == WriteTree {
			folder, path := eachPrefix(c.Path, func(hash uint64) { t = append(t, token(hash, changedBelow)) })
			t = append(t, token(path, changed), token(folder, changedIn))
		}
	}
	return Union(t)
}

// Read returns the tokens of the changes that would disturb the holder of some claims.
func Read(claims []Claim) (t Tokens) {
	for _, c := range claims {
		_, path := eachPrefix(c.Path, func(hash uint64) { t = append(t, token(hash, changed)) })
		if c.Reach == ReadEntries {
			t = append(t, token(path, changedIn))
		} else if c.Reach >= ReadTree {
			t = append(t, token(path, changedBelow))
		}
	}
	return Union(t)
}

// Union returns the tokens of all the sets.
func Union(sets ...Tokens) Tokens {
	all := slices.Concat(sets...)
	slices.Sort(all)
	return slices.Compact(all)
}

// Mirrored returns tokens that meet other mirrored ones as t would, and no plain ones.
// So one set can say both what is written and what must not be.
func (t Tokens) Mirrored() Tokens {
	mirrored := make(Tokens, len(t))
	for i, token := range t {
		mirrored[len(t)-1-i] = ^token
	}
	return mirrored
}

// Meet reports whether two sets share a token.
func (t Tokens) Meet(o Tokens) bool {
	return slices.ContainsFunc(t, func(token int64) bool {
		_, found := slices.BinarySearch(o, token)
		return found
	})
}
