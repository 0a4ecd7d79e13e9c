package identity

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"roledav/authz"
)

// A Step is one thing that Diagnose tried.
type Step struct {
	Name   string // such as "connection", "certificate", "entry" or "groups"
	Detail string // what it found
	Advice string // what to change; a step that passed may have some too
	OK     bool
}

type report []Step

func (r *report) pass(name, detail string) {
	*r = append(*r, Step{Name: name, Detail: detail, OK: true})
}

func (r *report) remark(name, detail, advice string) {
	*r = append(*r, Step{Name: name, Detail: detail, Advice: advice, OK: true})
}

func (r *report) fail(name, subject string, err error) {
	*r = append(*r, Step{Name: name, Detail: subject + ": " + err.Error(), Advice: advise(err)})
}

// Diagnose tries each server and each group that the roles name, on new
// connections and past the cache. Given a name, it goes on to that person, whom
// it returns if they could log in.
func (s *Service) Diagnose(ctx context.Context, name string) ([]Step, authz.User) {
	var r report
	var c *session
	if s.dir != nil {
		if c = s.dir.diagnose(ctx, &r); c != nil {
			defer c.close()
			c.diagnoseIDs(&r)
			s.diagnoseGroups(c, &r)
		}
	}
	if s.kerberos != nil {
		r.pass("keytab", "keys for "+strings.Join(s.kerberos.principals(), ", "))
	}
	var user authz.User
	switch key := s.local.keyOf(name); {
	case name == "":
	case s.local.has(key):
		user = s.local.diagnose(key, &r)
	case s.dir == nil:
		r = append(r, Step{Name: "entry", Detail: name + ": " + noAccount.Error(), Advice: "Add it under [users], or add an [ldap] section."})
	case c != nil:
		user = s.diagnosePerson(c, key, &r)
	}
	return r, user
}

// diagnose tries every server, and returns a session with the first that works.
func (d *directory) diagnose(ctx context.Context, r *report) (first *session) {
	for _, srv := range d.servers {
		if err := ctx.Err(); err != nil {
			r.fail("connection", srv.url, err)
			break
		}
		c := &session{dir: d, server: srv}
		if c.diagnoseConnection(r) && c.diagnoseAccess(r) && first == nil {
			first = c
		} else {
			c.close()
		}
	}
	return first
}

func (c *session) diagnoseConnection(r *report) bool {
	var err error
	if c.service, err = c.dial(); err != nil && !badCertificate(err) {
		r.fail("connection", c.server.url, err)
		return false
	}
	r.pass("connection", c.server.url)
	if err != nil {
		r.fail("certificate", c.server.url, err)
		return false
	}
	if state, ok := c.service.TLSConnectionState(); ok {
		cert := state.PeerCertificates[0]
		detail := fmt.Sprintf("for %s, issued by %s, valid until %s", c.server.tls.ServerName, cert.Issuer, cert.NotAfter.Format(time.DateOnly))
		if cert.NotAfter.Sub(c.dir.now()) < 14*24*time.Hour {
			r.remark("certificate", detail, "It expires within two weeks: renew it.")
		} else {
			r.pass("certificate", detail)
		}
	}
	return true
}

func (c *session) diagnoseAccess(r *report) bool {
	cfg := c.dir.cfg
	err := c.bindService()
	if err == nil {
		err = c.recognise()
	}
	switch {
	case err != nil:
		r.fail("service account", c.server.url, err)
		return false
	case cfg.BindDN == "":
		r.pass("service account", "none: searches are anonymous")
	default:
		r.pass("service account", cfg.BindDN)
	}
	bases := slices.Compact([]string{cfg.UserBaseDN, cfg.GroupBaseDN})
	for _, base := range bases {
		if err := c.exists(base); err != nil {
			r.fail("base", c.server.url, err)
			return false
		}
	}
	kind := c.dialect.name
	if c.domain != nil {
		kind += fmt.Sprintf(", domain %s (%s)", c.domain.dns, strings.ToUpper(c.domain.netbios))
	}
	r.pass("base", fmt.Sprintf("%s: %s, names in %s", strings.Join(bases, " and "), kind, strings.Join(c.loginAttributes(), " or ")))
	return true
}

