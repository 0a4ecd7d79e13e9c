package config

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

const role = "[roles.b]\ngroups = ['b']\nroot = 'B'\n"

func TestEachMistakeIsOneLine(t *testing.T) {
	dir := inFreshFolder(t)
	if err := os.Symlink(dir, "here"); err != nil {
		t.Fatal(err)
	}
	const policies = role + "[[roles.b.policies]]\nallow = ['read']\n[[roles.b.policies]]\nallow = ['read']\n"
	for _, c := range [][2]string{
		{"# nothing\n", "the file sets nothing"},
		{"[saving]\nlock_files = ['*.lck']", `2: saving.lock_files: "*.lck": such a file belongs to a document, so its pattern needs {name} or {stem}, as in {name}.lck`},
		{"[saving]\nlitter = ['*.*']", `2: saving.litter: "*.*": this pattern would fit people's documents; give it some text of its own, as in *.part`},
		{"[saving]\nlitter = [" + strings.Repeat("'a',", 101) + "]", "2: saving.litter: the limit is 100 patterns"},
		{"[storag]\npath = 'x'", `1: storag: unknown key; did you mean "storage"?`},
		{"[storage]\ncolour = 1", "2: storage.colour: unknown key; the choices are history_quota, ignore_case, keep_trash, keep_versions, path, protect_history, read_only, sync"},
		{"[storage]\nlisten = ':1'", "2: storage.listen: unknown key here; move it to the top"},
		{role + "listen = ':1'", "4: roles.b.listen: unknown key here; move it to the top"},
		{"[ldap]\nurls = 'ldaps://x'\nbase_dn = 'dc=x'\nsession_lifetime = '1h'", "4: ldap.session_lifetime: unknown key here; move it to the top"},
		{role + "attachment_audience = 'public'", "4: roles.b.attachment_audience: unknown key here; it exists only for the whole server and everybody on it, not for [roles.b] alone"},
		{role + "session_lifetime = '30d'", "not for [roles.b] alone"},
		{role + "insecure_plain_http = true", "not for [roles.b] alone"},
		{policies + "default_link = 'public'", "not for [roles.b.policies] alone"},
		{"[users.ada]\ndefault_flags = ['full']", "not for [users.ada] alone"},
		{"[storage]\ndefault_link = 'public'", "not for [storage] alone"},
		{role + "users = ['bob']", "4: roles.b.users: unknown key; the choices are"},
		{"[ldap]\nurls = 'ldaps://x'\nbase_dn = 'dc=x'\nlogin_attribute = 'uid, mail'", `4: ldap.login_attribute: "uid, mail" is not the name of one attribute`},
		{"[ldap]\nurls = 'ldaps://x'\nbase_dn = 'dc=x'\nlogin_attribute = []", "4: ldap.login_attribute: is empty"},
		{"[ldap]\nurls = 'ldaps://x'\nbase_dn = 'dc=x'\nid_attribute = 'a b'", `4: ldap.id_attribute: "a b" is not the name`},
		{"[roles.b]\ngroups = ['b']\nroots = 'B'", `3: roles.b.roots: unknown key; did you mean "root"?`},
		{"[users.ada]\npassword = 'hunter2'", "2: users.ada.password: passwords are not kept in this file; set one with: roledav passwd ada"},
		{"[users.ada.king]\ngroups = []", `a name with a dot goes in quotes, like [users."ada.king"]`},
		{"[permissions.invoice.approve]\nflag = 'view'", `a name with a dot goes in quotes, like [permissions."invoice.approve"]`},
		{"[users]\ngroups = ['a']", "2: users.groups: must be a table with a name, like [users.NAME]"},
		{"[users.ada]\n[users.Ada]", `users.ada: is the same name at login as "Ada"`},
		{"\n[roles.b]\nroot = 'B'", "2: roles.b.groups: a role needs at least one group"},
		{role + "allow = [\n'read', # ]\n'file.wirte',\n]", `6: roles.b.allow: unknown permission or set "file.wirte"; did you mean "file.write"?`},
		{role + "allow = 'read, upload'", `4: roles.b.allow: unknown permission or set "read, upload"; the choices are access, all,`},
		{role + "admin = 'false'", "4: roles.b.admin: must be true or false, not text in quotes"},
		{role + "files = 'All'", `4: roles.b.files: unknown value "All"; did you mean "all"?`},
		{role + "default_flags = ['veiw']", `4: roles.b.default_flags: unknown flag "veiw"; did you mean "view"?`},
		{role + "extensions = []", "4: roles.b.extensions: is empty"},
		{role + "extensions = ['tar.gz']", `"tar.gz" is not what follows the last dot`},
		{role + "quota = '1,5GB'", `4: roles.b.quota: "1,5GB" is not a size`},
		{role + "quota = '10 gigs'", "is not a size"},
		{role + "quota = '9EiB'", "is not a size"},
		{role + "quota = -1", "is not a size"},
		{role + "quota = 0", "must be more than 0"},
		{role + "quota = 1.5", `must be a size like "10GB", not a fraction`},
		{role + "[roles.b.policies]\nallow = ['read']", "4: roles.b.policies: must be an array of tables, like [[roles.b.policies]], not a table"},
		{role + "storage.tape.allow = []", `4: roles.b.storage.tape: unknown storage "tape"; none is defined`},
		{role + "policies = [\n{ allow = ['read'] },\n{ allow = ['read'], folder = 'C' },\n]", "6: roles.b.policies.folder: C lies outside the role's roots (B)"},
		{policies + "subtree = 'C'", "8: roles.b.policies.subtree: C lies outside"},
		{policies + "subtre = 'B/x'", `8: roles.b.policies.subtre: unknown key; did you mean "subtree"?`},
		{policies + "subtree = ''", "8: roles.b.policies.subtree: is empty"},
		{policies + "subtree = '/'", "8: roles.b.policies.subtree: \"/\" is not a folder below the top"},
		{policies + "types = []", "8: roles.b.policies.types: is empty"},
		{policies + "labels = {}", "8: roles.b.policies.labels: is empty"},
		{policies + "[roles.b.policies.labels]\n\nstage = ['a']", `10: roles.b.policies.labels.stage: unknown label "stage"`},
		{policies + "[roles.b.policies.labels]\nl = ['b']\n[labels.l]\nvalues = ['a']\ndefault = 'a'", `9: roles.b.policies.labels.l: unknown value "b"`},
		{"[roles.b]\ngroups = 1\nroot = 'B'", "2: roles.b.groups: must be a list of texts"},
		{"[roles.b]\ngroups = 'b'\nroot = 'B\\C'", "3: roles.b.root: B\\C has a backslash"},
		{"[permissions.'file.delete']\nrequires = [\n{ permission = 'folder.read', on = 'parnet' }]", `3: permissions."file.delete".requires.on: unknown place "parnet"; did you mean "parent"?`},
		{"[sets.a]\ninclude = ['b']\n[sets.b]\ninclude = ['a']", "1: sets.a: this is a cycle"},
		{"attachment_audience = 'private'", "the choices are protected, public"},
		{"listen = 8080", "1: listen: must be text in quotes, not a number"},
		{"listen = '8080'", `"8080" is not a host and a port`},
		{"metrics_listen = '127.0.0.1:8080'", "is the same as listen"},
		{"public_url = 'files.example.org'", "1: public_url: must be an address like"},
		{"public_url = 'https://example.org/files'", "1: public_url: must have no path"},
		{"trusted_proxies = [\n'proxy']", `2: trusted_proxies: "proxy" is not an IP address`},
		{"session_lifetime = 12", `"12" is not a time`},
		{"session_lifetime = '0s'", "must be more than 0"},
		{"storage.keep_trash = '6M'", `1: storage.keep_trash: "6M" is not a time`},
		{"storage.keep_trash = '-1d'", "is not a time"},
		{"storage.keep_trash = '999999w'", "is not a time"},
		{"storage.protect_history = 7", `1: storage.protect_history: "7" is not a time`},
		{"storage.history_quota = '0'", "leave the key out for no limit"},
		{"storage.keep_versions = -1", "not a whole number of 0 or more"},
		{"storage = 'files'", "1: storage: must be a table, like [storage], not text in quotes"},
		{"storage.path = '~/files'", "~ is not expanded"},
		{"storage.path = '.'\nstate_dir = '/var/lib/x'", "holds this configuration file"},
		{"state_dir = 'here/data/files/state'", "1: state_dir: " + dir + "/here/data/files/state lies within [storage]"},
		{"audit_log = 'data/files/audit'", "1: audit_log: " + dir + "/data/files/audit lies within [storage]"},
		{"storages.a.path = 'data/files'", "1: storages.a.path: " + dir + "/data/files lies within [storage]"},
		{"storages.a.path = 'x/y'\nstorages.b.path = 'x'", "1: storages.a.path: " + dir + "/x/y lies within [storages.b]"},
		{"[storages.a]", "1: storages.a.path: is missing"},
		{"[tls]\ncert = 'secret'", `1: tls.key: is missing; add a line like key = "key.pem"`},
		{"[tls]\ncert = 'secret'\nkey = 'gone'", "3: tls.key: there is no file " + dir + "/gone"},
		{"[kerberos]\nkeytab = 'secret'", "1: kerberos: needs [ldap]"},
		{"[ldap]\nurl = 'ldaps://dc1'\nbase_dn = 'dc=x'", `2: ldap.url: unknown key; did you mean "urls"?`},
		{"[ldap]\nurls = 'dc1'\nbase_dn = 'dc=x'", `"dc1" is not a directory's address`},
		{"[ldap]\nurls = 'ldaps://dc1'\nbase_dn = 'example.org'", `3: ldap.base_dn: "example.org" is not a DN`},
		{directory + "user_filter = '(a=b'", "5: ldap.user_filter"},
		{directory + "user_filter = '(uid=%s)'", "5: ldap.user_filter: takes no placeholder"},
		{directory + "bind_password = 'hunter2'\nbind_password_file = 'secret'", "6: ldap.bind_password_file: bind_password is set too"},
		{directory + "bind_password = hunter2", "5: ldap.bind_password: this is not valid TOML; text, sizes and times go in quotes"},
		{role + "quota = 10GB", "text, sizes and times go in quotes"},
		{role + "name = “B”", "write straight quotes"},
		{role + `name = "C:\docs"`, "in single quotes"},
		{role + "root = 'C'", "4: roles.b.root"},
		{"\n[roles.b]\nroot = '#B\xfccher'", "3: this line is in a legacy encoding"},
		{"```toml\n" + role + "```", "1: this is the fence around a Markdown code block"},
	} {
		_, err := load(t, c[0])
		if got := fmt.Sprint(err); !strings.HasPrefix(got, "c.toml:") || !strings.Contains(got, c[1]) ||
			strings.Contains(got, "\n") || strings.Contains(got, "hunter") {
			t.Errorf("%s\n got %s\nwant %s", c[0], got, c[1])
		}
	}
}

