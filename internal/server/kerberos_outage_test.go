package server_test

import (
	"encoding/base64"
	"fmt"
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
	"roledav/internal/lab/drive"
)

// ticketOf returns an Authorization for one request, with a ticket for the keytab of [withKerberos].
func ticketOf(t *testing.T, d *drive.Drive, name string) string {
	t.Helper()
	const realm = "EXAMPLE.ORG"
	keys, err := keytab.Load(d.Config.Identity.Keytab)
	must(t, err)
	now := time.Now()
	ticket, key, err := messages.NewTicket(types.NewPrincipalName(nametype.KRB_NT_PRINCIPAL, name), realm,
		types.NewPrincipalName(nametype.KRB_NT_SRV_INST, "HTTP/localhost"), realm, types.NewKrbFlags(), keys,
		etypeID.AES256_CTS_HMAC_SHA1_96, 1, now, now, now.Add(time.Hour), now.Add(time.Hour))
	must(t, err)
	request, err := spnego.NewKRB5TokenAPREQ(client.NewWithPassword(name, realm, "", config.New()), ticket, key, nil, nil)
	must(t, err)
	token, err := request.Marshal()
	must(t, err)
	return "Negotiate " + base64.StdEncoding.EncodeToString(token)
}

func TestAnOutageOfTheDirectoryIsNoBadTicket(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide+withKerberos(t), drive.Options{Slapd: lab.NewSlapd(t)})
	headerOf(t, d, d.Visitor(), "POST", "/ui/sso", ticketOf(t, d, "bob"), 303)
	headerOf(t, d, d.Visitor(), "POST", "/ui/sso", ticketOf(t, d, "stranger"), 401)

	d.Slapd.Stop()
	headerOf(t, d, d.Visitor(), "GET", "/dav/B", ticketOf(t, d, "bea"), 503)
	headerOf(t, d, d.Visitor(), "POST", "/ui/sso", ticketOf(t, d, "bea"), 503)
	headerOf(t, d, d.Visitor(), "GET", "/login", ticketOf(t, d, "bea"), 200) // local accounts still need the form
}

func TestAnOutageOfTheDatabaseIsAuditedAsNoBadTicket(t *testing.T) {
	t.Parallel()
	postgres := lab.NewPostgres(t)
	cluster := fmt.Sprintf("\n[cluster]\ndatabase = %q\ntakeover_after = \"3s\"\ndrain_time = \"0s\"\n", postgres.URL())
	d := drive.Start(t, "audit_log = \"$DIR/audit.jsonl\"\n"+drive.SideBySide+withKerberos(t)+cluster, drive.Options{})
	postgres.Kill()
	headerOf(t, d, d.Visitor(), "GET", "/dav/B", ticketOf(t, d, "bea"), 503)
	if e := audited(t, d.Config.AuditLog, entry{"action": "login", "via": "kerberos"}); e["result"] != "failed" {
		t.Errorf("audited as %v, want it failed", e)
	}
	postgres.Start(t) // for the check of the records as the test ends
	lab.Eventually(t, "the server is back", func() bool { return d.As("bob").Get("/B").Status == 200 })
}
