package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"roledav/authz"
	"roledav/internal/identity"
)

func write(t *testing.T, name, text string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// inFreshFolder moves the test to a folder that holds only the file "secret".
func inFreshFolder(t *testing.T) string {
	dir := t.TempDir()
	t.Chdir(dir)
	t.Setenv("CREDENTIALS_DIRECTORY", "")
	write(t, "secret", "\ufeff s3cret \r\n")
	return dir
}

func load(t *testing.T, text string) (*Config, error) {
	t.Helper()
	write(t, "c.toml", text)
	return Load("c.toml")
}

func mustLoad(t *testing.T, text string) *Config {
	t.Helper()
	c, err := load(t, text)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("\n got %+v\nwant %+v", got, want)
	}
}

func TestDefaults(t *testing.T) {
	dir := inFreshFolder(t)
	write(t, "c.toml", "[storage]")
	t.Chdir("/") // paths start from the file, not from the working folder
	c, err := Load(dir + "/c.toml")
	if err != nil {
		t.Fatal(err)
	}
	same(t, len(c.Warnings), 2)
	same(t, *c, Config{
		File: dir + "/c.toml", Listen: "127.0.0.1:8080", ShutdownTimeout: time.Minute, SessionLifetime: 12 * time.Hour,
		StateDir: dir + "/data/state", AuditLog: dir + "/data/state/audit.jsonl",
		Storage:  Storage{Path: dir + "/data/files", Sync: true, KeepTrash: 30 * day, KeepVersions: 20},
		Storages: map[string]ExtraStorage{},
		Identity: identity.Config{Local: map[string]identity.LocalAccount{}, Cache: time.Minute},
		Rules:    c.Rules, RulesDigest: c.RulesDigest, Warnings: c.Warnings,
		secrets: map[string]string{},
	})
}

const everyKey = `
listen = ":8443"
metrics_listen = "[::1]:9100"
public_url = "https://example.org:8443/"
trusted_proxies = ["10.1.2.3/8", "::ffff:192.0.2.1"]
insecure_plain_http = true
shutdown_timeout = "1m30s"
session_lifetime = "1w"
state_dir = "/var/lib/x/"
audit_log = "log/audit"
default_flags = ["attach", "view"]
default_link = "protected"
attachment_audience = "public"
tls = { cert = "secret", key = "secret" }
kerberos.keytab = "secret"
storage = { path = "f", read_only = true, sync = false, keep_trash = "1.5 days", keep_versions = 0, protect_history = "1w", history_quota = "2 GB" }
storages."Bu\u0308cher" = { path = "f2", read_only = true }
users.ada = { groups = ["Admins"], full_name = "Ada L" }
homes = { groups = "Staff", root = "/people/", quota = "1.5 gb", move_changes_owner = true, owner_keeps_access = true }
labels.stage = { values = ["a", "b"], default = "a", transitions = { go = { from = "a", to = "b" } } }
labels.section = { values = ["s"], default = "s" }
sets.x = { include = ["read"], add = ["a.b"], types = ["image/*"], labels = { stage = ["a"] }, expose = true }
permissions."a.b" = { requires = [{ permission = "folder.read", on = "parent" }], implies = ["file.read"], flag = "view" }
roles.admins = { groups = ["admins"], admin = true }

[ldap]
urls = ["ldap://dc1", "ldaps://dc2:636"]
bind_dn = 'EXAMPLE\roledav'
bind_password_file = "secret"
base_dn = "dc=x"
cache = 0
start_tls = true
insecure_plain_ldap = false
ca_file = "secret"
timeout = "500ms"
user_base_dn = "ou=u,dc=x"
group_base_dn = "ou=g,dc=x"
user_filter = "employeeType=staff"
login_attribute = "mail"

[roles.b]
groups = ["CN=Sales, DC=x"]
root = "/Bücher/Ö/"
name = "Books"
allow = []
files = "own"
default_flags = []
upload_folder = "Bücher/Ö/in/"
extensions = ["pdf"]
max_file_size = "2GiB"
quota = 1000
storage."Bücher".allow = ["x"]

[[roles.b.policies]]
allow = ["read"]
subtree = "Bücher/O\u0308"
folder = "/Bücher/Ö/d"
types = ["text/plain"]
labels = { stage = "b" }
files = "all"
transitions = ["go"]
assign = { section = ["s"] }
`

