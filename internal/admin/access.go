package admin

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"roledav/authz"
	"roledav/internal/files"
	"roledav/internal/report"
	"roledav/internal/slashpath"
)

// An access is what one person can do with one file or folder, on the same grounds.
type access struct {
	user, through string
	can           []string
}

// access reports who can do what at and below a path, outsiders included.
func (r *reporter) access() error {
	top, err := r.top()
	if err != nil {
		return err
	}
	members, err := r.Files.Members(r.ctx)
	if err != nil {
		return err
	}
	outside, err := r.outsiders()
	if err != nil {
		return err
	}
	emit, finish := r.accessRows()
	judge := newJudge(r.Files.Rules())
	near := map[string][]files.Member{} // by folder on the way to the present one, those who have a right at or below it
	err = r.Files.Inventory(r.ctx, r.Path, r.Depth, func(f *files.Fact) error {
		asked := members
		if f.Path != top {
			asked = near[slashpath.Parent(f.Path)]
		}
		if f.Folder {
			maps.DeleteFunc(near, func(folder string, _ []files.Member) bool { return !slashpath.Within(f.Path, folder) })
			asked = slices.DeleteFunc(slices.Clone(asked), func(m files.Member) bool { return !judge.mayReach(m, f.Path) })
			near[f.Path] = asked
		} else if f.Kind.Clutter() {
			return nil
		}
		found, err := outside.reach(f)
		for _, m := range asked {
			found = judge.rights(found, m, &f.Item)
		}
		for i := 0; i < len(found) && err == nil; i++ {
			err = emit(f, &found[i])
		}
		return err
	})
	if err != nil {
		return err
	}
	return finish()
}

func typeOf(f *files.Fact) string {
	if f.Folder {
		return "folder"
	}
	return "file"
}

// accessRows returns what takes each access, and what to call after the last.
func (r *reporter) accessRows() (emit func(*files.Fact, *access) error, finish func() error) {
	if !r.Summary {
		r.begin("path", "type", "user", "through", "can")
		return func(f *files.Fact, a *access) error {
			return r.rows.Row(report.Text("/"+f.Path), report.Text(typeOf(f)), report.Text(a.user), report.Text(a.through), report.Words(a.can))
		}, func() error { return nil }
	}
	r.begin("user", "through", "type", "count", "can")
	type group struct{ user, through, kind, can string }
	counts := map[group]int64{}
	emit = func(f *files.Fact, a *access) error {
		counts[group{a.user, a.through, typeOf(f), strings.Join(a.can, " ")}]++
		return nil
	}
	return emit, func() error {
		for _, g := range slices.SortedFunc(maps.Keys(counts), func(a, b group) int {
			return cmp.Or(cmp.Compare(a.user, b.user), cmp.Compare(a.kind, b.kind), cmp.Compare(a.through, b.through), cmp.Compare(a.can, b.can))
		}) {
			err := r.rows.Row(report.Text(g.user), report.Text(g.through), report.Text(g.kind), report.Count(counts[g]), report.Words(strings.Fields(g.can)))
			if err != nil {
				return err
			}
		}
		return nil
	}
}

// A judge puts every question about a file or a folder to the rule.
type judge struct {
	onFiles, onFolders []authz.Permission
	domains            map[string][]string // by user
}

func newJudge(rules *authz.Rules) *judge {
	j := &judge{domains: map[string][]string{}}
	for _, p := range rules.Permissions() {
		switch noun, _, _ := strings.Cut(string(p), "."); {
		case noun == "trash": // it is about what is no longer there
		case noun == "folder" || p == authz.FileAdd:
			j.onFolders = append(j.onFolders, p)
		case noun == "share":
			j.onFiles, j.onFolders = append(j.onFiles, p), append(j.onFolders, p)
		default:
			j.onFiles = append(j.onFiles, p)
		}
	}
	return j
}

// mayReach is false only if somebody has no right at or below a folder.
func (j *judge) mayReach(m files.Member, folder string) bool {
	domains, known := j.domains[m.ID]
	if !known {
		domains = m.Who.Domains()
		j.domains[m.ID] = domains
	}
	return slices.ContainsFunc(domains, func(domain string) bool { return authz.Overlaps(domain, folder) })
}

// rights appends what somebody can do with an item. It does not look inside a folder,
// so moving or deleting one may still fail on what it holds.
func (j *judge) rights(found []access, m files.Member, it *authz.Item) []access {
	first, asked := len(found), j.onFiles
	if it.Folder {
		asked = j.onFolders
	}
	for _, p := range asked {
		q := authz.Request{Permission: p, Item: *it}
		if p == authz.FileAdd || p == authz.FolderAdd {
			q.Item = authz.Item{Path: strings.TrimPrefix(it.Path+"/*", "/"), Folder: p == authz.FolderAdd, Box: it.Box, Owner: m.ID}
		}
		through := m.Who.Grounds(m.Who.Decide(&q), &q.Item)
		if through == "" && p == authz.FileAdd && it.Box == "" && m.Who.AddsIn(it.Path) { // but only files of some types
			through = cmp.Or(m.Who.Grounds(m.Who.Decide(&authz.Request{Permission: authz.FolderWrite, Item: *it}), it), "a policy")
		}
		if through == "" {
			continue
		}
		i := slices.IndexFunc(found[first:], func(a access) bool { return a.through == through })
		if i < 0 {
			i, found = len(found)-first, append(found, access{user: m.Name, through: through})
		}
		found[first+i].can = append(found[first+i].can, string(p))
	}
	return found
}
