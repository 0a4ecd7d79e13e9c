package credential

import (
	"strings"

	"roledav/authz"
	"roledav/internal/slashpath"
)

// A scope is stored as a place in the tree. In the maker's own home it counts
// from there, because a home moves when its account is renamed.
type scope struct {
	Path   string      `json:"path"`
	InHome bool        `json:"in_home,omitempty"`
	Level  authz.Level `json:"level"`
}

func toStored(places []authz.Scope, home string) (stored []scope) {
	for _, p := range places {
		s := scope{Path: p.Path, Level: p.Level}
		if home != "" && slashpath.Within(p.Path, home) {
			s.Path, s.InHome = p.Path[len(home):], true
		}
		stored = append(stored, s)
	}
	return stored
}

// inForce returns the places that scopes mean now. It leaves out those in a home that the user has lost.
func inForce(stored []scope, home string) (places []authz.Scope) {
	for _, s := range stored {
		if s.InHome {
			if home == "" {
				continue
			}
			s.Path = home + s.Path
		}
		places = append(places, authz.Scope{Path: s.Path, Level: s.Level})
	}
	return places
}

// address names a place by its innermost root.
func address(rules *authz.Rules, place string) string {
	root := rules.Innermost(place)
	return "/" + root.Name + strings.TrimPrefix(place, root.Path)
}
