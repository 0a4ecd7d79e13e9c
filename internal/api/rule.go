package api

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"slices"

	"roledav/authz"
)

func (s *service) ruleRoutes() {
	answer(s, route{"explain", "GET /explain", http.StatusOK, "Say whether a user has a permission at a path, and why"}, s.explain)
	answer(s, route{"listPermissions", "GET /permissions", http.StatusOK, "List every permission, built in or configured"}, s.permissions)
	answer(s, route{"listLabels", "GET /labels", http.StatusOK, "List the labels that files have"}, s.labels)
	answer(s, route{"listRoles", "GET /roles", http.StatusOK, "List the roles as configured (admins)"}, s.roles)
}

type explainQuery struct {
	Target
	Permission authz.Permission `query:"permission" required:"true" example:"file.read"`
	User       string           `query:"user" doc:"Someone else's user name, for admins."`
}

type verdict struct {
	Allowed bool   `json:"allowed"`
	Reason  string `json:"reason"`
}

func (s *service) explain(ctx context.Context, in *explainQuery) (verdict, error) {
	v, err := s.Files.Explain(ctx, in.User, in.Permission, in.Path)
	return verdict{v.Allowed, v.Reason}, err
}

// rules returns the rules to those whom the file service lets in at all.
func (s *service) rules(ctx context.Context) (*authz.Rules, error) {
	_, err := s.Files.Me(ctx)
	return s.Files.Rules(), err
}

// named converts a map's entries, in the order of their names.
func named[From, To any](m map[string]From, convert func(string, From) To) []To {
	return each(slices.Sorted(maps.Keys(m)), func(name string) To { return convert(name, m[name]) })
}

type permission struct {
	Name authz.Permission `json:"name"`
}

func (s *service) permissions(ctx context.Context, in *Paging) (List[permission], error) {
	rules, err := s.rules(ctx)
	all := each(rules.Permissions(), func(p authz.Permission) permission { return permission{p} })
	return cut(all, *in, func(p permission) string { return string(p.Name) }), err
}

type label struct {
	Name        string       `json:"name"`
	Values      []string     `json:"values"`
	Default     string       `json:"default"`
	Transitions []transition `json:"transitions" doc:"If there are any, the value changes only along them."`
}

type transition struct {
	Name string `json:"name"`
	From string `json:"from"`
	To   string `json:"to"`
}

func (s *service) labels(ctx context.Context, in *Paging) (List[label], error) {
	rules, err := s.rules(ctx)
	all := named(rules.Config().Labels, func(name string, l authz.Label) label {
		transitions := named(l.Transitions, func(name string, t authz.Transition) transition { return transition{name, t.From, t.To} })
		return label{name, orEmpty(l.Values), l.Default, transitions}
	})
	return cut(all, *in, func(l label) string { return l.Name }), err
}

type roles struct {
	List[role]
	Sets               []set          `json:"sets" doc:"Those with expose = true."`
	DefaultFlags       []string       `json:"default_flags"`
	DefaultLink        authz.Audience `json:"default_link"`
	AttachmentAudience authz.Audience `json:"attachment_audience"`
	Homes              *homes         `json:"homes,omitempty"`
}

type role struct {
	Name         string              `json:"name"`
	Groups       []string            `json:"groups"`
	Admin        bool                `json:"admin"`
	Roots        []string            `json:"roots" doc:"Counted from the top of the tree."`
	RootName     string              `json:"root_name" doc:"The visible name of a single root; may be empty."`
	Allow        []string            `json:"allow"`
	Storages     map[string][]string `json:"storages" doc:"What replaces allow on each storage."`
	Files        authz.Reach         `json:"files"`
	DefaultFlags []string            `json:"default_flags" doc:"The role's own, or else the server's."`
	UploadFolder string              `json:"upload_folder"`
	Extensions   []string            `json:"extensions" doc:"Empty means any."`
	MaxFileSize  int64               `json:"max_file_size" doc:"In bytes; 0 means any."`
	Quota        int64               `json:"quota" doc:"In bytes; 0 means none."`
	Policies     []policy            `json:"policies"`
}

type policy struct {
	Allow       []string            `json:"allow"`
	Subtree     string              `json:"subtree"`
	Folder      string              `json:"folder"`
	Types       []string            `json:"types"`
	Labels      map[string][]string `json:"labels"`
	Files       authz.Reach         `json:"files" doc:"Empty means the role's."`
	Transitions []string            `json:"transitions"`
	Assign      map[string][]string `json:"assign"`
}

type set struct {
	Name    string              `json:"name"`
	Include []string            `json:"include"`
	Add     []string            `json:"add"`
	Types   []string            `json:"types"`
	Labels  map[string][]string `json:"labels"`
}

type homes struct {
	Groups           []string `json:"groups"`
	Root             string   `json:"root"`
	Quota            int64    `json:"quota"`
	MoveChangesOwner bool     `json:"move_changes_owner"`
	OwnerKeepsAccess bool     `json:"owner_keeps_access"`
}

func (s *service) roles(ctx context.Context, in *Paging) (roles, error) {
	c, err := s.Files.Roles(ctx)
	if err != nil {
		return roles{}, err
	}
	all := named(c.Roles, func(name string, r authz.Role) role { return roleOf(name, r, c.DefaultFlags) })
	sets := named(c.Sets, func(name string, s authz.Set) set {
		return set{name, orEmpty(s.Include), orEmpty(s.Add), orEmpty(s.Types), listsOf(s.Labels)}
	})
	out := roles{
		List:         cut(all, *in, func(r role) string { return r.Name }),
		Sets:         slices.DeleteFunc(sets, func(s set) bool { return !c.Sets[s.Name].Expose }),
		DefaultFlags: c.DefaultFlags.Words(),
		DefaultLink:  cmp.Or(c.DefaultLink, authz.Private), AttachmentAudience: cmp.Or(c.AttachmentAudience, authz.Protected),
	}
	if h := c.Homes; h != nil {
		out.Homes = &homes{orEmpty(h.Groups), h.Root, h.Quota, h.MoveChangesOwner, h.OwnerKeepsAccess}
	}
	return out, nil
}

func roleOf(name string, r authz.Role, serverFlags authz.Flags) role {
	if r.Allow == nil && !r.Admin {
		r.Allow = []string{"read"}
	}
	return role{
		Name: name, Groups: orEmpty(r.Groups), Admin: r.Admin, Roots: orEmpty(r.Roots), RootName: r.Name,
		Allow: orEmpty(r.Allow), Storages: listsOf(r.StorageAllow), Files: cmp.Or(r.Files, authz.SharedFiles),
		DefaultFlags: cmp.Or(r.DefaultFlags, &serverFlags).Words(), UploadFolder: r.UploadFolder,
		Extensions: orEmpty(r.Extensions), MaxFileSize: r.MaxFileSize, Quota: r.Quota,
		Policies: each(r.Policies, func(p authz.Policy) policy {
			return policy{orEmpty(p.Allow), p.Subtree, p.Folder, orEmpty(p.Types), listsOf(p.Labels), p.Files, orEmpty(p.Transitions), listsOf(p.Assign)}
		}),
	}
}
