package identity

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jcmturner/gofork/encoding/asn1"
	"github.com/jcmturner/gokrb5/v8/spnego"

	"roledav/internal/lab"
)

// The cases share one domain controller, because it is slow to start.
func TestActiveDirectory(t *testing.T) {
	t.Parallel()
	ad := lab.NewSamba(t)
	for name, test := range map[string]func(*testing.T, *lab.Samba, *rig){
		"names": adNames, "groups": adGroups, "accounts": adAccounts, "stale password": adStalePassword, "kerberos": adKerberos,
		"global catalog": adCatalog,
	} {
		t.Run(name, func(t *testing.T) {
			cfg := &LDAP{URLs: []string{ad.TLSURL}, CAFile: ad.CA.File, BindDN: ad.BindDN, BindPassword: ad.BindPassword, BaseDN: ad.BaseDN}
			test(t, ad, newRig(t, Config{LDAP: cfg, Keytab: ad.Keytab, Groups: []string{"b"}}))
		})
	}
}

func adNames(t *testing.T, ad *lab.Samba, r *rig) {
	ad.Modify(t, ad.PersonLDIF("eve", "userPrincipalName: Eve.Tester@mail.example"))
	eve := r.in("eve")
	for _, name := range []string{"EVE", `EXAMPLE\eve`, `example.test\Eve`, "eve@example.test", "eve.tester@MAIL.example"} {
		if got := r.try(name, "eve-secret", nil); !reflect.DeepEqual(got, eve) {
			t.Errorf("%q is %+v, want %+v", name, got, eve)
		}
	}
	for _, name := range []string{`OTHER\eve`, `\eve`, `EXAMPLE\`, "eve@other.test", "eve@", "Eve Tester", "*", "dc$"} {
		r.try(name, "eve-secret", ErrBadLogin)
	}
	r.try("eve", "", ErrBadLogin)
	// Samba finds the entry by this text only if its bytes are in Windows's order.
	ad.Modify(t, replace("<GUID="+eve.ID+">", "sAMAccountName", "evelyn"))
	r.pass(time.Minute)
	if got, err := r.ByID(t.Context(), eve.ID); err != nil || got.Name != "evelyn" || got.FullName != "Eve Tester" {
		t.Errorf("after a rename: %+v, %v", got, err)
	}
	r.gone("not a guid", "")
	r.gone("00000000-0000-0000-0000-000000000001", "")
	steps, _ := r.Diagnose(t.Context(), `EXAMPLE\bob`)
	if text := fmt.Sprintf("%+v", steps); strings.Contains(text, "OK:false") || !strings.Contains(text, "example.test (EXAMPLE)") || !strings.Contains(text, "HTTP/localhost") {
		t.Error(text)
	}
}

func adGroups(t *testing.T, ad *lab.Samba, r *rig) {
	wantGroups(t, r.in("bob"), "b", "domain users", "team", "users")
	wantGroups(t, r.in("cam"), "c", "domain users", "users")
	if !slices.Contains(r.in("bob").Groups, GroupKey(ad.GroupDN("b"))) {
		t.Error("b does not count by its DN")
	}
}

func adAccounts(t *testing.T, ad *lab.Samba, r *rig) {
	r.try("gone", "gone-secret", ErrBadLogin)
	r.fails("gone", "entry", "Enable")
	tomorrow := (time.Now().Add(24*time.Hour).Unix() + secondsTo1970) * ticksPerSecond
	ad.Modify(t, ad.PersonLDIF("left")+ad.PersonLDIF("temp", fmt.Sprint("accountExpires: ", tomorrow))+ad.PersonLDIF("ever", "accountExpires: 0"))
	left, temp := r.in("left"), r.in("temp")
	ad.Modify(t, replace(ad.UserDN("left"), "userAccountControl", "514"))
	r.pass(25 * time.Hour)
	r.gone(left.ID, "left")
	r.gone(temp.ID, "temp")
	r.try("left", "left-secret", ErrBadLogin)
	r.try("temp", "temp-secret", ErrBadLogin)
	r.in("ever")
}

func adStalePassword(t *testing.T, ad *lab.Samba, r *rig) {
	ad.Modify(t, ad.PersonLDIF("sam")+replace(ad.BaseDN, "lockoutThreshold", "3"))
	for range 50 {
		r.try("sam", "other-secret", ErrBadLogin)
		r.pass(time.Minute)
	}
	r.in("sam")
	ad.Tool(t, "user", "setpassword", "sam", "--newpassword=other-secret")
	r.try("sam", "other-secret", nil)

	// The threshold is in force: different passwords do lock the account.
	for _, guess := range []string{"a", "b", "c"} {
		r.try("sam", guess, ErrBadLogin)
	}
	r.pass(time.Minute)
	r.try("sam", "other-secret", ErrBadLogin)
	ad.Modify(t, replace(ad.UserDN("sam"), "lockoutTime", "0"))
	r.pass(time.Minute)
	r.try("sam", "other-secret", nil)
}

// curlToken returns what curl --negotiate sends with the ticket in env.
func curlToken(t *testing.T, env []string) []byte {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		token, ok := strings.CutPrefix(req.Header.Get("Authorization"), "Negotiate ")
		if !ok {
			w.Header().Set("WWW-Authenticate", "Negotiate")
			w.WriteHeader(http.StatusUnauthorized)
		}
		_, _ = w.Write([]byte(token))
	}))
	defer server.Close()
	curl := exec.CommandContext(t.Context(), lab.Need(t, "curl", "curl"), "-sSf", "--negotiate", "-u", ":", strings.Replace(server.URL, "127.0.0.1", "localhost", 1))
	curl.Env = env
	out, err := curl.CombinedOutput()
	token, undecoded := base64.StdEncoding.DecodeString(string(out))
	if err != nil || undecoded != nil {
		t.Fatalf("curl: %v: %s", err, out)
	}
	return token
}

func adKerberos(t *testing.T, ad *lab.Samba, r *rig) {
	refuse := func(token []byte, want error) {
		t.Helper()
		if user, err := r.Negotiate(t.Context(), token, office); !errors.Is(err, want) || user.ID != "" {
			t.Errorf("got %+v, %v; want %v", user, err, want)
		}
	}
	bob, env := r.in("bob"), ad.Kinit(t, "bob")
	for range 2 {
		token := curlToken(t, env)
		damaged := slices.Clone(token)
		damaged[len(token)/2] ^= 1
		refuse(damaged, ErrBadLogin)
		refuse(token[:len(token)/2], ErrBadLogin)
		if got, err := r.Negotiate(t.Context(), token, office); err != nil || !reflect.DeepEqual(got, bob) {
			t.Fatalf("got %+v, %v; want %+v", got, err, bob)
		}
		refuse(token, ErrBadLogin)
	}
	if good := slices.DeleteFunc(r.heard(), func(a Attempt) bool { return a.Method != "kerberos" || a.Err != nil }); len(good) != 1 {
		t.Errorf("reported %+v", good)
	}
	refuse(nil, ErrBadLogin)

	ntlm := []byte("NTLMSSP\x00\x01\x00\x00\x00")
	offer := spnego.SPNEGOToken{Init: true, NegTokenInit: spnego.NegTokenInit{
		MechTypes: []asn1.ObjectIdentifier{{1, 3, 6, 1, 4, 1, 311, 2, 2, 10}}, MechTokenBytes: ntlm,
	}}
	wrapped, err := offer.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	refuse(ntlm, ErrNTLM)
	refuse(wrapped, ErrNTLM)

	// A ticket outlives its account, and must not pass to the name's next holder.
	ad.Modify(t, ad.PersonLDIF("kim"))
	env = ad.Kinit(t, "kim")
	if _, err := r.Negotiate(t.Context(), curlToken(t, env), office); err != nil {
		t.Fatal(err)
	}
	for _, change := range []string{
		replace(ad.UserDN("kim"), "userAccountControl", "514"),
		"dn: " + ad.UserDN("kim") + "\nchangetype: delete\n\n" + ad.PersonLDIF("kim"),
	} {
		ad.Modify(t, change)
		r.pass(time.Minute)
		refuse(curlToken(t, env), ErrBadLogin)
	}
}
