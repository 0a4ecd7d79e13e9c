package identity

import (
	"bytes"
	"fmt"
	"log/slog"
	"regexp"
	"slices"
	"strings"
	"testing"

	"roledav/internal/lab"
)

func TestGroupKey(t *testing.T) {
	for _, same := range [][]string{
		{"domain users", "Domain Users", " DOMAIN USERS "},
		{"büro", "BÜRO", "Bu\u0308ro"},
		{"cn=a,dc=org", "CN=A, DC=Org", " cn = a , dc = org"},
		{`cn=doe\, jo (ext),dc=org`, `CN=Doe\2C Jo (EXT),DC=org`},
		{`cn=b\c3\bcro,dc=org`, "CN=BÜRO,DC=org", `cn=B\C3\9CRO,dc=org`},
		{"*"},
		{"admİns", "ADMİNS"},
	} {
		for _, spelling := range same {
			if got := GroupKey(spelling); got != same[0] {
				t.Errorf("GroupKey(%q) = %q, want %q", spelling, got, same[0])
			}
		}
	}
}

func TestEveryKindOfGroupCounts(t *testing.T) { onEachDirectory(t, everyKindOfGroupCounts) }

func everyKindOfGroupCounts(t *testing.T, start startDirectory) {
	const jo = `cn=Doe\, Jo (EXT),ou=people,dc=example,dc=org`
	group := func(name string, lines ...string) string {
		return "dn: " + lab.GroupDN(name) + "\ncn: " + name + "\n" + strings.Join(lines, "\n")
	}
	slapd := start(t,
		"dn: "+jo+"\nobjectClass: inetOrgPerson\nobjectClass: posixAccount\ncn: Doe, Jo (EXT)\nsn: Doe\nuid: Jo\n"+
			"uidNumber: 1\ngidNumber: 7\nhomeDirectory: /\nuserPassword: jo-secret",
		lab.GroupLDIF("Ring1", jo, lab.GroupDN("ring3")), lab.GroupLDIF("ring2", lab.GroupDN("ring1")), lab.GroupLDIF("ring3", lab.GroupDN("ring2")),
		group("unique", "objectClass: groupOfUniqueNames", "uniqueMember: "+jo),
		group("posix", "objectClass: posixGroup", "gidNumber: 5", "memberUid: Jo"),
		group("primary", "objectClass: posixGroup", "gidNumber: 7"),
		group("other", "objectClass: posixGroup", "gidNumber: 8", "memberUid: bob"),
		group("above", "objectClass: groupOfUniqueNames", "uniqueMember: "+lab.GroupDN("posix")),
		lab.GroupLDIF("büro (*)", lab.GroupDN("unique")))
	user := newRig(t, Config{LDAP: ldapOf(slapd)}).in("jo")
	wantGroups(t, user, "above", "büro (*)", "posix", "primary", "ring1", "ring2", "ring3", "unique")
	if key := GroupKey("CN=BÜRO (*), OU=Groups, DC=example, DC=org"); !slices.Contains(user.Groups, key) {
		t.Errorf("%q is not among %q", key, user.Groups)
	}
}

func TestManyGroupsArePaged(t *testing.T) {
	var groups []string
	for i := range 1100 {
		groups = append(groups, lab.GroupLDIF(fmt.Sprint("g", i), "nobody"))
	}
	if user := newRig(t, Config{LDAP: ldapOf(lab.NewSlapd(t, groups...))}).in("nobody"); len(user.Groups) != 2*len(groups) {
		t.Errorf("%d names and DNs for %d groups", len(user.Groups), len(groups))
	}
}

// Active Directory sends over 1,500 members only in ranges, so none may be asked for.
func TestMemberListsAreNeverRead(t *testing.T) {
	var members []string
	for i := range 1600 {
		members = append(members, fmt.Sprint("u", i))
	}
	slapd := lab.NewSlapd(t, lab.GroupLDIF("big", append(members, "nobody")...))
	wantGroups(t, newRig(t, Config{LDAP: ldapOf(slapd)}).in("nobody"), "big")
	log := slapd.Log()
	if strings.Count(log, "SRCH base=") != strings.Count(log, "SRCH attr=") || regexp.MustCompile(`(?i)SRCH attr=.*(member|\*)`).MatchString(log) {
		t.Errorf("a search asked for members, or for every attribute:\n%s", log)
	}
}

func TestReferralsAreNotFollowed(t *testing.T) {
	other := lab.NewSlapd(t, lab.PersonLDIF("far"))
	const away = "ou=away,dc=example,dc=org"
	slapd := lab.NewSlapd(t, "dn: "+away+"\nobjectClass: referral\nobjectClass: extensibleObject\nou: away\nref: "+other.URL+"/"+other.BaseDN)
	r := newRig(t, Config{LDAP: ldapOf(slapd)})
	wantGroups(t, r.in("bob"), "b")
	r.try("far", "far-secret", ErrBadLogin)

	cfg := ldapOf(slapd)
	cfg.BaseDN = away
	r = newRig(t, Config{LDAP: cfg})
	r.try("far", "far-secret", ErrUnavailable)
	r.fails("", "base", "referrals")
	if log := other.Log(); strings.Contains(log, " op=") {
		t.Errorf("the other server was asked:\n%s", log)
	}
}

func TestAGroupCannotPoseAsAnother(t *testing.T) { onEachDirectory(t, aGroupCannotPoseAsAnother) }

func aGroupCannotPoseAsAnother(t *testing.T, start startDirectory) {
	const second = "cn=Admins,ou=people,dc=example,dc=org"
	slapd := start(t, "dn: "+second+"\nobjectClass: groupOfNames\ncn: Admins\nmember: "+lab.UserDN("bob"),
		"dn: "+lab.GroupDN("sly")+"\nobjectClass: groupOfNames\ncn: sly\ncn: "+lab.GroupDN("c")+"\nmember: "+lab.UserDN("bob"))
	var log bytes.Buffer
	r := newRig(t, Config{LDAP: ldapOf(slapd), Groups: []string{"admins", "b"}, Log: slog.New(slog.NewTextHandler(&log, nil))})
	ada, bob := r.in("ada"), r.in("bob")
	wantGroups(t, ada)
	wantGroups(t, bob, "b", "sly")
	if !slices.Contains(ada.Groups, lab.GroupDN("admins")) || slices.Contains(bob.Groups, lab.GroupDN("admins")) || slices.Contains(bob.Groups, lab.GroupDN("c")) {
		t.Errorf("by DN, ada is in %q and bob in %q", ada.Groups, bob.Groups)
	}
	if strings.Count(log.String(), "ambiguous") != 1 || !strings.Contains(log.String(), second) {
		t.Errorf("the log says: %s", &log)
	}
	r.fails("", "group", "write the DN")

	cfg := ldapOf(slapd)
	cfg.GroupBaseDN = "ou=groups," + slapd.BaseDN
	wantGroups(t, newRig(t, Config{LDAP: cfg}).in("ada"), "admins")
}