func TestEveryKey(t *testing.T) {
	dir := inFreshFolder(t)
	c, secret := mustLoad(t, everyKey), dir+"/secret"
	same(t, fmt.Sprint(c.PublicURL, c.TrustedProxies), "https://example.org:8443 [10.0.0.0/8 192.0.2.1/32]")
	same(t, c.Identity, identity.Config{
		LDAP: &identity.LDAP{
			URLs: []string{"ldap://dc1", "ldaps://dc2:636"}, BindDN: `EXAMPLE\roledav`, BindPassword: " s3cret ", BaseDN: "dc=x",
			StartTLS: true, CAFile: secret, Timeout: time.Second / 2, UserBaseDN: "ou=u,dc=x", GroupBaseDN: "ou=g,dc=x",
			UserFilter: "(employeeType=staff)", LoginAttributes: []string{"mail"},
		},
		Keytab: secret, Groups: []string{"admins", "cn=sales,dc=x", "staff"},
		Local: map[string]identity.LocalAccount{"ada": {Groups: []string{"admins"}, FullName: "Ada L"}},
	})
	same(t, *c, Config{
		File: dir + "/c.toml", Listen: ":8443", MetricsListen: "[::1]:9100", TLS: &TLS{secret, secret}, InsecurePlainHTTP: true,
		ShutdownTimeout: 90 * time.Second, SessionLifetime: 7 * day, StateDir: "/var/lib/x", AuditLog: dir + "/log/audit",
		Storage:  Storage{Path: dir + "/f", ReadOnly: true, KeepTrash: 36 * time.Hour, ProtectHistory: 7 * day, HistoryQuota: 2e9},
		Storages: map[string]ExtraStorage{"Bücher": {dir + "/f2", true}},
		secrets:  map[string]string{secret: " s3cret "}, RulesDigest: c.RulesDigest,
		PublicURL: c.PublicURL, TrustedProxies: c.TrustedProxies, Identity: c.Identity, Rules: c.Rules,
	})
	type lists = map[string][]string
	same(t, c.Rules.Config(), authz.Config{
		DefaultFlags: authz.View | authz.Attach, DefaultLink: authz.Protected, AttachmentAudience: authz.Public,
		Storages: map[string]authz.Storage{"": {ReadOnly: true}, "Bücher": {ReadOnly: true}},
		Homes:    &authz.Homes{Groups: []string{"staff"}, Root: "people", Quota: 1.5e9, MoveChangesOwner: true, OwnerKeepsAccess: true},
		Labels: map[string]authz.Label{
			"stage":   {Values: []string{"a", "b"}, Default: "a", Transitions: map[string]authz.Transition{"go": {From: "a", To: "b"}}},
			"section": {Values: []string{"s"}, Default: "s", Transitions: map[string]authz.Transition{}},
		},
		Sets: map[string]authz.Set{"x": {
			Include: []string{"read"}, Add: []string{"a.b"}, Types: []string{"image/*"}, Labels: lists{"stage": {"a"}}, Expose: true,
		}},
		Permissions: map[authz.Permission]authz.Definition{"a.b": {
			Requires: []authz.Requirement{{Permission: authz.FolderRead, On: "parent"}}, Implies: []authz.Permission{authz.FileRead}, Flag: authz.View,
		}},
		Roles: map[string]authz.Role{
			"admins": {Groups: []string{"admins"}, Admin: true, StorageAllow: lists{}}, // a missing allow is nil
			"b": {
				Groups: []string{"cn=sales,dc=x"}, Roots: []string{"Bücher/Ö"}, Name: "Books", Allow: []string{}, Files: authz.OwnFiles,
				DefaultFlags: new(authz.Flags(0)), UploadFolder: "Bücher/Ö/in", Extensions: []string{"pdf"}, MaxFileSize: 2 << 30, Quota: 1000,
				StorageAllow: lists{"Bücher": {"x"}},
				Policies: []authz.Policy{{
					Allow: []string{"read"}, Subtree: "Bücher/Ö", Folder: "Bücher/Ö/d", Types: []string{"text/plain"},
					Labels: lists{"stage": {"b"}}, Files: authz.AllFiles, Transitions: []string{"go"}, Assign: lists{"section": {"s"}},
				}},
			},
		},
	})
}

