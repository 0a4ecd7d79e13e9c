package identity

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"roledav/authz"
	"roledav/internal/lab"
)

func TestEverybodyIsFoundPastTheSizeLimit(t *testing.T) {
	t.Parallel()
	crowd := []string{lab.PersonLDIF("x"), lab.PersonLDIF("x$"), lab.PersonLDIF("bert", "objectClass: shadowAccount", "shadowExpire: 1")}
	for i := range 510 {
		crowd = append(crowd, lab.PersonLDIF(fmt.Sprintf("x%03d", i)))
	}
	slapd := lab.NewSlapd(t, crowd...)
	for _, limited := range []bool{false, true} {
		if limited {
			slapd.Limit(t, "")
		}
		r := newRig(t, Config{LDAP: ldapOf(slapd), Local: map[string]LocalAccount{"ben": {}}})
		users, err := r.Everybody(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		find := func(name string) int {
			return slices.IndexFunc(users, func(u authz.User) bool { return u.Name == name })
		}
		if find("ben") < 0 || find("bea") < 0 || find("bert") >= 0 {
			t.Fatalf("ben, bea and the expired bert are at %d, %d and %d", find("ben"), find("bea"), find("bert"))
		}
		if !slices.Contains(users[find("bea")].Groups, "b") {
			t.Errorf("bea is %+v", users[find("bea")])
		}
		if n := len(slices.DeleteFunc(users, func(u authz.User) bool { return !strings.HasPrefix(u.Name, "x") })); n != 512 {
			t.Errorf("%d of the 512 are found", n)
		}
		if refusals := strings.Contains(slapd.Log(), "err=4 "); refusals != limited {
			t.Errorf("a search met the size limit: %t; want %t", refusals, limited)
		}
	}
}

func TestEverybodyGivesUpWhereEverySearchIsRefused(t *testing.T) {
	t.Parallel()
	slapd := lab.NewSlapd(t)
	slapd.Limit(t, "size.unchecked=1") // there is no index for the beginnings of names
	users, err := newRig(t, Config{LDAP: ldapOf(slapd)}).Everybody(t.Context())
	if !errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), "size limit") {
		t.Errorf("got %v, %v; want an error that names the size limit", users, err)
	}
}
