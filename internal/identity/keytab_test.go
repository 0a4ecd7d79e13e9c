package identity

import (
	"net/netip"
	"testing"
	"time"

	"github.com/jcmturner/gofork/encoding/asn1"
	"github.com/jcmturner/gokrb5/v8/asn1tools"
	"github.com/jcmturner/gokrb5/v8/client"
	"github.com/jcmturner/gokrb5/v8/config"
	"github.com/jcmturner/gokrb5/v8/crypto"
	"github.com/jcmturner/gokrb5/v8/iana/addrtype"
	"github.com/jcmturner/gokrb5/v8/iana/asnAppTag"
	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/iana/keyusage"
	"github.com/jcmturner/gokrb5/v8/iana/nametype"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/spnego"
	"github.com/jcmturner/gokrb5/v8/types"
)

// The test stands in for a KDC, which has one key for all of an account's names.
func TestAnyKeyOfTheKeytabCounts(t *testing.T) {
	const realm, aes = "EXAMPLE.ORG", etypeID.AES256_CTS_HMAC_SHA1_96
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	now, all := time.Now().UTC(), keytab.New()
	must(all.AddEntry("HTTP/files", realm, "old", now, 1, aes))
	must(all.AddEntry("HTTP/files", realm, "new", now, 2, aes))
	must(all.AddEntry("HTTP/files", realm, "not ours", now, 3, aes))
	a := &acceptor{keys: &keytab.Keytab{Entries: all.Entries[:2]}}
	netbios := types.HostAddress{AddrType: addrtype.NetBios, Address: []byte("PC1             ")}
	ip := func(addr netip.Addr) types.HostAddress { return types.HostAddressFromNetIP(addr.AsSlice()) }

	for name, c := range map[string]struct {
		service, realm string
		key, version   int
		addresses      []types.HostAddress
		good           bool
	}{
		"the earlier key":          {"HTTP/files", realm, 0, 1, nil, true},
		"another name":             {"HTTP/alias.example.org", realm, 1, 2, nil, true},
		"another letter case":      {"http/FILES", realm, 1, 2, nil, true},
		"another version":          {"HTTP/files", realm, 0, 7, nil, true},
		"a NetBIOS address":        {"HTTP/files", realm, 1, 2, []types.HostAddress{netbios}, true},
		"and the client's address": {"HTTP/files", realm, 1, 2, []types.HostAddress{netbios, ip(office)}, true},
		"and another's address":    {"HTTP/files", realm, 1, 2, []types.HostAddress{netbios, ip(home)}, false},
		"another key":              {"HTTP/files", realm, 2, 2, nil, false},
		// The realm outside the encrypted part is the client's to rewrite.
		"a trusted realm's person": {"HTTP/files", "TRUSTED.ORG", 1, 2, nil, false},
	} {
		sessionKey := all.Entries[2].Key
		plain, err := asn1.Marshal(messages.EncTicketPart{
			Flags: types.NewKrbFlags(), Key: sessionKey, CRealm: c.realm, CName: types.NewPrincipalName(nametype.KRB_NT_PRINCIPAL, "bob"),
			AuthTime: now, StartTime: now, EndTime: now.Add(time.Hour), CAddr: c.addresses,
		})
		must(err)
		ticket := messages.Ticket{TktVNO: 5, Realm: c.realm, SName: types.NewPrincipalName(nametype.KRB_NT_SRV_INST, c.service)}
		ticket.EncPart, err = crypto.GetEncryptedData(asn1tools.AddASNAppTag(plain, asnAppTag.EncTicketPart), all.Entries[c.key].Key, keyusage.KDC_REP_TICKET, c.version)
		must(err)
		request, err := spnego.NewKRB5TokenAPREQ(client.NewWithPassword("bob", c.realm, "", config.New()), ticket, sessionKey, nil, nil)
		must(err)
		token, err := request.Marshal()
		must(err)
		if h, err := a.accept(token, office); (err == nil) != c.good || c.good && h.name != "bob" {
			t.Errorf("%s: got %+v, %v", name, h, err)
		}
	}
}
