package model

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
)

// A setup is a configuration. The server gets it as TOML, and the model as it is.
type setup struct {
	roles    []*role
	flags    []string
	link     string
	audience string
	folders  []string // made at the start, besides the roots
	stages   bool     // there is the label "stage"
	sharing  string   // whom [sharing] lets people share with; empty if there is none
	storage  string   // a top-level folder that is a storage of its own

	homes                         []string // who has one
	homeQuota                     int      // in bytes; 0 if there are no quotas
	moveChangesOwner, ownerAccess bool
	singleSignOn                  bool
}

type role struct {
	name       string
	members    []string
	roots      []string
	allow      []string
	onStorage  []string // replaces allow on the setup's storage
	files      string
	flags      []string // nil: the server's
	extensions []string
	quota      int
	policies   []policy
}

type policy struct {
	allow           []string
	subtree, folder string
	images          bool
	stages          []string
	files           string
	transitions     []string
}

const admin = "ada"

// "nobody" never has a role.
var people = []string{admin, "bea", "bob", "cam", "cyd", "dual", "nobody"}

var (
	stages      = []string{"design", "proof", "live"}
	transitions = map[[2]string]string{{"design", "proof"}: "submit", {"proof", "live"}: "publish", {"live", "design"}: "withdraw"}
)

// The names of fixed folders are markers too.
const (
	rootB    = "rootb000q"
	rootC    = "rootc000q"
	site     = "site000q"
	blog     = site + "/blog000q"
	pictures = site + "/pictures000q"
	vault    = "vault000q"
)

var setups = []struct {
	name string
	make func(*rand.Rand) setup
}{
	{"side_by_side", sideBySide}, {"nested", withQuotas(nested)}, {"policies", withSingleSignOn(policies)},
	{"homes", withQuotas(homes)}, {"mixed", mixed},
	{"shared_in_domain", withQuotas(withSharing("domain", policies))}, {"shared_with_anyone", withQuotas(withSharing("anyone", mixed))},
	{"shared_from_homes", withSingleSignOn(withSharing("anyone", homes))},
}

var words = strings.Fields

func sideBySide(*rand.Rand) setup {
	return setup{
		link: "private", audience: "protected", folders: []string{rootB + "/dir001q", rootC + "/dir002q"},
		roles: []*role{
			{name: "b", members: words("bea bob dual"), roots: words(rootB), allow: words("access upload")},
			{name: "c", members: words("cam cyd dual"), roots: words(rootC), allow: words("access upload")},
		},
	}
}

func nested(*rand.Rand) setup {
	inner := rootB + "/" + rootC
	return setup{
		flags: words("view attach"), link: "private", audience: "public", folders: []string{rootB + "/dir001q", inner + "/dir002q"},
		roles: []*role{
			{name: "b", members: words("bea bob dual"), roots: words(rootB), allow: words("access upload")},
			{name: "c", members: words("cam cyd dual"), roots: words(inner), allow: words("access")},
		},
	}
}

func policies(*rand.Rand) setup {
	return setup{
		link: "private", audience: "protected", stages: true, storage: vault, folders: []string{blog, pictures, pictures + "/dir001q"},
		roles: []*role{
			{name: "writers", members: words("bea bob"), roots: words(site), allow: words("read"), flags: words("view"), policies: []policy{
				{allow: words("access upload"), subtree: blog},
				{allow: words("access upload"), folder: pictures, images: true},
				{allow: words("file.read file.write file.label"), files: "all", stages: words("design"), transitions: words("submit")},
			}},
			{
				name: "editors", members: words("cam dual"), roots: []string{site, vault}, allow: words("access upload folders"),
				onStorage: words("all"), flags: words("view attach"), policies: []policy{
					{allow: words("file.read file.label"), files: "all", stages: words("proof live"), transitions: words("publish withdraw")},
				},
			},
			{name: "readers", members: words("cyd bob"), roots: words(site), allow: words("folder.read"), policies: []policy{
				{allow: words("file.read"), files: "all", stages: words("live")},
			}},
			{name: "auditors", members: words("cyd"), roots: words(vault), allow: words("read")},
		},
	}
}

