package config

import (
	"fmt"
	"maps"
	"net/url"
	"slices"
	"time"

	"roledav/internal/identity"
)

func (c *Config) readIdentity(top *table) {
	c.Identity.Local = each(top, "users", func(t *table) identity.LocalAccount {
		return identity.LocalAccount{Groups: t.groups(), FullName: t.text("full_name", "")}
	})
	refuseTwins(top, c.Identity.Local)
	directory := top.table("ldap")
	c.Identity.Cache = directory.duration("cache", time.Minute)
	if directory.given() {
		c.Identity.LDAP = readLDAP(directory)
	} else if len(c.Identity.Local) == 0 {
		top.warn("users", "nobody can log in; add [ldap], or a local account like [users.ada]")
	}
	kerberos := top.table("kerberos")
	kerberos.require("keytab", `"http.keytab"`)
	c.Identity.Keytab = kerberos.existingFile("keytab")
	if kerberos.given() && !directory.given() {
		top.refuse("kerberos", "needs [ldap], where a ticket's holder is looked up")
	}
	c.readOIDC(top)
}

func refuseTwins(top *table, accounts map[string]identity.LocalAccount) {
	seen := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(accounts)) {
		folded := identity.GroupKey(name)
		if twin, ok := seen[folded]; ok {
			top.mistakes = append(top.mistakes, remark{
				key: key{"users", name}, problem: fmt.Sprintf("is the same name at login as %q; rename one", twin),
			})
		}
		seen[folded] = name
	}
}

func (t *table) groups() []string {
	groups := t.list("groups")
	for i, group := range groups {
		groups[i] = identity.GroupKey(group)
	}
	return groups
}

func readLDAP(t *table) *identity.LDAP {
	t.require("urls", `["ldaps://dc1.example.org"]`)
	t.require("base_dn", `"dc=example,dc=org"`)
	l := &identity.LDAP{
		URLs:            t.list("urls"),
		BindDN:          t.text("bind_dn", ""), // Active Directory also takes name@domain
		BindPassword:    t.secretIf(t.has("bind_dn"), "bind_password"),
		BaseDN:          t.dn("base_dn"),
		StartTLS:        t.boolean("start_tls", false),
		CAFile:          t.existingFile("ca_file"),
		Timeout:         t.positiveDuration("timeout", 5*time.Second),
		UserBaseDN:      t.dn("user_base_dn"),
		GroupBaseDN:     t.dn("group_base_dn"),
		UserFilter:      readUserFilter(t),
		LoginAttributes: t.list("login_attribute"),
		IDAttribute:     t.text("id_attribute", ""),
	}
	t.wantAttributes("login_attribute", l.LoginAttributes...)
	if l.IDAttribute != "" {
		t.wantAttributes("id_attribute", l.IDAttribute)
	}
	if l.BindPassword != "" {
		t.require("bind_dn", `"cn=roledav,dc=example,dc=org"`)
	} else if l.BindDN != "" {
		// Only a warning: a command run from a shell lacks the credential that systemd gives the server.
		t.warn("bind_dn", "has no password; set bind_password_file or bind_password, or the systemd credential bind_password")
	}
	if t.has("urls") && len(l.URLs) == 0 {
		t.refuse("urls", `name at least one server, like "ldaps://dc1.example.org"`)
	}
	plain := t.boolean("insecure_plain_ldap", false)
	for _, text := range l.URLs {
		switch u, err := url.Parse(text); {
		case err != nil || !slices.Contains([]string{"ldap", "ldaps"}, u.Scheme) || u.Hostname() == "":
			t.refuseWord("urls", text, `%q is not a directory's address; write it like "ldaps://dc1.example.org"`, text)
		case u.Scheme == "ldap" && !l.StartTLS && !plain && !loopback(u.Hostname()):
			t.refuseWord("urls", text, "%s would send passwords over the network in the clear; "+
				"use ldaps://, or set start_tls = true or insecure_plain_ldap = true", text)
		}
	}
	return l
}

func (t *table) wantAttributes(name string, attributes ...string) {
	if list, ok := t.values[name].([]any); ok && len(list) == 0 {
		t.refuse(name, "is empty; name at least one, or leave the key out")
	}
	for _, attribute := range attributes {
		if !identity.IsAttribute(attribute) {
			t.refuseWord(name, attribute, `%q is not the name of one attribute, like "uid"`, attribute)
		}
	}
}

func (t *table) dn(name string) string {
	text := t.text(name, "")
	if text != "" && !identity.IsDN(text) {
		t.refuse(name, `%q is not a DN; write it like "dc=example,dc=org"`, text)
	}
	return text
}

func readUserFilter(t *table) string {
	filter, err := identity.ParseUserFilter(t.text("user_filter", ""))
	if err != nil {
		t.refuse("user_filter", "%v", err)
	}
	return filter
}
