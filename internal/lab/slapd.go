package lab

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
)

const (
	slapdBase = "dc=example,dc=org"
	slapdRoot = "cn=root," + slapdBase
)

// Password returns the password of an account in any of the lab's directories.
func Password(name string) string { return name + "-secret" }

// UserDN returns the DN of a person in a Slapd.
func UserDN(name string) string { return "uid=" + name + ",ou=people," + slapdBase }

// GroupDN returns the DN of a group in a Slapd.
func GroupDN(name string) string { return "cn=" + name + ",ou=groups," + slapdBase }

// FullName returns what the directories call an account: "Bea Tester" for bea.
func FullName(name string) string { return strings.ToUpper(name[:1]) + name[1:] + " Tester" }

// PersonLDIF returns the entry of a person for a Slapd, with any further
// "attribute: value" lines.
func PersonLDIF(name string, lines ...string) string {
	lines = append([]string{
		"objectClass: inetOrgPerson", "uid: " + name, "cn: " + FullName(name), "sn: Tester", "userPassword: " + Password(name),
	}, lines...)
	slices.Sort(lines) // slapadd wants an attribute's values together
	return entry(UserDN(name), lines...)
}

// GroupLDIF returns the entry of a groupOfNames for a Slapd. A member is a
// person's name, or a DN.
func GroupLDIF(name string, members ...string) string {
	lines := []string{"objectClass: groupOfNames", "cn: " + name}
	for _, member := range members {
		if !strings.Contains(member, "=") {
			member = UserDN(member)
		}
		lines = append(lines, "member: "+member)
	}
	return entry(GroupDN(name), lines...)
}

func entry(dn string, lines ...string) string {
	return "dn: " + dn + "\n" + strings.Join(lines, "\n") + "\n\n"
}

// A Slapd is an OpenLDAP server with no memberOf overlay. Its groups are admins
// (ada), b (bob, bea, dual) and c (cam, cyd, dual); the account "nobody" is in
// none. Like some real servers, it takes an empty password for an anonymous
// bind, and gives at most 500 entries to a search that is not paged.
type Slapd struct {
	URL    string // ldap://, which offers StartTLS
	TLSURL string // ldaps://
	CA     *CA    // it issued the certificate, for 127.0.0.1 alone

	BaseDN, BindDN, BindPassword string

	dir     string
	process *Process
}

// NewSlapd starts a server for one test, with further entries in LDIF.
func NewSlapd(t testing.TB, ldif ...string) *Slapd {
	t.Helper()
	Need(t, "slapd", "slapd")
	s, err := startSlapd(ldif)
	must(t, err)
	t.Cleanup(s.close)
	return s
}

// A SharedSlapd is one server for the tests of a package. It starts when first
// asked for, and TestMain closes it.
type SharedSlapd struct {
	LDIF string // further entries

	once  sync.Once
	slapd *Slapd
	err   error
}

// Get returns the server.
func (s *SharedSlapd) Get(t testing.TB) *Slapd {
	t.Helper()
	Need(t, "slapd", "slapd")
	s.once.Do(func() { s.slapd, s.err = startSlapd([]string{s.LDIF}) })
	must(t, s.err)
	return s.slapd
}

// Close stops the server, if it was started.
func (s *SharedSlapd) Close() {
	if s.slapd != nil {
		s.slapd.close()
	}
}

const slapdConf = `include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
include /etc/ldap/schema/nis.schema
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload ppolicy
allow bind_anon_dn
TLSCertificateFile %[1]s/cert.pem
TLSCertificateKeyFile %[1]s/key.pem
sizelimit size.soft=500 size.hard=500 size.prtotal=unlimited
database mdb
suffix "` + slapdBase + `"
rootdn "` + slapdRoot + `"
rootpw %[2]s
directory %[1]s
maxsize 268435456
dbnosync
index objectClass,cn,uid,member,uniqueMember,memberUid,gidNumber,entryUUID eq
access to attrs=userPassword by anonymous auth
access to * by users read by anonymous auth
overlay ppolicy
`

