package identity

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/jcmturner/gokrb5/v8/client"
	"github.com/jcmturner/gokrb5/v8/config"
	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/iana/nametype"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/spnego"
	"github.com/jcmturner/gokrb5/v8/types"

	"roledav/internal/lab"
)

// A quickerPeer has been shown every token before.
type quickerPeer struct{ threeServers }

func (quickerPeer) FirstUse([]byte, time.Duration) (bool, error) { return false, nil }

// The test stands in for a KDC, to issue tickets that the lab's Samba would not.
func TestWhoseTicketsCount(t *testing.T) {
	const realm, service, aes = "EXAMPLE.ORG", "HTTP/localhost", etypeID.AES256_CTS_HMAC_SHA1_96
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	now, ours, others := time.Now(), keytab.New(), keytab.New()
	must(ours.AddEntry(service, realm, "ours", now, 1, aes))
	must(others.AddEntry(service, realm, "others", now, 1, aes))
	data, err := ours.Marshal()
	must(err)
	file := filepath.Join(t.TempDir(), "keytab")
	must(os.WriteFile(file, data, 0o600))
	people := ldapOf(lab.NewSlapd(t))
	r := newRig(t, Config{LDAP: people, Keytab: file, Local: map[string]LocalAccount{"ada": {}}})
	bob := r.in("bob")
	second := newRig(t, Config{LDAP: people, Keytab: file, Peers: quickerPeer{}})

	for _, c := range []struct {
		name, realm string
		keys        *keytab.Keytab
		left        time.Duration
		want        error
	}{
		{"bob", realm, ours, time.Hour, nil},
		{"bob", realm, others, time.Hour, ErrBadLogin},
		{"bob", realm, ours, -time.Hour, ErrBadLogin},
		{"bob", "TRUSTED.ORG", ours, time.Hour, ErrBadLogin},
		{"bob/admin", realm, ours, time.Hour, ErrBadLogin},
		{"bob@other.org", realm, ours, time.Hour, ErrBadLogin},
		{"stranger", realm, ours, time.Hour, ErrBadLogin},
		{"ada", realm, ours, time.Hour, ErrBadLogin},
	} {
		issued := now.Add(-2 * time.Hour)
		ticket, key, err := messages.NewTicket(types.NewPrincipalName(nametype.KRB_NT_PRINCIPAL, c.name), c.realm,
			types.NewPrincipalName(nametype.KRB_NT_SRV_INST, service), realm, types.NewKrbFlags(), c.keys, aes, 1,
			issued, issued, now.Add(c.left), now.Add(c.left))
		must(err)
		newToken := func() []byte {
			// Whatever the ticket says, the client claims our realm.
			request, err := spnego.NewKRB5TokenAPREQ(client.NewWithPassword(c.name, realm, "", config.New()), ticket, key, nil, nil)
			must(err)
			token, err := request.Marshal()
			must(err)
			return token
		}
		if _, err := second.Negotiate(t.Context(), newToken(), office); !errors.Is(err, ErrBadLogin) {
			t.Errorf("%s: a token that another server has accepted gives %v", c.name, err)
		}
		user, err := r.Negotiate(t.Context(), newToken(), office)
		if !errors.Is(err, c.want) || (err == nil) != (user.ID == bob.ID) {
			t.Errorf("%s@%s with %s left: got %+v, %v; want %v", c.name, c.realm, c.left, user, err, c.want)
		}
	}
}
