package identity

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"roledav/authz"
	"roledav/internal/lab"
)

func (r *rig) finds(text string, limit int, accept func(authz.User) bool, want ...string) {
	r.t.Helper()
	users, err := r.Search(r.t.Context(), text, limit, accept)
	var got []string
	for _, user := range users {
		got = append(got, user.Name)
	}
	if err != nil || !slices.Equal(got, want) {
		r.t.Errorf("Search(%q) = %q, %v; want %q", text, got, err, want)
	}
}

func TestSearchForPeople(t *testing.T) { onEachDirectory(t, searchForPeople) }

func searchForPeople(t *testing.T, start startDirectory) {
	t.Parallel()
	var crowd strings.Builder
	for i := range maxCandidates + 10 {
		crowd.WriteString(lab.PersonLDIF(fmt.Sprintf("azed%03d", i)))
	}
	slapd := start(t, crowd.String(), lab.PersonLDIF("zed"), lab.PersonLDIF("abe"),
		lab.PersonLDIF("jm", "displayName: Jürgen Müller (IT)"), lab.PersonLDIF("bert", "objectClass: shadowAccount", "shadowExpire: 1"))
	r := newRig(t, Config{LDAP: ldapOf(slapd), Local: map[string]LocalAccount{"ben": {FullName: "Ben Local"}, "cyd": {}}})

	r.finds("BE", 20, nil, "bea", "ben", "abe")
	r.finds("be", 2, nil, "bea", "ben")
	r.finds("müller  jür", 20, nil, "jm")
	r.finds("(it)", 20, nil, "jm")
	r.finds("local", 20, nil, "ben")
	r.finds("cyd", 20, nil, "cyd")
	r.finds("zed", 1, nil, "zed")
	r.finds("b", 20, func(u authz.User) bool { return slices.Contains(u.Groups, "b") }, "bea", "bob")
	for _, text := range []string{"", " ", "*", "b*b", ")(uid=*", `\`, "b\x00", "service", "b b b b b b", strings.Repeat("b", 300)} {
		r.finds(text, 20, nil)
	}
	if users, err := r.Search(t.Context(), "tester", 1000, nil); err != nil || len(users) == 0 || len(users) > maxCandidates {
		t.Errorf("a search that fits everybody gave %d people, %v", len(users), err)
	}
	slapd.Stop()
	if _, err := r.Search(t.Context(), "be", 20, nil); !errors.Is(err, ErrUnavailable) {
		t.Errorf("in an outage: %v", err)
	}
}

func TestByUIDNumber(t *testing.T) { onEachDirectory(t, ownersOfUIDs) }

func ownersOfUIDs(t *testing.T, start startDirectory) {
	t.Parallel()
	posix := func(name string, uid int, lines ...string) string {
		return lab.PersonLDIF(name, append(lines, "objectClass: posixAccount", fmt.Sprint("uidNumber: ", uid), "gidNumber: 100", "homeDirectory: /")...)
	}
	r := newRig(t, Config{LDAP: ldapOf(start(t, posix("pia", 1001), posix("left", 1002, "objectClass: shadowAccount", "shadowExpire: 1"),
		posix("one", 1003), posix("two", 1003)))})
	for uid, want := range map[uint32]struct {
		name string
		err  error
	}{1001: {"pia", nil}, 1002: {"left", fs.ErrNotExist}, 1003: {"", fs.ErrNotExist}, 1004: {"", fs.ErrNotExist}} {
		if user, err := r.ByUIDNumber(t.Context(), uid); user.Name != want.name || !errors.Is(err, want.err) {
			t.Errorf("uid %d: got %+v, %v; want %v", uid, user, err, want)
		}
	}
}