func startSlapd(ldif []string) (*Slapd, error) {
	dir, err := os.MkdirTemp("", "slapd")
	if err != nil {
		return nil, err
	}
	s := &Slapd{BaseDN: slapdBase, BindDN: "cn=service," + slapdBase, BindPassword: Password("service"), dir: dir}
	if err = s.populate(ldif); err == nil {
		// Another test may take a port between its choice and its use.
		for range 3 {
			if err = s.startOnNewPorts(); err == nil {
				return s, nil
			}
		}
	}
	s.close()
	return nil, err
}

func (s *Slapd) conf() string { return filepath.Join(s.dir, "slapd.conf") }

func (s *Slapd) populate(extra []string) (err error) {
	if s.CA, err = newCA(s.dir); err != nil {
		return err
	}
	if _, _, err = s.CA.issue(s.dir, "127.0.0.1"); err != nil {
		return err
	}
	if err = os.WriteFile(s.conf(), fmt.Appendf(nil, slapdConf, s.dir, Password("root")), 0o600); err != nil {
		return err
	}
	return run(command("slapadd", "-q", "-f", s.conf()), strings.Join(append(s.entries(), extra...), "\n\n"))
}

// entries returns what every server starts with.
func (s *Slapd) entries() []string {
	entries := []string{
		entry(slapdBase, "objectClass: dcObject", "objectClass: organization", "o: Example", "dc: example"),
		entry(s.BindDN, "objectClass: person", "cn: service", "sn: service", "userPassword: "+s.BindPassword),
		entry("ou=people,"+slapdBase, "objectClass: organizationalUnit", "ou: people"),
		entry("ou=groups,"+slapdBase, "objectClass: organizationalUnit", "ou: groups"),
		GroupLDIF("admins", "ada"), GroupLDIF("b", "bob", "bea", "dual"), GroupLDIF("c", "cam", "cyd", "dual"),
	}
	for _, name := range []string{"ada", "bea", "bob", "cam", "cyd", "dual", "nobody"} {
		entries = append(entries, PersonLDIF(name))
	}
	return entries
}

func (s *Slapd) startOnNewPorts() error {
	for scheme, url := range map[string]*string{"ldap": &s.URL, "ldaps": &s.TLSURL} {
		port, err := freePort()
		if err != nil {
			return err
		}
		*url = fmt.Sprintf("%s://127.0.0.1:%d", scheme, port)
	}
	return s.start()
}

func (s *Slapd) start() (err error) {
	s.process, err = start(command("slapd", "-d", "stats", "-f", s.conf(), "-h", s.URL+" "+s.TLSURL), filepath.Join(s.dir, "log"),
		strings.TrimPrefix(s.URL, "ldap://"), strings.TrimPrefix(s.TLSURL, "ldaps://"))
	return err
}

func (s *Slapd) close() {
	if s.process != nil {
		s.Stop()
	}
	_ = os.RemoveAll(s.dir) // it is temporary anyway
}

// Stop ends the server and keeps its entries.
func (s *Slapd) Stop() { s.process.Stop() }

// Start brings a stopped server back on the same ports.
func (s *Slapd) Start(t testing.TB) {
	t.Helper()
	must(t, s.start())
}

// Hang freezes the server: connections are accepted and never answered.
func (s *Slapd) Hang() { s.process.freeze() }

// Resume undoes Hang.
func (s *Slapd) Resume() { s.process.Signal(syscall.SIGCONT) }

// Modify applies LDIF. A record with no changetype is added.
func (s *Slapd) Modify(t testing.TB, ldif string) {
	t.Helper()
	Need(t, "ldapmodify", "ldap-utils")
	must(t, run(command("ldapmodify", "-a", "-x", "-H", s.URL, "-D", slapdRoot, "-w", Password("root")), ldif))
}

// Binds counts the passwords that were tried for a person, right or wrong.
func (s *Slapd) Binds(name string) int {
	return strings.Count(s.Log(), ` BIND dn="`+UserDN(name)+`" method=`)
}

// Log returns the server's log, which has a line for each connection and operation.
func (s *Slapd) Log() string { return s.process.Log() }

// TOML returns the [ldap] section of a configuration for this server.
func (s *Slapd) TOML() string { return ldapSection(s.URL, s.BindDN, s.BindPassword, s.BaseDN) }

func ldapSection(url, bindDN, password, base string) string {
	return fmt.Sprintf("[ldap]\nurls = [%q]\nbind_dn = %q\nbind_password = %q\nbase_dn = %q\n", url, bindDN, password, base)
}
