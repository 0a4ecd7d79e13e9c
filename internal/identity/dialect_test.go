package identity

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"roledav/internal/lab"
)

func entryOf(lines ...string) *ldap.Entry {
	attributes := map[string][]string{}
	for _, line := range lines {
		name, value, _ := strings.Cut(line, ": ")
		attributes[name] = append(attributes[name], value)
	}
	return ldap.NewEntry("cn=mia,dc=org", attributes)
}

// The entries are as each directory's source builds them.
func TestEntriesOfOtherDirectories(t *testing.T) {
	const kanidmRoot, authentikRoot, adRoot = "vendorname: Kanidm Project", "vendorName: goauthentik.io", "supportedCapabilities: " + capabilityAD
	const guid = "objectGUID: 0123456789abcdef"
	for _, c := range []struct {
		root, id string
		entry    []string
		want     error
	}{
		{kanidmRoot, "u-1", []string{"uid: mia", "entryuuid: u-1", "account_expire: 2100-01-01T00:00:00Z"}, nil},
		{kanidmRoot, "u-1", []string{"uid: mia", "entryuuid: u-1", "account_expire: 1970-01-01T00:00:00Z"}, expired},
		{kanidmRoot, "u-1", []string{"uid: mia", "entryuuid: u-1", "account_valid_from: 2100-01-01T00:00:00.5Z"}, notYetValid},
		{authentikRoot, "9f86d0", []string{"cn: mia", "uid: 9f86d0", "ak-active: true"}, nil},
		{authentikRoot, "9f86d0", []string{"cn: mia", "uid: 9f86d0", "ak-active: FALSE"}, disabled},
		{"vendorName: LLDAP", "u-1", []string{"uid: mia", "entryuuid: u-1"}, nil},
		{"serverName: unknown", "", []string{"uid: mia", "uidNumber: 5001"}, noStableID},
		{"serverName: unknown", "u-1", []string{"uid: mia", "entryUUID: u-1", "shadowExpire: -1", "accountStatus: inactive"}, disabled},
		{adRoot, "33323130-3534-3736-3839-616263646566", []string{guid, "sAMAccountName: mia", "userAccountControl: 512"}, noExpiry},
	} {
		s := &session{dir: &directory{}, dialect: dialectOf(entryOf(c.root))}
		if s.dialect == activeDirectory {
			s.domain = &domain{}
		}
		e := entryOf(c.entry...)
		e.Attributes = slices.DeleteFunc(e.Attributes, func(a *ldap.EntryAttribute) bool {
			return !slices.ContainsFunc(s.personAttributes(), func(asked string) bool { return strings.EqualFold(asked, a.Name) })
		})
		if p, err := s.personOf(e, time.Now()); !errors.Is(err, c.want) || p.ID != c.id || p.ID != "" && p.Name != "mia" {
			t.Errorf("%s, %q: got %+v, %v; want %v", c.root, c.entry, p, err, c.want)
		}
	}
}

// slapd stands in for Kanidm, to log the filters.
func TestKanidmGetsOnlyFiltersThatItTakes(t *testing.T) {
	t.Parallel()
	slapd := lab.NewSlapd(t)
	r := newRig(t, Config{LDAP: ldapOf(slapd)})
	var names []string
	for i := range 100 {
		names = append(names, fmt.Sprint("g", i))
	}
	err := r.dir.do(func(c *session) error {
		c.dialect = kanidm
		p, err := c.person(query{byName, "bob"}, time.Now())
		_, byIDErr := c.person(query{byID, p.ID}, time.Now())
		_, _, groupsErr := c.groupsOf(p)
		_, namesErr := c.bearers(names)
		_, searchErr := c.containing("a b c d e", strings.Fields("a b c d e"))
		return errors.Join(err, byIDErr, groupsErr, namesErr, searchErr)
	})
	filters := regexp.MustCompile(`filter="(.*)"`).FindAllStringSubmatch(slapd.Log(), -1)
	if err != nil || len(filters) < 10 {
		t.Fatalf("%d searches, %v", len(filters), err)
	}
	for _, filter := range filters {
		for _, attribute := range regexp.MustCompile(`\(\??(\w+)=`).FindAllStringSubmatch(filter[1], -1) {
			if !slices.Contains([]string{"objectClass", "uid", "cn", "displayName", "entryUUID", "member"}, attribute[1]) {
				t.Errorf("Kanidm does not know %s in %s", attribute[1], filter[1])
			}
		}
		if parts := strings.Count(filter[1], "("); parts > 32-6 {
			t.Errorf("%s has %d parts", filter[1], parts)
		}
	}
}

func adCatalog(t *testing.T, ad *lab.Samba, r *rig) {
	for _, url := range []string{ad.URL + ":3268", ad.TLSURL + ":3269"} {
		cfg := *r.cfg.LDAP
		cfg.URLs = []string{url}
		catalog := newRig(t, Config{LDAP: &cfg})
		wantGroups(t, catalog.in("cam"), "c", "domain users", "users")
		if idle := catalog.dir.servers[0].idle; len(idle) != 1 || strings.Contains(idle[0].service.socket.RemoteAddr().String(), ":326") {
			t.Errorf("%s: people are read from the Global Catalog", url)
		}
	}
}