// diagnoseIDs looks at a few people, so that a directory whose ids are not found shows before anybody tries to log in.
func (c *session) diagnoseIDs(r *report) {
	const sample = 20
	entries, _, err := c.searchSome(c.dir.cfg.UserBaseDN, c.peopleFilter("("+c.loginAttributes()[0]+"=*)"), sample, c.idAttributes()...)
	if err == nil && len(entries) > 0 && !slices.ContainsFunc(entries, func(e *ldap.Entry) bool { return c.idOf(e) != "" }) {
		r.fail("stable id", fmt.Sprintf("%s in %s", strings.Join(c.idAttributes(), " or "), entries[0].DN), noStableID)
	}
}

// diagnoseGroups looks for each group that the roles name. A missing one is
// only remarked on: it may be yet to come.
func (s *Service) diagnoseGroups(c *session, r *report) {
	for _, key := range s.dir.named {
		dns, err := c.fitting(key)
		switch {
		case err != nil:
			r.fail("group", key, err)
		case len(dns) > 1:
			*r = append(*r, Step{
				Name:   "group",
				Detail: fmt.Sprintf("%q is ambiguous and grants nothing: it fits %s", key, strings.Join(dns, " and ")),
				Advice: "In the role, write the DN of the one you mean, or narrow group_base_dn.",
			})
		case len(dns) == 1:
			r.pass("group", key+" is "+dns[0])
		case s.local.inGroup(key):
			r.pass("group", key+" has only local accounts")
		default:
			r.remark("group", fmt.Sprintf("%q fits no group under %s", key, s.dir.cfg.GroupBaseDN),
				"Check its spelling in the role, and that the service account may read the group.")
		}
	}
}

// fitting returns the DNs of the groups that a role's name or DN stands for.
func (c *session) fitting(key string) ([]string, error) {
	dn, isDN := parseDN(key)
	if !isDN {
		bearers, err := c.bearers([]string{key})
		return bearers[key], err
	}
	first := dn.RDNs[0].Attributes[0]
	if !IsAttribute(first.Type) {
		return nil, nil
	}
	found, err := c.groups([]string{equal(first.Type, first.Value)})
	if group := found[key]; group != nil {
		return []string{group.DN}, nil
	}
	return nil, err
}

func (s *Service) diagnosePerson(c *session, name string, r *report) authz.User {
	p, err := s.find(c, query{byName, name})
	if err != nil {
		r.fail("entry", fmt.Sprintf("%s=%s under %s", strings.Join(c.loginAttributes(), " or "), name, s.dir.cfg.UserBaseDN), err)
		return authz.User{}
	}
	r.pass("entry", fmt.Sprintf("%s, id %s", p.dn, p.ID))
	var ambiguous []string
	if p.Groups, ambiguous, err = c.groupsOf(p); err != nil {
		r.fail("groups", p.Name, err)
		return authz.User{}
	}
	names := slices.DeleteFunc(slices.Clone(p.Groups), IsDN)
	for _, name := range ambiguous {
		names = append(names, name+" (ambiguous: only its DN counts)")
	}
	r.groups(names, "Add them to a group under "+s.dir.cfg.GroupBaseDN+", and let the service account search its members.")
	return p.User
}

func (r *report) groups(names []string, adviceIfNone string) {
	if len(names) == 0 {
		r.remark("groups", "none", adviceIfNone)
		return
	}
	r.pass("groups", strings.Join(names, ", "))
}

