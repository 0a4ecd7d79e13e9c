package identity

import (
	"errors"
	"fmt"
	"io/fs"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"roledav/internal/lab"
)

func TestLoginNames(t *testing.T) { onEachDirectory(t, loginNames) }

func loginNames(t *testing.T, start startDirectory) {
	slapd := start(t, lab.PersonLDIF("zoe", "uid: alias"),
		"dn: cn=u,ou=people,dc=example,dc=org\nobjectClass: inetOrgPerson\ncn: u\nsn: u\nuid: jürgen\nuserPassword: grün€",
		lab.PersonLDIF("twin1", "uid: twin"), lab.PersonLDIF("twin2", "uid: twin"))
	r := newRig(t, Config{LDAP: ldapOf(slapd)})
	bob := r.in("bob")
	if bob.Name != "bob" || bob.FullName != "Bob Tester" || len(strings.ReplaceAll(bob.ID, "-", "")) != 32 || !reflect.DeepEqual(bob.Groups, []string{"b", lab.GroupDN("b")}) {
		t.Errorf("bob is %+v", bob)
	}
	for _, name := range []string{"BOB", " bob", "Bob ", "ｂob"} {
		if got := r.try(name, "bob-secret", nil); !reflect.DeepEqual(got, bob) {
			t.Errorf("%q is %+v", name, got)
		}
	}
	for _, name := range []string{"", "*", "b*", "bob)(uid=*", `\62ob`, "bob\x00", lab.UserDN("bob"), "bob@example.org", strings.Repeat("b", 5000)} {
		r.try(name, "bob-secret", ErrBadLogin)
	}
	for _, password := range []string{"", "BOB-SECRET", "bob-secret ", "bob-secret\x00", "bea-secret"} {
		r.try("bob", password, ErrBadLogin)
	}
	r.try("twin", "twin1-secret", ErrBadLogin)
	r.fails("twin", "entry", "Rename one")
	if got := r.try("alias", "zoe-secret", nil); got.Name != "zoe" {
		t.Errorf("a second uid gives the name %q", got.Name)
	}
	r.try("JÜRGEN", "grün€", nil)
	r.pass(time.Minute)
	r.try("j\xfcrgen", "gr\xfcn\x80", nil)
}

func TestOptionalKeys(t *testing.T) { onEachDirectory(t, optionalKeys) }

func optionalKeys(t *testing.T, start startDirectory) {
	slapd := start(t, lab.PersonLDIF("eve", "mail: Eve@example.org", "employeeType: staff"), lab.PersonLDIF("tim", "mail: tim@example.org"))
	cfg := ldapOf(slapd)
	cfg.LoginAttributes, cfg.UserFilter = []string{"mail"}, "employeeType=staff"
	r := newRig(t, Config{LDAP: cfg})
	if eve := r.try("eve@example.org", "eve-secret", nil); eve.Name != "Eve@example.org" {
		t.Errorf("eve is %+v", eve)
	}
	r.try("eve", "eve-secret", ErrBadLogin)
	r.try("tim@example.org", "tim-secret", ErrBadLogin)
	r.gone(newRig(t, Config{LDAP: ldapOf(slapd)}).in("tim").ID, "")

	cfg = ldapOf(slapd)
	cfg.UserBaseDN = "ou=groups," + slapd.BaseDN
	newRig(t, Config{LDAP: cfg}).try("bob", "bob-secret", ErrBadLogin)
}

func TestUseDoesNotExtendTheCache(t *testing.T) {
	slapd := lab.NewSlapd(t)
	r := newRig(t, Config{LDAP: ldapOf(slapd)})
	bob := r.in("bob")
	slapd.Modify(t, replace(lab.UserDN("bob"), "userPassword", "new")+replace(lab.GroupDN("b"), "member", lab.UserDN("bea")))
	for range 59 {
		r.pass(time.Second)
		r.in("bob")
		user, _ := r.ByID(t.Context(), bob.ID)
		wantGroups(t, user, "b")
	}
	r.pass(time.Second)
	if user, err := r.ByID(t.Context(), bob.ID); err != nil || len(user.Groups) > 0 {
		t.Errorf("after the cache time: %+v, %v", user, err)
	}
	r.try("bob", "bob-secret", ErrBadLogin)
	r.try("bob", "new", nil)
	if n := slapd.Binds("bob"); n != 3 {
		t.Errorf("%d binds, want 3", n)
	}
}

