package identity

import (
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// A dialect says how one kind of directory keeps people and groups.
type dialect struct {
	name string

	people     string   // a condition that only people meet; may be empty
	login      string   // the attribute for login names, unless login_attribute is set
	ids        []string // where the stable id is; the first that an entry shows counts, so new ones go last
	attributes []string // what else to read of a person

	groups     string   // a condition that only groups meet
	groupNames []string // what a role may call a group
	members    []string // where a group lists DNs
	posix      bool     // whether memberUid and gidNumber make members too
	batch      int      // alternatives in one filter
}

var (
	// OpenLDAP, 389 Directory Server, FreeIPA, lldap and GLAuth all pass over an attribute that they do not know.
	plainLDAP = &dialect{
		name: "LDAP", login: "uid", ids: []string{"nsUniqueId", "entryUUID", "ipaUniqueID"},
		attributes: []string{
			"uid", "gidNumber", "shadowExpire", "nsAccountLock", "krbPrincipalExpiration", "accountStatus",
			"pwdAccountLockedTime", "pwdStartTime", "pwdEndTime", "pwdChangedTime",
		},
		groups: "(|(objectClass=groupOfNames)(objectClass=groupOfUniqueNames)(objectClass=posixGroup)" +
			"(objectClass=group)(objectClass=groupOfMembers))",
		groupNames: []string{"cn"}, members: []string{"member", "uniqueMember"}, posix: true, batch: 100,
	}

	activeDirectory = &dialect{
		name:   "Active Directory",
		people: "(objectCategory=person)(objectClass=user)", // computers are of class user too
		login:  "sAMAccountName", ids: []string{"objectGUID"},
		attributes: []string{
			"objectSid", "sAMAccountName", "userPrincipalName", "primaryGroupID", "userAccountControl", "accountExpires", "pwdLastSet",
		},
		groups: plainLDAP.groups, groupNames: []string{"cn", "sAMAccountName"}, members: []string{"member"}, batch: 100,
	}

	// Kanidm refuses a filter that names an attribute it does not know, or has over 32 parts with its own six.
	// Its groups have a uid too, and its account "anonymous" takes any password.
	kanidm = &dialect{
		name: "Kanidm", people: "(objectClass=person)", login: "uid", ids: []string{"entryUUID"},
		attributes: []string{"uid", "account_expire", "account_valid_from"},
		groups:     "(objectClass=group)", groupNames: []string{"cn"}, members: []string{"member"}, batch: 20,
	}

	// authentik keeps the name in cn and a hash in uid. It looks only for the last class that a filter names,
	// and makes up a group in each person's name, which could pose as a real one.
	authentik = &dialect{
		name: "authentik", people: "(objectClass=user)", login: "cn", ids: append(slices.Clip(plainLDAP.ids), "uid"),
		attributes: append(slices.Clip(plainLDAP.attributes), "ak-active"),
		groups:     "(!(objectClass=goauthentik.io/ldap/virtual-group))(objectClass=group)",
		groupNames: []string{"cn"}, members: []string{"member"}, batch: 100,
	}
)

// recognise finds out from the root DSE what kind of directory the server has.
func (c *session) recognise() error {
	root, err := c.read("", "vendorName", "supportedCapabilities", "defaultNamingContext", "configurationNamingContext")
	if err != nil && !ldap.IsErrorAnyOf(err, ldap.LDAPResultNoSuchObject, ldap.LDAPResultInsufficientAccessRights) {
		return err
	}
	if c.dialect = dialectOf(root); c.dialect == activeDirectory {
		return c.enterDomain(root)
	}
	return nil
}

func dialectOf(root *ldap.Entry) *dialect {
	if root == nil {
		return plainLDAP
	}
	switch vendor := strings.ToLower(root.GetEqualFoldAttributeValue("vendorName")); {
	case slices.Contains(root.GetEqualFoldAttributeValues("supportedCapabilities"), capabilityAD):
		return activeDirectory
	case strings.Contains(vendor, "kanidm"):
		return kanidm
	case strings.Contains(vendor, "authentik"):
		return authentik
	}
	return plainLDAP
}

// loginAttributes returns where a typed name is looked for. The first holds the person's name.
func (c *session) loginAttributes() []string {
	if len(c.dir.cfg.LoginAttributes) > 0 {
		return c.dir.cfg.LoginAttributes
	}
	return []string{c.dialect.login}
}