func homes(random *rand.Rand) setup {
	return setup{
		link: pick(random, words("private protected public")), audience: "protected",
		homes: words("bea bob cam dual"), moveChangesOwner: random.IntN(2) == 0, ownerAccess: random.IntN(2) == 0,
		folders: []string{"~bea/dir001q", "~bea/dir001q/dir002q", "~bob/dir003q"},
		roles:   []*role{{name: "b", members: words("cyd dual"), roots: words(rootB), allow: words("access upload")}},
	}
}

// mixed gives overlapping roles random permissions, to catch one permission
// standing in for another, and rights from two roles adding up to a third.
func mixed(random *rand.Rand) setup {
	inner := rootB + "/" + rootC
	s := setup{
		flags: some(random, flagNames), link: "private", audience: "protected",
		folders: []string{rootB + "/dir001q", inner + "/dir002q", site + "/dir003q"},
	}
	for i, root := range []string{rootB, rootB, inner, site} {
		r := &role{name: "r" + strconv.Itoa(i), roots: words(root), allow: words("read"), files: pick(random, words("shared shared own all"))}
		r.members = append(some(random, words("bea bob cam cyd")), "dual")
		for _, p := range sets["all"] {
			if random.IntN(10) < 7 {
				r.allow = append(r.allow, p)
			}
		}
		if random.IntN(4) == 0 {
			r.extensions = words("txt zip")
		}
		s.roles = append(s.roles, r)
	}
	return s
}

func (s setup) roots() (roots []string) {
	for _, r := range s.roles {
		roots = append(roots, r.roots...)
	}
	slices.Sort(roots)
	return slices.Compact(roots)
}

type document struct{ strings.Builder }

func (d *document) table(format string, args ...any) { fmt.Fprintf(d, format+"\n", args...) }

func (d *document) text(key, value string) {
	if value != "" {
		fmt.Fprintf(d, "%s = %q\n", key, value)
	}
}

func (d *document) quota(size int) {
	if size > 0 {
		d.text("quota", strconv.Itoa(size)+"B")
	}
}

func (d *document) list(key string, values []string) {
	if len(values) > 0 {
		fmt.Fprintf(d, "%s = [\"%s\"]\n", key, strings.Join(values, `", "`))
	}
}

func (s setup) toml() string {
	var d document
	d.list("default_flags", s.flags)
	d.text("default_link", s.link)
	d.text("attachment_audience", s.audience)
	d.text("session_lifetime", "1000d")
	d.table("[storage]\nsync = false\nkeep_versions = 1000\nkeep_trash = \"1000d\"")
	d.table("[roles.admins]\ngroups = \"admins\"\nadmin = true")
	if s.storage != "" {
		d.table("[storages.%s]\npath = \"second\"", s.storage)
	}
	if s.stages {
		d.table("[labels.stage]\ndefault = %q", stages[0])
		d.list("values", stages)
		for ends, name := range transitions {
			d.table("transitions.%s = { from = %q, to = %q }", name, ends[0], ends[1])
		}
	}
	if s.sharing != "" {
		d.table("[sharing]\npeople = %q\nlinks = true", s.sharing)
	}
	if s.homes != nil {
		d.table("[homes]\ngroups = \"housed\"\nmove_changes_owner = %t\nowner_keeps_access = %t", s.moveChangesOwner, s.ownerAccess)
		d.quota(s.homeQuota)
	}
	for _, r := range s.roles {
		d.table("[roles.%s]", r.name)
		d.text("groups", r.group())
		d.list("root", r.roots)
		d.list("allow", r.allow)
		d.text("files", r.files)
		d.list("default_flags", r.flags)
		d.list("extensions", r.extensions)
		d.quota(r.quota)
		if r.onStorage != nil {
			d.table("[roles.%s.storage.%s]", r.name, s.storage)
			d.list("allow", r.onStorage)
		}
		for _, p := range r.policies {
			d.table("[[roles.%s.policies]]", r.name)
			d.list("allow", p.allow)
			d.text("subtree", p.subtree)
			d.text("folder", p.folder)
			d.text("files", p.files)
			d.list("labels.stage", p.stages)
			d.list("transitions", p.transitions)
			if p.images {
				d.text("types", "image/*")
			}
		}
	}
	return d.String()
}

func (r *role) group() string { return "role-" + r.name }
