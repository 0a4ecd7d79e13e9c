package config

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"roledav/authz"
)

// readRules needs the storages and the identity to have been read.
func (c *Config) readRules(top *table) {
	model := authz.Config{
		DefaultFlags:       top.flags("default_flags"),
		DefaultLink:        authz.Audience(top.choice("default_link", "private", "protected", "public")),
		AttachmentAudience: authz.Audience(top.choice("attachment_audience", "protected", "public")),
		Roles:              each(top, "roles", readRole),
		Sets:               each(top, "sets", readSet),
		Labels:             each(top, "labels", readLabel),
		Permissions:        map[authz.Permission]authz.Definition{},
		Storages:           map[string]authz.Storage{"": {ReadOnly: c.Storage.ReadOnly}},
		Homes:              readHomes(top.table("homes")),
		NamePatterns:       readSaving(top.table("saving")),
		Sharing:            readSharing(top.table("sharing")),
	}
	for name, definition := range each(top, "permissions", readPermission) {
		model.Permissions[authz.Permission(name)] = definition
	}
	for name, storage := range c.Storages {
		model.Storages[name] = authz.Storage{ReadOnly: storage.ReadOnly}
	}
	c.Identity.Groups = namedGroups(model)
	c.warnOfIdleAccounts(top, model)

	rules, err := authz.Compile(model)
	if err != nil {
		top.mistakes = append(top.mistakes, top.faults(err)...)
		return
	}
	text, _ := json.Marshal(model) // plain values, and maps in order
	c.Rules, c.RulesDigest = rules, fmt.Sprintf("%x", sha256.Sum256(text))
	for _, warning := range rules.Warnings() {
		top.warnings = append(top.warnings, top.faults(warning)...)
	}
}

// faults places what authz found in the file.
func (r *reader) faults(err error) (remarks []remark) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, err := range joined.Unwrap() {
			remarks = append(remarks, r.faults(err)...)
		}
		return remarks
	}
	f, ok := errors.AsType[*authz.Fault](err)
	switch {
	case !ok:
		return []remark{{key: key{"roles"}, problem: err.Error()}}
	case f.Word == "":
		return []remark{{key: f.Key, problem: f.Problem}}
	}
	return []remark{{key: r.narrow(f.Key, f.Word), problem: f.Problem + advice(f.Word, f.Known)}}
}

func namedGroups(model authz.Config) (groups []string) {
	for _, role := range model.Roles {
		groups = append(groups, role.Groups...)
	}
	if model.Homes != nil {
		groups = append(groups, model.Homes.Groups...)
	}
	slices.Sort(groups)
	return slices.Compact(groups)
}

func (c *Config) warnOfIdleAccounts(top *table, model authz.Config) {
	if len(model.Roles) == 0 && model.Homes == nil {
		top.warn("roles", "there are none, so nobody reaches any file; add one like [roles.admins]")
		return
	}
	named := c.Identity.Groups
	if model.Homes != nil || model.Sharing.People == authz.Anyone || slices.Contains(named, "*") {
		return // an account with no role may still be given a grant or a share
	}
	for _, name := range slices.Sorted(maps.Keys(c.Identity.Local)) {
		if !slices.ContainsFunc(c.Identity.Local[name].Groups, func(g string) bool { return slices.Contains(named, g) }) {
			top.warnings = append(top.warnings, remark{
				key: key{"users", name, "groups"}, problem: "no role names any of this account's groups, so it cannot get in",
			})
		}
	}
}

func readRole(t *table) authz.Role {
	role := authz.Role{
		Groups:       t.groups(),
		Admin:        t.boolean("admin", false),
		Name:         t.treePath("name"),
		Allow:        t.words("allow"),
		Files:        authz.Reach(t.text("files", "")),
		UploadFolder: t.treePath("upload_folder"),
		Extensions:   allNFC(t.limitation("extensions")),
		MaxFileSize:  t.size("max_file_size"),
		Quota:        t.size("quota"),
		StorageAllow: each(t, "storage", func(t *table) []string {
			t.require("allow", `["read"]`)
			return t.words("allow")
		}),
	}
	for _, root := range t.list("root") {
		role.Roots = append(role.Roots, t.cleanTreePath("root", root))
	}
	for _, extension := range role.Extensions {
		if strings.ContainsAny(strings.TrimLeft(extension, "*."), "./*,; ") {
			t.refuseWord("extensions", extension, `%q is not what follows the last dot of a name; write them like ["pdf", "gz"]`, extension)
		}
	}
	if flags := t.flags("default_flags"); t.has("default_flags") {
		role.DefaultFlags = &flags
	}
	for _, policy := range t.tableList("policies") {
		role.Policies = append(role.Policies, readPolicy(policy))
	}
	for _, name := range []string{"root", "allow", "policies", "storage", "extensions", "max_file_size", "quota"} {
		if role.Admin && t.has(name) {
			t.warn(name, "limits nothing, because admin = true allows everything everywhere")
		}
	}
	return role
}

