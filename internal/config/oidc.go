package config

import (
	"net/url"
	"strings"

	"roledav/internal/sso"
)

// readOIDC needs the directory to have been read.
func (c *Config) readOIDC(top *table) {
	t := top.table("oidc")
	if !t.given() {
		return
	}
	t.require("issuer", `"https://sso.example.org/realms/staff"`)
	t.require("client_id", `"roledav"`)
	if !t.has("client_secret_file") {
		t.require("client_secret", `"...", or client_secret_file = "client_secret"`)
	}
	c.OIDC = &sso.Config{
		Issuer:       t.text("issuer", ""),
		ClientID:     t.text("client_id", ""),
		ClientSecret: t.secret("client_secret"),
		NameClaim:    t.text("name_claim", "preferred_username"),
	}
	c.Identity.RequireSSO = t.boolean("require_sso", false)
	issuer := c.OIDC.Issuer
	switch u, err := url.Parse(issuer); {
	case issuer == "":
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.User != nil || strings.ContainsAny(issuer, "?# "):
		t.refuse("issuer", `must be an address like "https://sso.example.org/realms/staff", with no user, query or fragment`)
	case u.Scheme == "http" && !loopback(u.Hostname()):
		t.refuse("issuer", "http:// would send the client's secret over the network in the clear; use https://")
	case strings.HasSuffix(issuer, discoveryPath):
		t.refuse("issuer", "is the address of the provider's description; leave out %s", discoveryPath)
	}
	switch {
	case c.Identity.LDAP == nil:
		top.refuse("oidc", "needs [ldap], where the person whom the provider names is looked up")
	case c.Identity.RequireSSO && len(c.Identity.Local) == 0:
		t.warn("require_sso", "nobody can log in to the page while the provider is down; add a local account like [users.emergency]")
	}
}

const discoveryPath = "/.well-known/openid-configuration"
