package lab

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

const (
	// ds389Levels is the usual set of messages. Any -d keeps the server in the foreground.
	ds389Levels = "266354688"

	ds389Backend = `dn: cn=userRoot,cn=ldbm database,cn=plugins,cn=config
objectClass: extensibleObject
objectClass: nsBackendInstance
cn: userRoot
nsslapd-suffix: ` + slapdBase + `

dn: cn="` + slapdBase + `",cn=mapping tree,cn=config
objectClass: extensibleObject
objectClass: nsMappingTree
cn: ` + slapdBase + `
nsslapd-state: backend
nsslapd-backend: userRoot

`
)

// New389 starts a 389 Directory Server, which FreeIPA is built on, with the
// entries of a [Slapd] and any further ones. It has no TLS, and only its URL,
// its service account and Modify are those of a Slapd. The schema of MIT
// Kerberos is loaded, as in FreeIPA.
func New389(t testing.TB, ldif ...string) *Slapd {
	t.Helper()
	Need(t, "ns-slapd", "389-ds-base")
	const data = "/usr/share/dirsrv/data/"
	me, err := user.Current()
	must(t, err)
	port := fmt.Sprint(FreePort(t))
	dir := t.TempDir() + "/ds" + port // its name is also that of a semaphore, which the whole machine shares
	t.Cleanup(func() { _ = os.Remove("/dev/shm/sem.ds" + port + ".stats") })
	read := func(file string) string {
		text, err := os.ReadFile(filepath.Clean(file))
		must(t, err)
		return string(text)
	}
	hash := sha256.Sum256([]byte(Password("root")))
	dse := strings.NewReplacer(
		"%fqdn%", "localhost\nnsslapd-listenhost: 127.0.0.1\nnsslapd-threadnumber: 4\npasswordStorageScheme: SSHA", "%ds_port%", port, "%ds_user%", me.Username,
		"%rootdn%", slapdRoot, "%ds_passwd%", "{SHA256}"+base64.StdEncoding.EncodeToString(hash[:]), "%ds_suffix%", slapdBase, "%db_lib%", "bdb",
		"%schema_dir%", dir+"/schema", "%ldapi%", dir+"/socket", "%ldapi_enabled%", "off", "%ldapi_autobind%", "off",
	).Replace(read(data + "template-dse.ldif"))
	dse = regexp.MustCompile(`%\w+_dir%`).ReplaceAllLiteralString(dse, dir)
	dse = regexp.MustCompile(`(?is)(dn: cn=7-bit check,.*?pluginenabled: )on`).ReplaceAllString(dse, "${1}off") // it refuses names such as jürgen
	must(t, os.MkdirAll(dir+"/schema", 0o700))
	for name, text := range map[string]string{
		"dse.ldif": dse, "schema/60kerberos.ldif": read(data + "60kerberos.ldif"), "schema/99user.ldif": "dn: cn=schema\n",
		"certmap.conf": "certmap default default\n", "slapd-collations.conf": "",
	} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	s := &Slapd{URL: "ldap://127.0.0.1:" + port, BaseDN: slapdBase, BindDN: "cn=service," + slapdBase, BindPassword: Password("service")}
	// Without -i it takes /dev/null for its pid file, and makes that read-only for other users.
	s.process = Start(t, command("ns-slapd", "-D", dir, "-i", dir+"/pid", "-d", ds389Levels), "127.0.0.1:"+port)
	t.Cleanup(func() { s.process.Signal(syscall.SIGKILL) }) // stopping in good order takes three seconds
	s.Modify(t, ds389Backend+strings.Join(append(s.entries(), ldif...), "\n\n")+"\n\n"+entry(slapdBase, "changetype: modify", "add: aci",
		`aci: (targetattr != "userPassword")(version 3.0; acl "read"; allow (read, search) userdn = "ldap:///all";)`,
		`aci: (targetattr = "nsUniqueId || nsAccountLock || entryUUID")(version 3.0; acl "state"; allow (read, search) userdn = "ldap:///all";)`))
	// The server answers that change before it has loaded the rules. The filter needs the first, and the attribute the second.
	Eventually(t, "389 applies its access rules", func() bool {
		out, err := command("ldapsearch", "-x", "-LLL", "-H", s.URL, "-D", s.BindDN, "-w", s.BindPassword, "-b", slapdBase, "(uid=ada)", "nsUniqueId").Output()
		return err == nil && strings.Contains(string(out), "nsUniqueId:")
	})
	return s
}
