package authz

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

func (c *compiler) defineStorages() {
	for _, name := range sortedKeys(c.config.Storages) {
		if name != "" && c.checkPath(key{"storages", name}, name) {
			if name != top(name) {
				c.fault(key{"storages", name}, "a storage's name is one folder name, with no slash")
			}
			c.holdsRoot[name] = true
		}
	}
}

// checkPath reports whether path is a clean path below the top of the tree.
func (c *compiler) checkPath(k key, path string) bool {
	for name := range strings.SplitSeq(path, "/") {
		if name == "" || name == "." || name == ".." || strings.EqualFold(name, ".roledav") || strings.ContainsRune(name, 0) {
			c.fault(k, "%q is not a folder below the top of the tree; write it like Projects/2026", path)
			return false
		}
	}
	if path[0] == '~' {
		c.fault(k, "%q begins with ~, which is reserved for homes", path)
		return false
	}
	return true
}

// lowerGroup is strings.ToLower, except that it makes no ASCII letter out of
// another: "İK" is a different group from "IK".
func lowerGroup(name string) string {
	return strings.Map(func(r rune) rune {
		if lower := unicode.ToLower(r); r <= unicode.MaxASCII || lower > unicode.MaxASCII {
			return lower
		}
		return r
	}, name)
}

func (c *compiler) noteRoot(root string) {
	for ; root != ""; root = parent(root) {
		c.holdsRoot[root] = true
	}
}

func (c *compiler) newRole(name, title string) *role {
	return &role{name: name, title: title, clauses: make([][]*clause, len(c.permissions)), defaultFlags: c.config.DefaultFlags}
}

// defineHomes makes the three roles that the nearest grant chooses among.
func (c *compiler) defineHomes() {
	h := c.config.Homes
	if h == nil || !c.checkPath(key{"homes", "root"}, h.Root) {
		return
	}
	if len(h.Groups) == 0 {
		c.fault(key{"homes", "groups"}, `name the groups whose members have a home, or "*" for everyone`)
	}
	for _, group := range h.Groups {
		c.homeGroups[lowerGroup(group)] = true
	}
	c.noteRoot(h.Root)
	add := func(title string, level Level, files Reach, allow ...string) {
		r := c.newRole("", title)
		r.roots, r.level, r.home, r.keeper, r.quota = []string{h.Root}, level, true, level == None, h.Quota
		c.grant(r, allow, clause{files: files})
		c.homeRoles = append(c.homeRoles, r)
		if r.quota > 0 && level == Write {
			c.withQuota = append(c.withQuota, r)
		}
	}
	add("write access to this home", Write, AllFiles, c.permissionNames()...)
	add("read access to this home", Read, AllFiles, "file.read", "file.copy", "file.unzip", "folder.read", "folder.copy")
	if h.OwnerKeepsAccess {
		add("owner_keeps_access", None, OwnFiles, "file.read", "file.write", "file.delete", "file.move", "file.copy", "folder.write")
	}
}

func (c *compiler) defineRoles() {
	c.operator = c.newRole("operator", "the command line")
	c.operator.admin = true
	names := sortedKeys(c.config.Roles)
	for _, name := range names {
		k, conf := key{"roles", name}, c.config.Roles[name]
		r := c.newRole(name, "role "+name)
		r.admin, r.maxFileSize, r.quota, r.uploadFolder = conf.Admin, conf.MaxFileSize, conf.Quota, conf.UploadFolder
		if conf.DefaultFlags != nil {
			r.defaultFlags = *conf.DefaultFlags
		}
		for _, ext := range conf.Extensions {
			r.extensions = append(r.extensions, strings.ToLower(strings.TrimLeft(ext, "*.")))
		}
		if len(conf.Groups) == 0 {
			c.fault(k.and("groups"), `a role needs at least one group, or "*" for everyone who logs in`)
		}
		for _, group := range conf.Groups {
			group = lowerGroup(group)
			c.byGroup[group] = append(c.byGroup[group], r)
		}
		c.defineRoots(k, r, conf)
		c.checkWithinRoots(k.and("upload_folder"), r, conf.UploadFolder)
		c.defineRights(k, r, conf)
		c.warnOfDeadRights(r)
		if r.quota > 0 {
			c.withQuota = append(c.withQuota, r)
		}
	}
	// A visible name must not hide a real top-level folder that another root lies in.
	for _, name := range names {
		conf := c.config.Roles[name]
		for _, root := range conf.Roots {
			if visible := cmp.Or(conf.Name, base(root)); visible != root && c.holdsRoot[visible] {
				c.fault(key{"roles", name, "root"}, "%s would appear as %q, which is a folder at the top of the tree; set `name` to another", root, visible)
			}
		}
	}
}

