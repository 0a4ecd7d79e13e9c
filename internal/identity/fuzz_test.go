package identity

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/go-ldap/ldap/v3"
	"github.com/jcmturner/gokrb5/v8/client"
	"github.com/jcmturner/gokrb5/v8/config"
	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/iana/nametype"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/spnego"
	"github.com/jcmturner/gokrb5/v8/types"
)

// An id is plain text, and leads back to the directory's value.
func FuzzID(f *testing.F) {
	for _, seed := range []string{"0123456789abcdef", "hex:00", "\xff\x00", "6F9619FF-8B86", strings.Repeat("\x01", 200)} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		for _, attribute := range []string{"objectGUID", "entryUUID", "employeeNumber"} {
			_, _ = parseID(attribute, string(raw))
			id := formatID(attribute, raw)
			if id == "" {
				continue
			}
			back, ok := parseID(attribute, id)
			same := back == string(raw) || attribute == "entryUUID" && back == lower(string(raw))
			if !ok || !same || !plausibleName(id) || !utf8.ValidString(id) {
				t.Fatalf("the %s %q has the id %q, which is read as %q", attribute, raw, id, back)
			}
		}
	})
}

// The text of a SID holds all its bytes, and its primary group gives a filter for one value.
func FuzzSID(f *testing.F) {
	f.Add([]byte("\x01\x02\x00\x00\x00\x00\x00\x05\x20\x00\x00\x00\x20\x02\x00\x00"), "513)(cn=*")
	f.Fuzz(func(t *testing.T, raw []byte, group string) {
		sid := formatSID(raw)
		if sid == "" {
			return
		}
		var back []byte
		for i, part := range strings.Split(sid, "-")[1:] {
			switch n, _ := strconv.ParseUint(part, 10, 48); i {
			case 0:
				back = []byte{byte(n), byte(strings.Count(sid, "-") - 2)}
			case 1:
				back = append(back, binary.BigEndian.AppendUint64(nil, n)[2:]...)
			default:
				back = binary.LittleEndian.AppendUint32(back, uint32(n))
			}
		}
		if string(back) != string(raw) {
			t.Fatalf("%x is written as %s", raw, sid)
		}
		for _, filter := range primaryGroup(sid, group) {
			if packet, err := ldap.CompileFilter(filter); err != nil || packet.Tag != ldap.FilterEqualityMatch {
				t.Fatalf("the group %q gives the filter %s (%v)", group, filter, err)
			}
		}
	})
}

// A moment comes back from each form that a directory writes, and a text that is read begins with its year.
func FuzzDirectoryTime(f *testing.F) {
	f.Add("2030013114,5+01", uint32(1_900_000_000), int8(22))
	f.Add("20300131140Z", uint32(0), int8(-48))
	f.Fuzz(func(t *testing.T, text string, seconds uint32, quarters int8) {
		moment := time.Unix(int64(seconds), 0).In(time.FixedZone("", int(quarters)%57*15*60))
		for layout, precision := range map[string]int64{"20060102150405Z0700": 1, "20060102150405.000Z0700": 1, "200601021504Z0700": 60, time.RFC3339: 1} {
			if got, ok := parseTime(moment.Format(layout)); !ok || got.Unix() != moment.Unix()/precision*precision {
				t.Fatalf("%s is read as %v, %t", moment.Format(layout), got, ok)
			}
		}
		if got, ok := parseTime(text); ok && !strings.HasPrefix(text, got.Format("2006")) {
			t.Fatalf("%q is read as %v", text, got)
		}
	})
}

// A group's key is a spelling of that group, so it has the same key. A login name's key is text, and has no stray space.
func FuzzNames(f *testing.F) {
	for _, seed := range []string{" CN=Sales\\2C North , OU=Groups+l=x", "admİns", "EXAMPLE\\J\xfcrgen  M@example.org", "Ａda\u00a0"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if key := GroupKey(name); strings.ToValidUTF8(name, "") == name && !strings.ContainsFunc(name+key, func(r rune) bool { return r > '~' }) && GroupKey(key) != key {
			t.Fatalf("the group %q has the key %q, which has the key %q", name, key, GroupKey(key))
		}
		if key := loginKey(name); !utf8.ValidString(key) || key != strings.Join(strings.Fields(key), " ") {
			t.Fatalf("the name %q has the key %q", name, key)
		}
		if bare := bareName(name); strings.ContainsAny(bare, `@\`) || !strings.Contains(name, bare) {
			t.Fatalf("the bare name of %q is %q", name, bare)
		}
	})
}

// No change to a Kerberos token makes it somebody else's, or lets it be used a second time.
func FuzzKerberosToken(f *testing.F) {
	const realm = "EXAMPLE.TEST"
	keys, now := keytab.New(), time.Now().UTC()
	if err := keys.AddEntry("HTTP/files", realm, "secret", now, 1, etypeID.AES128_CTS_HMAC_SHA1_96); err != nil {
		f.Fatal(err)
	}
	ticket, key, err := messages.NewTicket(types.NewPrincipalName(nametype.KRB_NT_PRINCIPAL, "bob"), realm, types.NewPrincipalName(nametype.KRB_NT_SRV_INST, "HTTP/files"),
		realm, types.NewKrbFlags(), keys, etypeID.AES128_CTS_HMAC_SHA1_96, 1, now, now, now.Add(time.Hour), now.Add(time.Hour))
	if err != nil {
		f.Fatal(err)
	}
	offer, err := spnego.NewNegTokenInitKRB5(client.NewWithPassword("bob", realm, "", config.New()), ticket, key)
	if err != nil {
		f.Fatal(err)
	}
	wrapped, err := (&spnego.SPNEGOToken{Init: true, NegTokenInit: offer}).Marshal()
	a, from := &acceptor{keys}, netip.MustParseAddr("127.0.0.1")
	if h, refused := a.accept(wrapped, from); err != nil || refused != nil || h.name != "bob" {
		f.Fatalf("the sound token gives %+v (%v, %v)", h, err, refused)
	}
	f.Add(wrapped)
	f.Add(offer.MechTokenBytes)
	f.Add([]byte("NTLMSSP\x00\x01"))
	f.Fuzz(func(t *testing.T, token []byte) {
		h, err := a.accept(token, from)
		if err == nil { // the seed of another process of the same run
			if _, err = a.accept(token, from); h.name != "bob" || h.realm != realm {
				t.Fatalf("it is taken for %+v", h)
			}
		}
		if !errors.As(err, new(refusal)) && !errors.Is(err, ErrNTLM) {
			t.Fatalf("it gives %v", err)
		}
	})
}