func readPolicy(t *table) authz.Policy {
	return authz.Policy{
		Allow:       t.words("allow"),
		Subtree:     t.treePath("subtree"),
		Folder:      t.treePath("folder"),
		Types:       t.limitation("types"),
		Labels:      t.labelValues("labels"),
		Files:       authz.Reach(t.text("files", "")),
		Transitions: allNFC(t.limitation("transitions")),
		Assign:      t.labelValues("assign"),
	}
}

func readSet(t *table) authz.Set {
	return authz.Set{
		Include: t.words("include"),
		Add:     t.words("add"),
		Types:   t.limitation("types"),
		Labels:  t.labelValues("labels"),
		Expose:  t.boolean("expose", false),
	}
}

func readPermission(t *table) (d authz.Definition) {
	for _, need := range t.tableList("requires") {
		need.require("permission", `"folder.read"`)
		if name, on := nfc(need.text("permission", "")), need.text("on", ""); name != "" {
			d.Requires = append(d.Requires, authz.Requirement{Permission: authz.Permission(name), On: on})
		}
	}
	for _, name := range t.words("implies") {
		d.Implies = append(d.Implies, authz.Permission(name))
	}
	d.Flag = flagNamed(t.choice("flag", flagNames...))
	return d
}

func readLabel(t *table) authz.Label {
	return authz.Label{
		Values:  t.words("values"),
		Default: nfc(t.text("default", "")),
		Transitions: each(t, "transitions", func(t *table) authz.Transition {
			return authz.Transition{From: nfc(t.text("from", "")), To: nfc(t.text("to", ""))}
		}),
	}
}

func readHomes(t *table) *authz.Homes {
	if !t.given() {
		return nil
	}
	return &authz.Homes{
		Groups:           t.groups(),
		Root:             t.cleanTreePath("root", t.text("root", "home")),
		Quota:            t.size("quota"),
		MoveChangesOwner: t.boolean("move_changes_owner", false),
		OwnerKeepsAccess: t.boolean("owner_keeps_access", false),
	}
}

func readSharing(t *table) authz.Sharing {
	sharing := authz.Sharing{
		People: authz.Recipients(t.choice("people", string(authz.InDomain), string(authz.Anyone))),
		Links:  t.boolean("links", false),
	}
	switch age := t.duration("max_link_age", time.Hour); {
	case !t.has("max_link_age"):
	case age < time.Second:
		t.refuse("max_link_age", "must be at least one second; leave the key out for no limit")
	case !sharing.Links:
		t.warn("max_link_age", "limits nothing without links = true")
	default:
		sharing.MaxLinkSeconds = int64(age / time.Second)
	}
	return sharing
}

var flagNames = (authz.View | authz.Attach | authz.Full).Words()

// flagNamed returns no flag for a word that names none.
func flagNamed(word string) authz.Flags {
	flag, _ := authz.ParseFlags([]string{word})
	return flag
}

func (t *table) flags(name string) (flags authz.Flags) {
	for _, word := range t.list(name) {
		if flagNamed(word) == 0 {
			t.refuseWord(name, word, "unknown flag %q%s", word, advice(word, flagNames))
		}
		flags |= flagNamed(word)
	}
	return flags
}

// labelValues reads a table like { stage = ["design"] }.
func (t *table) labelValues(name string) map[string][]string {
	labels := t.table(name)
	if !labels.given() {
		return nil
	}
	if len(labels.values) == 0 {
		t.refuse(name, "is empty; name at least one label, or leave the key out for no limit")
	}
	values := map[string][]string{}
	for _, label := range labels.names() {
		values[nfc(label)] = allNFC(labels.limitation(label))
	}
	return values
}

// treePath reads a path that is counted from the top of the tree.
func (t *table) treePath(name string) string { return t.cleanTreePath(name, t.text(name, "")) }

func (t *table) cleanTreePath(name, path string) string {
	if strings.Contains(path, `\`) {
		t.refuseWord(name, path, `%s has a backslash; separate folders with /, like "Projects/2026"`, path)
	}
	if trimmed := strings.Trim(path, "/"); trimmed != "" {
		return nfc(trimmed)
	}
	return path // authz refuses "/", where "" would pass for no limitation
}

func (t *table) words(name string) []string { return allNFC(t.list(name)) }

// nfc gives a name the one Unicode spelling in which the tree compares names.
func nfc(text string) string { return norm.NFC.String(text) }

func allNFC(words []string) []string {
	for i, word := range words {
		words[i] = nfc(word)
	}
	return words
}
