package identity

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"roledav/authz"
)

const (
	disabled    refusal = "the account is disabled"
	expired     refusal = "the account has expired"
	notYetValid refusal = "the account is not valid yet"
	stateHidden refusal = "the service account may not read whether the account is disabled"
	noStableID  refusal = "the entry shows no stable id"
	noLoginName refusal = "the entry shows no login name"
	noExpiry    refusal = "the directory does not show when the account expires"
	sharedID    refusal = "another entry has the same stable id"
	twoAccounts refusal = "more than one entry has that name"
)

// A person is an account in the directory.
type person struct {
	authz.User
	dn          string
	sid         string   // in Active Directory
	memberships []string // filters, each of which fits groups that hold them directly
	passwordSet string   // changes with the password; empty if a refusal may have another cause
}

// A reading takes a typed name for the value of any of some attributes.
type reading struct {
	value      string
	attributes []string
}

func readAs(value string, attributes ...string) reading { return reading{value, attributes} }

func (r reading) filter() string {
	var filters []string
	for _, attribute := range r.attributes {
		filters = append(filters, equal(attribute, r.value))
	}
	return anyOf(filters...)
}

// fits compares as loginKey does. A server may also ignore accents, and the
// throttle would count the guesses at each such spelling apart.
func (r reading) fits(e *ldap.Entry) bool {
	return slices.ContainsFunc(r.attributes, func(attribute string) bool {
		return slices.ContainsFunc(e.GetEqualFoldAttributeValues(attribute), func(v string) bool { return loginKey(v) == r.value })
	})
}

// person returns the one account that q names, and a refusal if there is none
// or it is not in force.
func (c *session) person(q query, now time.Time) (person, error) {
	entries, err := c.entries(q)
	switch {
	case err != nil:
		return person{}, err
	case len(entries) == 0:
		return person{}, noAccount
	case len(entries) > 1:
		return person{}, fmt.Errorf("%w: %s and %s", twoAccounts, entries[0].DN, entries[1].DN)
	}
	p, err := c.personOf(entries[0], now)
	if err != nil || q.by == byID || c.dir.cfg.IDAttribute == "" {
		return p, err
	}
	// No server keeps an attribute of the administrator's choice unique, and two people would own the same files.
	switch entries, err = c.withID(p.ID); {
	case err != nil:
		return person{}, err
	case len(entries) == 0:
		return person{}, noStableID
	case len(entries) > 1:
		return person{}, fmt.Errorf("%w: %s and %s", sharedID, entries[0].DN, entries[1].DN)
	}
	return p, nil
}

// personOf reads an entry, and returns a refusal if its account is not in force.
func (c *session) personOf(e *ldap.Entry, now time.Time) (person, error) {
	var err error
	value := e.GetEqualFoldAttributeValue
	p := person{dn: e.DN}
	p.ID, p.Name, p.FullName = c.idOf(e), loginName(e, c.loginAttributes()[0]), cmp.Or(value("displayName"), value("cn"))
	p.memberships = c.listing(e.DN)
	if c.dialect.posix {
		p.memberships = append(p.memberships, posixMemberships(e)...)
	}
	if c.domain != nil {
		p.sid = formatSID(e.GetEqualFoldRawAttributeValue("objectSid"))
		p.memberships = append(p.memberships, primaryGroup(p.sid, value("primaryGroupID"))...)
		p.passwordSet = value("pwdLastSet")
		err = adRefusal(e, now)
	} else {
		if value("pwdAccountLockedTime") == "" {
			p.passwordSet = value("pwdChangedTime")
		}
		err = ldapRefusal(e, now)
	}
	switch {
	case p.ID == "":
		return person{}, noStableID
	case p.Name == "":
		return person{}, noLoginName
	}
	return p, err
}

func (c *session) entries(q query) ([]*ldap.Entry, error) {
	if q.by == byID {
		return c.withID(q.value)
	}
	for _, r := range c.readings(q) {
		if r.value == "" {
			continue
		}
		entries, err := c.people(r.filter(), r.attributes...)
		entries = slices.DeleteFunc(entries, func(e *ldap.Entry) bool { return !r.fits(e) })
		if err != nil || len(entries) > 0 {
			return entries, err
		}
	}
	return nil, nil
}

func (c *session) readings(q query) []reading {
	name, realm, _ := strings.Cut(q.value, "@")
	switch {
	case q.by == byUIDNumber:
		return []reading{readAs(q.value, "uidNumber")}
	case q.by == byPrincipal && c.domain != nil:
		return c.domain.readings(realm+`\`+name, nil)
	case q.by == byPrincipal:
		return []reading{readAs(name, c.dialect.login)}
	case c.domain != nil:
		return c.domain.readings(q.value, c.loginAttributes())
	case q.by == byClaim:
		return []reading{readAs(q.value, c.loginAttributes()...)}
	}
	return []reading{readAs(withoutDomain(q.value), c.loginAttributes()...)}
}

// people returns the people who meet a condition, with any further attributes.
func (c *session) people(condition string, further ...string) ([]*ldap.Entry, error) {
	return c.search(c.dir.cfg.UserBaseDN, c.peopleFilter(condition), c.personAttributes(further...)...)
}

func (c *session) peopleFilter(condition string) string {
	return allOf(condition, c.dir.cfg.UserFilter, c.dialect.people)
}

func (c *session) personAttributes(further ...string) []string {
	all := slices.Concat([]string{"displayName", "cn"}, c.idAttributes(), c.loginAttributes(), c.dialect.attributes, further)
	slices.SortFunc(all, func(a, b string) int { return cmp.Compare(lower(a), lower(b)) })
	return slices.CompactFunc(all, strings.EqualFold)
}

// loginName chooses the same one of an entry's names whichever was typed: the
// one in its DN, or else the first in the alphabet.
func loginName(e *ldap.Entry, attribute string) string {
	names := e.GetEqualFoldAttributeValues(attribute)
	if len(names) == 0 {
		return ""
	}
	if dn, ok := parseDN(e.DN); ok {
		for _, name := range names {
			if strings.EqualFold(name, dn.RDNs[0].Attributes[0].Value) {
				return name
			}
		}
	}
	return slices.Min(names)
}