func TestBurstCostsOneBind(t *testing.T) {
	slapd := lab.NewSlapd(t)
	r := newRig(t, Config{LDAP: ldapOf(slapd)})
	var wg sync.WaitGroup
	for range 50 {
		for name, want := range map[string]error{"bob": nil, "bea": ErrBadLogin} {
			wg.Go(func() {
				if _, err := r.Login(t.Context(), name, "bob-secret", office); !errors.Is(err, want) {
					t.Errorf("%s: %v", name, err)
				}
			})
		}
	}
	wg.Wait()
	for range 50 {
		r.try("bea", "bob-secret", ErrBadLogin)
	}
	if bob, bea, heard := slapd.Binds("bob"), slapd.Binds("bea"), len(r.heard()); bob != 1 || bea != 1 || heard != 2 {
		t.Errorf("binds: bob %d, bea %d; attempts reported: %d", bob, bea, heard)
	}
	r.in("bea")
}

func TestAWholeOfficeLogsInAtOnce(t *testing.T) {
	var people []string
	for i := range 200 {
		people = append(people, lab.PersonLDIF(fmt.Sprint("u", i)))
	}
	slapd := lab.NewSlapd(t, people...)
	r := newRig(t, Config{LDAP: ldapOf(slapd)})
	var wg sync.WaitGroup
	for i := range people {
		wg.Go(func() {
			name := fmt.Sprint("u", i)
			if user, err := r.Login(t.Context(), name, lab.Password(name), office); err != nil || user.Name != name {
				t.Errorf("%s: %+v, %v", name, user, err)
			}
		})
	}
	wg.Wait()
	const probes = 2 // the fixture's, to see that slapd listens
	if n := strings.Count(slapd.Log(), " ACCEPT from ") - probes; n > 2*maxSessions {
		t.Errorf("%d connections for %d logins", n, len(people))
	}
}

func TestStalePasswordDoesNotLockTheAccount(t *testing.T) {
	const policy = "cn=policy,dc=example,dc=org"
	slapd := lab.NewSlapd(t, "dn: "+policy+"\nobjectClass: device\nobjectClass: pwdPolicy\ncn: policy\n"+
		"pwdAttribute: 2.5.4.35\npwdLockout: TRUE\npwdMaxFailure: 3",
		lab.PersonLDIF("eve", "pwdPolicySubentry: "+policy, "pwdChangedTime: 20200101000000Z"))
	r := newRig(t, Config{LDAP: ldapOf(slapd)})
	for range 50 {
		r.try("eve", "other", ErrBadLogin)
		r.pass(time.Minute)
	}
	if n := slapd.Binds("eve"); n != 1 {
		t.Errorf("%d binds, want 1", n)
	}
	r.in("eve")
	slapd.Modify(t, replace(lab.UserDN("eve"), "userPassword", "other"))
	eve := r.try("eve", "other", nil)

	// A lock that a stranger causes stops logins, and not keys and links.
	for _, guess := range []string{"a", "b", "c"} {
		r.try("eve", guess, ErrBadLogin)
	}
	r.pass(time.Minute)
	r.try("eve", "other", ErrBadLogin)
	if _, err := r.ByID(t.Context(), eve.ID); err != nil {
		t.Error(err)
	}
	slapd.Modify(t, "dn: "+lab.UserDN("eve")+"\nchangetype: modify\ndelete: pwdAccountLockedTime\n")
	r.pass(time.Minute)
	r.try("eve", "other", nil)
}

func TestIDSurvivesARenameAndIsNotReused(t *testing.T) {
	onEachDirectory(t, idSurvivesARenameAndIsNotReused)
}

func idSurvivesARenameAndIsNotReused(t *testing.T, start startDirectory) {
	slapd := start(t)
	r := newRig(t, Config{LDAP: ldapOf(slapd)})
	old := r.in("bob")
	slapd.Modify(t, "dn: "+lab.UserDN("bob")+"\nchangetype: modrdn\nnewrdn: uid=rob\ndeleteoldrdn: 1\n\n"+lab.PersonLDIF("bob"))
	r.pass(time.Minute)
	if user, err := r.ByID(t.Context(), old.ID); err != nil || user.Name != "rob" {
		t.Errorf("the old id is %+v, %v", user, err)
	}
	if user, err := r.ByName(t.Context(), "Bob"); err != nil || user.ID == old.ID || user.ID != r.in("bob").ID {
		t.Errorf("the new bob is %+v, %v", user, err)
	}
	slapd.Modify(t, "dn: "+lab.UserDN("rob")+"\nchangetype: delete\n")
	r.pass(time.Minute)
	for _, id := range []string{old.ID, "", "*", "not an id", "local:bob"} {
		r.gone(id, "")
	}
	slapd.Stop()
	r.gone(old.ID, "") // a miss is cached too
}

