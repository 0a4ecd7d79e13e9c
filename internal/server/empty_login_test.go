package server_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/keytab"

	"roledav/internal/lab/drive"
)

// withKerberos returns the table for a keytab that no KDC knows.
func withKerberos(t *testing.T) string {
	t.Helper()
	keys, file := keytab.New(), filepath.Join(t.TempDir(), "http.keytab")
	must(t, keys.AddEntry("HTTP/localhost", "EXAMPLE.ORG", "unused", time.Now(), 1, etypeID.AES256_CTS_HMAC_SHA1_96))
	content, err := keys.Marshal()
	must(t, err)
	must(t, os.WriteFile(file, content, 0o600))
	return fmt.Sprintf("\n[kerberos]\nkeytab = %q\n", file)
}

// headerOf sends a request whose Authorization is not trimmed on its way.
func headerOf(t *testing.T, d *drive.Drive, c *drive.Client, method, target, authorization string, want int) http.Header {
	t.Helper()
	request, err := c.NewRequest(method, target, nil)
	must(t, err)
	request.Header.Set("Authorization", authorization)
	r, err := d.HTTP.Do(request)
	must(t, err)
	if r.Body.Close(); r.StatusCode != want {
		t.Errorf("%s %s with %q: %s, want %d", method, target, authorization, r.Status, want)
	}
	return r.Header
}

func TestASessionCannotRenewItself(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide+withKerberos(t), drive.Options{})
	for _, noTicket := range []string{"Negotiate", "Negotiate \u00a0"} {
		bob, _ := session(t, d, "bob")
		if cookie := headerOf(t, d, bob, "POST", "/ui/sso", noTicket, 401).Get("Set-Cookie"); cookie != "" {
			t.Errorf("%q got a new session", noTicket)
		}
	}
}

func TestABlankTokenDoesNotLetAnotherSiteUseTheCookie(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	bob, _ := session(t, d, "bob")
	headerOf(t, d, bob.With("Sec-Fetch-Site: same-site"), "PUT", "/dav/B/a.txt", "Bearer \u00a0", 403)
}