func (c *compiler) defineRoots(k key, r *role, conf Role) {
	switch {
	case len(conf.Roots) == 0 && !conf.Admin:
		c.fault(k.and("root"), `a role needs a root, such as root = "Projects", or admin = true`)
	case conf.Name == "":
	case len(conf.Roots) != 1:
		c.fault(k.and("name"), "only a role with one root can name it")
	case c.checkPath(k.and("name"), conf.Name) && conf.Name != top(conf.Name):
		c.fault(k.and("name"), "a name is one folder name, with no slash")
	}
	for _, root := range slices.Sorted(slices.Values(conf.Roots)) {
		if !c.checkPath(k.and("root"), root) {
			continue
		}
		name := cmp.Or(conf.Name, base(root))
		if other, taken := c.rootByName[name]; taken && other != root {
			c.fault(k.and("root"), "%s and %s would both appear as %q; set `name` on a role with one root", other, root, name)
		} else if name[0] == '~' {
			c.fault(k.and("root"), "%s would appear as %q, and ~ is reserved for homes; set `name`", root, name)
		}
		c.rootByName[name] = root
		c.nameByRoot[root] = cmp.Or(c.nameByRoot[root], name)
		c.noteRoot(root)
		r.visible = append(r.visible, Root{name, root})
		if !withinAny(root, r.roots) {
			r.roots = append(r.roots, root)
		}
	}
}

func (c *compiler) checkWithinRoots(k key, r *role, path string) {
	if path != "" && c.checkPath(k, path) && !withinAny(path, r.roots) && !r.admin {
		c.fault(k, "%s lies outside the role's roots (%s)", path, strings.Join(r.roots, ", "))
	}
}

func (c *compiler) reach(k key, files, otherwise Reach) Reach {
	files = cmp.Or(files, otherwise)
	c.known(k.and("files"), "value", string(files), []string{string(SharedFiles), string(OwnFiles), string(AllFiles)})
	return files
}

func (c *compiler) defineRights(k key, r *role, conf Role) {
	files := c.reach(k, conf.Files, SharedFiles)
	allow := conf.Allow
	if allow == nil {
		allow = []string{"read"}
	}
	c.checkAllow(k.and("allow"), allow)
	replaced := sortedKeys(conf.StorageAllow)
	c.grant(r, allow, clause{origin: k, files: files, notOn: replaced})
	storages := slices.DeleteFunc(sortedKeys(c.config.Storages), func(name string) bool { return name == "" })
	for _, storage := range replaced {
		if c.known(k.and("storage", storage), "storage", storage, storages) {
			c.checkAllow(k.and("storage", storage, "allow"), conf.StorageAllow[storage])
			c.grant(r, conf.StorageAllow[storage], clause{origin: k.and("storage", storage), files: files, storage: storage})
		}
	}
	for i, policy := range conf.Policies {
		c.definePolicy(k.and("policies", strconv.Itoa(i)), r, policy, clause{source: fmt.Sprintf("policy %d", i+1), files: files})
	}
}

func (c *compiler) definePolicy(k key, r *role, p Policy, limits clause) {
	if len(p.Allow) == 0 {
		c.fault(k.and("allow"), "a policy needs at least one permission or set")
	}
	c.checkAllow(k.and("allow"), p.Allow)
	c.checkWithinRoots(k.and("subtree"), r, p.Subtree)
	c.checkWithinRoots(k.and("folder"), r, p.Folder)
	c.checkLimitations(k, p.Types, p.Labels)
	c.checkLabelValues(k.and("assign"), p.Assign)
	var transitions []string
	for _, name := range sortedKeys(c.config.Labels) {
		label := c.config.Labels[name]
		transitions = append(transitions, sortedKeys(label.Transitions)...)
		if p.Assign[name] != nil && len(label.Transitions) > 0 {
			c.fault(k.and("assign"), "the label %s changes only along its transitions; name them in `transitions`", name)
		}
	}
	for _, id := range p.Transitions {
		c.known(k.and("transitions"), "transition", id, transitions)
	}
	limits.origin, limits.files = k, c.reach(k, p.Files, limits.files)
	limits.subtree, limits.folder, limits.transitions, limits.assign = p.Subtree, p.Folder, p.Transitions, p.Assign
	if p.Folder != "" && !within(p.Folder, p.Subtree) {
		problem := fmt.Sprintf("the policy can never take effect, as %s is not in the subtree %s; for either place, write two policies", p.Folder, p.Subtree)
		c.warnings = append(c.warnings, &Fault{Key: k.and("folder"), Problem: problem})
		return // nor may it show the way to those places
	}
	c.grant(r, p.Allow, limits.narrowed(p.Types, p.Labels))
}

// warnOfDeadRights warns of each permission whose requirement the role never grants.
func (c *compiler) warnOfDeadRights(r *role) {
	for _, name := range sortedKeys(c.permissions) {
		p := c.permissions[name]
		for _, need := range p.requires {
			always := need.on == onParent || need.on == onSelf && need.permission.name.about(true) == !name.about(false)
			if always && len(r.clauses[p.index]) > 0 && len(r.clauses[need.permission.index]) == 0 {
				problem := fmt.Sprintf("%s can never take effect without %s", name, need.permission.name)
				c.warnings = append(c.warnings, &Fault{Key: r.clauses[p.index][0].origin.and("allow"), Problem: problem})
			}
		}
	}
}
