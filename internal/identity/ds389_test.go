package identity

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"roledav/internal/lab"
)

// startDirectory is lab.NewSlapd or lab.New389.
type startDirectory func(t testing.TB, ldif ...string) *lab.Slapd

// onEachDirectory runs a test against OpenLDAP and against 389 Directory Server.
func onEachDirectory(t *testing.T, test func(*testing.T, startDirectory)) {
	t.Helper()
	t.Run("OpenLDAP", func(t *testing.T) { test(t, lab.NewSlapd) })
	t.Run("389", func(t *testing.T) { test(t, lab.New389) })
}

func add(dn, attribute, value string) string {
	return "dn: " + dn + "\nchangetype: modify\nadd: " + attribute + "\n" + attribute + ": " + value + "\n\n"
}

func TestLocksIn389(t *testing.T) {
	t.Parallel()
	ds := lab.New389(t, lab.PersonLDIF("temp", "objectClass: extensibleObject", "krbPrincipalExpiration: "+time.Now().UTC().Add(time.Hour).Format("20060102150405Z")),
		lab.PersonLDIF("ever", "objectClass: extensibleObject", "krbPrincipalExpiration: 19700101000000Z"))
	r := newRig(t, Config{LDAP: ldapOf(ds)})
	bob, bea, temp := r.in("bob"), r.in("bea"), r.in("temp")
	ds.Modify(t, replace(lab.UserDN("bob"), "nsAccountLock", "TRUE"))
	// The lock may come between the search and the bind, which the server then answers with result 53.
	err := r.dir.do(func(c *session) error { return c.bindAs(lab.UserDN("bob"), lab.Password("bob")) })
	if !refused(err) || !strings.Contains(err.Error(), "53") {
		t.Errorf("the bind of a locked account gives %v", err)
	}
	r.pass(2 * time.Hour)
	for name, id := range map[string]string{"bob": bob.ID, "temp": temp.ID} {
		r.gone(id, name)
		r.try(name, lab.Password(name), ErrBadLogin)
	}
	r.fails("temp", "entry", "expiry")
	r.in("ever")

	ds.Modify(t, replace("cn=config", "passwordLockout", "on")+replace("cn=config", "passwordMaxFailure", "1"))
	r.try("bea", "wrong", ErrBadLogin)
	r.try("bea", lab.Password("bea"), ErrBadLogin)
	r.pass(time.Minute)
	if _, err := r.ByID(t.Context(), bea.ID); err != nil {
		t.Errorf("a lock that anybody can cause ends bea's keys: %v", err)
	}
}

// FreeIPA lets nobody but its own manager read nsUniqueId.
func TestTheIDOfFreeIPA(t *testing.T) {
	t.Parallel()
	const ipaID = "0c5b7a3e-1111-2222-3333-444444444444"
	ds := lab.New389(t, add("cn=schema", "attributeTypes", "( 2.16.840.1.113730.3.8.3.1 NAME 'ipaUniqueID' EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )"),
		lab.PersonLDIF("mia", "objectClass: extensibleObject", "ipaUniqueID: "+strings.ToUpper(ipaID)))
	r := newRig(t, Config{LDAP: ldapOf(ds)})
	if id := r.in("mia").ID; len(id) != len("01234567-01234567-01234567-01234567") {
		t.Errorf("where nsUniqueId shows, the id is %q", id)
	}
	ds.Modify(t, add(ds.BaseDN, "aci", `(targetattr = "nsUniqueId || entryUUID")(version 3.0; acl "ids"; deny (read, search) userdn = "ldap:///all";)`))
	lab.Eventually(t, "the id is FreeIPA's", func() bool { // the directory answers before it applies a new access rule
		r.pass(time.Minute)
		return r.in("mia").ID == ipaID
	})
	r.pass(time.Minute)
	if user, err := r.ByID(t.Context(), ipaID); err != nil || user.Name != "mia" {
		t.Errorf("by id: %+v, %v", user, err)
	}
	r.try("bob", "bob-secret", ErrBadLogin)
	r.fails("bob", "entry", "id_attribute")

	ds.Modify(t, "dn: "+lab.UserDN("mia")+"\nchangetype: delete\n")
	r.fails("", "stable id", "id_attribute")
}

func TestAnIDOfTheAdministratorsChoice(t *testing.T) {
	t.Parallel()
	slapd := lab.NewSlapd(t, lab.PersonLDIF("mia", "description: E77"), lab.PersonLDIF("sly", "description: local:root"),
		lab.PersonLDIF("one", "description: same"), lab.PersonLDIF("two", "description: same"), lab.PersonLDIF("both", "description: a", "description: b"),
		lab.PersonLDIF("raw", "description:: YQBi"))
	cfg := ldapOf(slapd)
	cfg.IDAttribute = "description"
	r := newRig(t, Config{LDAP: cfg, Local: map[string]LocalAccount{"root": {}}})
	for name, id := range map[string]string{"mia": "E77", "sly": fmt.Sprintf("hex:%x", "local:root"), "raw": "hex:610062"} {
		got := r.in(name).ID
		r.pass(time.Minute)
		if user, err := r.ByID(t.Context(), got); got != id || err != nil || user.Name != name {
			t.Errorf("%s has the id %q, which is %+v, %v", name, got, user, err)
		}
	}
	r.gone("e77", "")
	r.gone("same", "")
	for _, name := range []string{"one", "two", "both", "bob"} {
		r.try(name, lab.Password(name), ErrBadLogin)
		r.fails(name, "entry", "id_attribute")
	}
	cfg.IDAttribute = "entryuuid"
	if named, found := newRig(t, Config{LDAP: cfg}).in("bob").ID, newRig(t, Config{LDAP: ldapOf(slapd)}).in("bob").ID; named != found {
		t.Errorf("naming the usual attribute changes the id from %q to %q", found, named)
	}
}

func TestSeveralLoginAttributes(t *testing.T) {
	t.Parallel()
	onEachDirectory(t, func(t *testing.T, start startDirectory) {
		cfg := ldapOf(start(t, lab.PersonLDIF("mia", "mail: Mia@example.org", "mail: mia"), lab.PersonLDIF("sly", "mail: bob")))
		cfg.LoginAttributes = []string{"uid", "mail"}
		r := newRig(t, Config{LDAP: cfg})
		if mia, byMail := r.in("mia"), r.try("mia@EXAMPLE.org", "mia-secret", nil); mia.Name != "mia" || byMail.Name != "mia" || byMail.ID != mia.ID {
			t.Errorf("mia is %+v and %+v", mia, byMail)
		}
		r.try("bob", "bob-secret", ErrBadLogin)
		r.try("bob", "sly-secret", ErrBadLogin)
		if _, err := r.LoginByClaim(t.Context(), "bob", office); !errors.Is(err, ErrBadLogin) {
			t.Errorf("a claim that fits two people: %v", err)
		}
	})
}