func TestAllMistakesComeAtOnceInOrder(t *testing.T) {
	inFreshFolder(t)
	_, err := load(t, role+"allow = ['raed']\nqouta = '1GB'\n[storage]\nsync = 1\n[labels.l]")
	same(t, fmt.Sprint(err), `c.toml:4: roles.b.allow: unknown permission or set "raed"; did you mean "read"?
c.toml:5: roles.b.qouta: unknown key; did you mean "quota"?
c.toml:7: storage.sync: must be true or false, not a number
c.toml:8: labels.l.values: a label needs at least one value`)
}

func TestWarnings(t *testing.T) {
	inFreshFolder(t)
	c := mustLoad(t, role+`[[roles.b.policies]]
allow = ["file.add"]
[roles.admins]
groups = ["admins"]
admin = true
root = "B"
[users.ada]
groups = ["admin"]`)
	same(t, c.Warnings, []string{
		"c.toml:5: roles.b.policies.allow: file.add can never take effect without folder.write",
		"c.toml:9: roles.admins.root: limits nothing, because admin = true allows everything everywhere",
		"c.toml:11: users.ada.groups: no role names any of this account's groups, so it cannot get in",
	})
}

const awkward = `a = """
[not.a.table] \""" ""
x = 1""""
"b.\u0063" . 'd' = '''
''''' # "
when = 1979-05-27 07:32:00
[[e]]
[[e.f]]
[[ e ]] # [[e]]
[[e.f]]
g = [[1, "]"], [
  { h = '\' },
]]
`

func TestLocate(t *testing.T) {
	found := locate(awkward)
	for k, line := range map[string]int{"a": 1, "x": 0, "b.c/d": 4, "when": 6, "e/0/f/0": 8, "e/1": 9, "e/1/f/0/g": 11, "e/1/f/0/g/1/0/h": 12} {
		if got := found[key(strings.Split(k, "/")).id()]; got != line {
			t.Errorf("%s is on line %d, want %d", k, got, line)
		}
	}
}

// FuzzLocate holds the scanner to the parser: it finds a line for every key.
func FuzzLocate(f *testing.F) {
	for _, text := range []string{awkward, everyKey, Starter} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		r := &reader{}
		if r.parse(data) != nil {
			return
		}
		var walk func(key, any)
		walk = func(k key, value any) {
			for name, child := range children(value) {
				if r.lines[k.and(name).id()] == 0 {
					t.Fatalf("no line for %q", k.and(name))
				}
				walk(k.and(name), child)
			}
		}
		walk(nil, r.document)
	})
}