func TestAccountsOutOfForce(t *testing.T) {
	tomorrow := time.Now().Add(24 * time.Hour).UTC()
	slapd := lab.NewSlapd(t, lab.PersonLDIF("temp", "objectClass: shadowAccount", fmt.Sprint("shadowExpire: ", tomorrow.Unix()/86400+1)),
		lab.PersonLDIF("guest", "pwdEndTime: "+tomorrow.Format("20060102150405Z")),
		lab.PersonLDIF("ever", "objectClass: shadowAccount", "shadowExpire: -1"))
	r := newRig(t, Config{LDAP: ldapOf(slapd)})
	ids := map[string]string{"temp": r.in("temp").ID, "guest": r.in("guest").ID, "bob": r.in("bob").ID}
	slapd.Modify(t, replace(lab.UserDN("bob"), "pwdAccountLockedTime", "000001010000Z"))
	r.pass(48 * time.Hour)
	for name, id := range ids {
		r.try(name, lab.Password(name), ErrBadLogin)
		r.gone(id, name)
	}
	r.in("ever")
	r.fails("bob", "entry", "Enable")
}

// OpenLDAP keeps a time as it was typed, in any form of RFC 4517.
func TestAnEndTimeCountsInEveryForm(t *testing.T) {
	end := time.Now().Add(24 * time.Hour).UTC().Truncate(time.Hour)
	east := end.In(time.FixedZone("", 5*60*60))
	forms := map[string]string{
		"minutes": end.Format("200601021504Z"), "hours": end.Format("2006010215Z"), "fraction": end.Format("20060102150405") + ",0Z",
		"zone": east.Format("20060102150405-0700"), "shortzone": east.Format("200601021504-07"),
	}
	var people []string
	for name, form := range forms {
		people = append(people, lab.PersonLDIF(name, "pwdEndTime: "+form))
	}
	r, ids := newRig(t, Config{LDAP: ldapOf(lab.NewSlapd(t, people...))}), map[string]string{}
	r.pass(time.Until(end) - 10*time.Minute)
	for name := range forms {
		ids[name] = r.in(name).ID
	}
	r.pass(20 * time.Minute)
	for name, id := range ids {
		r.gone(id, name)
	}
}

// Before pwdStartTime, a password policy refuses the right password just as it does a wrong one.
func TestAnAccountThatStartsLaterCostsNoBind(t *testing.T) {
	slapd := lab.NewSlapd(t, lab.PersonLDIF("soon", "pwdStartTime: "+time.Now().Add(time.Hour).UTC().Format("20060102150405Z")))
	r := newRig(t, Config{LDAP: ldapOf(slapd)})
	r.try("soon", lab.Password("soon"), ErrBadLogin)
	if n := slapd.Binds("soon"); n != 0 {
		t.Errorf("%d binds, whose refusal would be remembered as a wrong password", n)
	}
	r.fails("soon", "entry", "pwdStartTime")
	r.pass(time.Hour + time.Minute)
	if _, err := r.ByName(t.Context(), "soon"); err != nil {
		t.Errorf("after its start: %v", err)
	}
}

func TestAttemptsSayWhyAndHoldNoSecret(t *testing.T) {
	r := newRig(t, Config{LDAP: ldapOf(lab.NewSlapd(t))})
	r.in("bob")
	r.try("BOB", "hunter2", ErrBadLogin)
	if _, err := r.Login(t.Context(), "hunter2", "bob", office); err.Error() != ErrBadLogin.Error() || errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the client learns %v", err)
	}
	var got []string
	for _, a := range r.heard() {
		got = append(got, fmt.Sprintf("%s|%s|%s|%s|%v|%t", a.Name, a.Method, a.From, a.User.Name, a.Err, errors.Is(a.Err, ErrBadLogin)))
	}
	want := []string{
		"bob|ldap|192.0.2.1|bob|<nil>|false",
		"bob|ldap|192.0.2.1||the password is wrong|true",
		"|ldap|192.0.2.1||there is no such account|true",
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestCacheIsBounded(t *testing.T) {
	var c cache[int, int]
	now := time.Now()
	for i := range cacheLimit + 100 {
		c.put(i, i, now, time.Hour)
	}
	if n := len(c.entries); n > cacheLimit || !c.has(cacheLimit+99, now) {
		t.Errorf("%d entries, or the newest is missing", n)
	}
}

func BenchmarkCachedLogin(b *testing.B) {
	r := newRig(b, Config{LDAP: ldapOf(lab.NewSlapd(b)), Now: time.Now})
	r.in("bob")
	b.ReportAllocs()
	for b.Loop() {
		if _, err := r.Login(b.Context(), "bob", "bob-secret", office); err != nil {
			b.Fatal(err)
		}
	}
}
