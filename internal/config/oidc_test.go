package config

import (
	"fmt"
	"strings"
	"testing"

	"roledav/internal/sso"
)

func TestOIDC(t *testing.T) {
	inFreshFolder(t)
	const ldap, client = "[ldap]\nurls = 'ldaps://dc1'\nbase_dn = 'dc=x'\n", "[oidc]\nclient_id = 'c'\nclient_secret = 'hunter2'\n"
	const issuer = "issuer = 'https://sso.test/'\n"
	write(t, "secret", "\n s3cret \n  \n")
	c := mustLoad(t, ldap+"[oidc]\nclient_id = 'c'\nclient_secret_file = 'secret'\nrequire_sso = true\n"+issuer)
	same(t, *c.OIDC, sso.Config{Issuer: "https://sso.test/", ClientID: "c", ClientSecret: " s3cret ", NameClaim: "preferred_username"})
	if !c.Identity.RequireSSO || !strings.Contains(fmt.Sprint(c.Warnings), "while the provider is down") {
		t.Errorf("require_sso is %v, with the warnings %q", c.Identity.RequireSSO, c.Warnings)
	}
	for text, want := range map[string]string{
		client + issuer: "oidc: needs [ldap]",
		ldap + client:   "oidc.issuer: is missing",
		ldap + "[oidc]\nclient_id = 'c'\n" + issuer:                                    "oidc.client_secret: is missing",
		ldap + client + issuer + "client_secret_file = 'secret'":                       "keep one of them",
		ldap + client + issuer + "require_sso = 'true'":                                "must be true or false",
		ldap + client + "issuer = 'sso.test'":                                          "must be an address",
		ldap + client + "issuer = 'http://sso.test'":                                   "in the clear",
		ldap + client + "issuer = 'https://sso.test/.well-known/openid-configuration'": "leave out",
		ldap + "[oidc]\nclient_secret = hunter2":                                       "not valid TOML",
	} {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter") {
			t.Errorf("%s\ngot %v, want %q", text, err, want)
		}
	}
}