func (l *localAccounts) diagnose(key string, r *report) authz.User {
	user := l.byKey[key].user
	switch hash, err := l.passwords.Hash(user.Name); {
	case err != nil:
		r.fail("entry", "the password of "+user.Name, err)
	case hash == "":
		r.remark("entry", user.Name+" is a local account with no password yet", "Start the server, or run: roledav passwd "+user.Name)
	default:
		r.pass("entry", user.Name+" is a local account")
	}
	r.groups(user.Groups, "Give it groups under [users."+user.Name+"].")
	return user
}

func (l *localAccounts) inGroup(key string) bool {
	for _, a := range l.byKey {
		if slices.Contains(a.user.Groups, key) {
			return true
		}
	}
	return false
}

func (a *acceptor) principals() (names []string) {
	for _, e := range a.keys.Entries {
		names = append(names, fmt.Sprintf("%s (version %d)", e.Principal, e.KVNO))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// badCertificate goes by the text, which is all that go-ldap keeps of an error in StartTLS.
func badCertificate(err error) bool { return strings.Contains(err.Error(), "x509:") }

var refusalAdvice = map[refusal]string{
	noAccount:   "Check the name, base_dn, login_attribute and user_filter, and that the service account may read the entry.",
	twoAccounts: "Rename one, or leave one out with user_base_dn or user_filter. In FreeIPA, base_dn must start with cn=accounts.",
	disabled:    "Enable the account in the directory.",
	expired:     "Move or remove the account's expiry date in the directory.",
	notYetValid: "Move or remove the account's pwdStartTime, or Kanidm's account_valid_from, in the directory.",
	stateHidden: "Let the service account read userAccountControl and accountExpires.",
	noExpiry:    "Let the service account read accountExpires. In urls, name a domain controller and not a Global Catalog.",
	noStableID: "Let the service account read entryUUID, nsUniqueId, ipaUniqueID or objectGUID. Where there is none, set id_attribute " +
		`in [ldap] to an attribute that has one value for each person and never changes, such as "uidNumber" in GLAuth.`,
	sharedID:    "Give each person their own value of id_attribute.",
	noLoginName: "Give the entry a value for login_attribute, and let the service account read it.",
	shadowed:    "Remove or rename the account under [users].",
}

// advise says what to change after an error.
func advise(err error) string {
	if r, ok := errors.AsType[refusal](err); ok {
		return refusalAdvice[r]
	}
	says := func(text string) bool { return strings.Contains(err.Error(), text) }
	switch {
	case errors.Is(err, errCatalog):
		return "Open that port of the domain controller to this machine, and name it in urls."
	case errors.Is(err, errTimeout):
		return "Check that the server is up and that no firewall drops the port. If it is only slow, raise timeout."
	case says("unknown authority"):
		return "Set ca_file to the certificate of the authority that issued the server's."
	case says("expired or is not yet valid"):
		return "Renew the server's certificate, or correct this machine's clock."
	case badCertificate(err):
		return "In urls, use a name that the certificate lists as a subject alternative name, or have it issued again."
	case says("TLS:"):
		return "Use ldaps:// on port 636, or ldap:// on port 389 with start_tls, and check that the server has a certificate."
	case ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidCredentials), ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidDNSyntax):
		return "Check bind_dn and bind_password, and that the service account is not locked or expired."
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultStrongAuthRequired, ldap.LDAPResultConfidentialityRequired):
		return "The server wants encryption: use ldaps://, or set start_tls."
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultNoSuchObject, ldap.LDAPResultInsufficientAccessRights, ldap.LDAPResultOperationsError):
		return "Check base_dn, and that bind_dn names an account that may read it."
	case ldap.IsErrorWithCode(err, ldap.LDAPResultReferral):
		return "This server does not hold base_dn, and referrals are not followed: correct base_dn or urls."
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultSizeLimitExceeded, ldap.LDAPResultAdminLimitExceeded):
		return "Raise the service account's size limit; in OpenLDAP, set size.prtotal=unlimited."
	}
	return "Check the scheme, host and port in urls, and that the server is running."
}
