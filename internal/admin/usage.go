package admin

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"roledav/internal/files"
	"roledav/internal/report"
	"roledav/internal/slashpath"
)

// usageDepth is how many levels of folders the usage report shows unless it is asked for another number.
const usageDepth = 2

// space is what some files take.
type space struct{ files, bytes, versions, trash int64 }

func (s space) total() int64 { return s.bytes + s.versions + s.trash }

// spaces is the space for each of some names.
type spaces map[string]space

func (all spaces) add(name string, more space) {
	s := all[name]
	all[name] = space{s.files + more.files, s.bytes + more.bytes, s.versions + more.versions, s.trash + more.trash}
}

// usage reports the space taken in all, and by root, owner and folder. What is in the trash counts where it last was.
func (r *reporter) usage() error {
	top, err := r.top()
	if err != nil {
		return err
	}
	versions, err := r.Files.VersionSizes(r.ctx)
	if err != nil {
		return err
	}
	if r.Depth < 0 {
		r.Depth = usageDepth
	}
	total, roots, owners, folders := spaces{top: {}}, spaces{}, spaces{}, spaces{}
	rules := r.Files.Rules()
	homes := rules.Config().Homes
	for _, root := range rules.Roots() { // which has the folders above them too
		if slashpath.Within(root, top) && (rules.Innermost(root).Path == root || homes != nil && homes.Root == root) {
			roots[root] = space{}
		}
	}
	visit := func(f *files.Fact) error {
		if f.Folder || !slashpath.Within(f.Path, top) {
			return nil
		}
		s := space{files: 1, bytes: f.Size, versions: versions[f.ID]}
		if f.Deleted {
			s = space{trash: s.total()}
		}
		total.add(top, s)
		owners.add(f.Owner, s)
		for folder := slashpath.Parent(f.Path); folder != "" && slashpath.Within(folder, top); folder = slashpath.Parent(folder) {
			if _, isRoot := roots[folder]; isRoot {
				roots.add(folder, s)
			}
			if folder != top && strings.Count(strings.TrimPrefix(folder[len(top):], "/"), "/") < r.Depth {
				folders.add(folder, s)
			}
		}
		return nil
	}
	if err := r.Files.Inventory(r.ctx, r.Path, -1, visit); err != nil {
		return err
	}
	if err := r.Files.InventoryTrash(r.ctx, visit); err != nil {
		return err
	}
	r.begin("by", "name", "files", "bytes", "versions", "trash", "total")
	asPath := func(path string) string { return "/" + path }
	asOwner := func(id string) string { return cmp.Or(r.nameOf(id), "(unregistered)") }
	return cmp.Or(r.usageRows("total", total, asPath), r.usageRows("root", roots, asPath), r.usageRows("owner", owners, asOwner), r.usageRows("folder", folders, asPath))
}

// usageRows writes the largest first.
func (r *reporter) usageRows(by string, all spaces, name func(string) string) error {
	for _, key := range slices.SortedFunc(maps.Keys(all), func(a, b string) int { return cmp.Or(cmp.Compare(all[b].total(), all[a].total()), cmp.Compare(a, b)) }) {
		s := all[key]
		err := r.rows.Row(report.Text(by), report.Text(name(key)), report.Count(s.files),
			report.Size(s.bytes), report.Size(s.versions), report.Size(s.trash), report.Size(s.total()))
		if err != nil {
			return err
		}
	}
	return nil
}