func TestTheManualNamesEveryKey(t *testing.T) {
	manual, err := os.ReadFile("../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	r := &reader{}
	if err := r.parse([]byte(everyKey)); err != nil {
		t.Fatal(err)
	}
	new(Config).read(r)
	chosen := strings.Fields("ada admins b x a.b go stage section Bücher Bu\u0308cher") // names, not keys
	for _, table := range r.tables {
		for _, name := range table.asked {
			if !slices.Contains(chosen, name) && !regexp.MustCompile("[`[.]"+name+"[]`.]").Match(manual) {
				t.Errorf("docs/configuration.md lacks %s", r.spell(table.key.and(name)))
			}
		}
	}
}

func TestAuditLog(t *testing.T) {
	inFreshFolder(t)
	for _, value := range []string{"", Stdout, "/var/log/audit.jsonl"} {
		same(t, mustLoad(t, fmt.Sprintf("audit_log = %q", value)).AuditLog, value)
	}
}

const directory = "[ldap]\nurls = ['ldaps://dc1']\nbase_dn = 'dc=x'\nbind_dn = 'cn=r'\n"

func TestBindPasswordFromSystemd(t *testing.T) {
	inFreshFolder(t)
	credentials := t.TempDir()
	t.Setenv("CREDENTIALS_DIRECTORY", credentials)
	if got := fmt.Sprint(mustLoad(t, directory).Warnings); !strings.Contains(got, "c.toml:4: ldap.bind_dn: has no password") {
		t.Errorf("with no credential: %s", got)
	}
	write(t, filepath.Join(credentials, "bind_password"), "credential\n")
	for line, want := range map[string]string{"": "credential", "bind_password = 'inline'": "inline", "bind_password_file = 'secret'": " s3cret "} {
		same(t, mustLoad(t, directory+line).Identity.LDAP.BindPassword, want)
	}
}

func TestThePackagesEmptyCredentialAllowsAnAnonymousSearch(t *testing.T) {
	inFreshFolder(t)
	credentials := t.TempDir()
	t.Setenv("CREDENTIALS_DIRECTORY", credentials)
	file, anonymous := filepath.Join(credentials, "bind_password"), strings.Replace(directory, "bind_dn", "# bind_dn", 1)
	write(t, file, "")
	same(t, mustLoad(t, anonymous).Identity.LDAP.BindPassword, "")
	for _, text := range []string{directory, anonymous + "bind_password_file = '" + file + "'"} {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), file+" is empty") {
			t.Errorf("%s\ngives %v", text, err)
		}
	}
	write(t, file, "credential\n")
	if _, err := load(t, anonymous); err == nil || !strings.Contains(err.Error(), "bind_dn") {
		t.Errorf("a password with no account gives %v", err)
	}
}

func TestPasswordsCrossNoNetworkInTheClear(t *testing.T) {
	inFreshFolder(t)
	const open, ldap = "listen = ':80'\n", "[ldap]\nbase_dn = 'dc=x'\n"
	for text, want := range map[string]bool{
		open:                                                            false,
		"listen = '0.0.0.0:80'":                                         false,
		"listen = 'localhost.example.org:80'":                           false,
		"listen = 'localhost:80'":                                       true,
		"listen = '[::1]:80'":                                           true,
		open + "insecure_plain_http = true":                             true,
		open + "trusted_proxies = ['10.0.0.1']":                         true,
		open + "trusted_proxies = []":                                   false,
		open + "public_url = 'https://x.test'":                          false,
		open + "tls={cert='secret',key='secret'}":                       true,
		"public_url = 'http://x.test'\ntrusted_proxies = ['127.0.0.1']": false,
		"public_url = 'http://localhost:8080'":                          true,
		ldap + "urls = ['ldaps://dc1', 'ldap://dc2']":                   false,
		ldap + "urls = ['ldap://127.0.0.1:389']":                        true,
		ldap + "urls = ['ldap://dc1']\nstart_tls = true":                true,
		ldap + "urls = ['ldap://dc1']\ninsecure_plain_ldap = true":      true,
		"insecure_plain_http = true\n" + ldap + "urls = ['ldap://dc1']": false,
	} {
		if _, err := load(t, text); (err == nil) != want || err != nil && !strings.Contains(err.Error(), "in the clear") {
			t.Errorf("%s\ngot %v", text, err)
		}
	}
}

func TestAFileFromNotepadReadsLikeACleanOne(t *testing.T) {
	inFreshFolder(t)
	want := mustLoad(t, everyKey)
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		saved := func(text string) string {
			text, err := e.NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
			if err != nil {
				t.Fatal(err)
			}
			return text
		}
		same(t, mustLoad(t, saved(everyKey)), want)
		_, err := load(t, saved("\n\nlisen = 1"))
		same(t, fmt.Sprint(err), `c.toml:3: lisen: unknown key; did you mean "listen"?`)
	}
}

func TestHarmlessSlipsAreRead(t *testing.T) {
	inFreshFolder(t)
	same(t, mustLoad(t, "# B\xfccher\nstorage.keep_versions = '3' # f\xfcr alle").Storage.KeepVersions, 3)
}

func TestOnlyAMissingConfigurationIsErrNotExist(t *testing.T) {
	inFreshFolder(t)
	if _, err := Load("c.toml"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("no configuration: %v", err)
	}
	if _, err := load(t, directory+"bind_password_file = 'gone'"); err == nil || errors.Is(err, fs.ErrNotExist) {
		t.Errorf("no password file: %v", err)
	}
}
