package admin

import (
	"cmp"
	"slices"
	"time"

	"roledav/authz"
	"roledav/internal/files"
	"roledav/internal/report"
	"roledav/internal/slashpath"
)

// The names for those who are not one person. No login name has parentheses.
const (
	anyone   = "(anyone)"
	loggedIn = "(anyone logged in)"
)

func audienceName(a authz.Audience) string {
	if a == authz.Public {
		return anyone
	}
	return loggedIn
}

// An opening is a way to a file or folder that passes by the roles.
type opening struct {
	kind, path, to string
	level          string // read, write or upload
	by             string
	since, until   time.Time
	id, detail     string

	rights *authz.Subject // of its maker, who must have what it gives
}

// outsiders knows all the ways in for those who have no role there.
type outsiders struct {
	r      *reporter
	byPath map[string][]opening // links under /s/, attachments and edit addresses
	shares []files.Share        // to people and roles, in force
	rights map[string]*authz.Subject
}

func (r *reporter) outsiders() (*outsiders, error) {
	o := &outsiders{r: r, byPath: map[string][]opening{}, rights: map[string]*authz.Subject{}}
	all, err := r.Files.Shares(r.ctx, files.ShareQuery{All: true})
	if err != nil {
		return nil, err
	}
	for _, s := range slices.DeleteFunc(all, func(s files.Share) bool { return s.Inactive }) {
		if s.Link == nil {
			o.shares = append(o.shares, s)
			continue
		}
		link := linkOpening(s)
		if link.rights, err = o.rightsOf(s.ByID); err != nil {
			return nil, err
		}
		o.add(link)
	}
	if audience := r.Files.Rules().Config().AttachmentAudience; audience == authz.Public || audience == authz.Protected {
		err = r.Files.AllAttachments(r.ctx, func(a files.Attachment, _ string, serves bool) error {
			if serves {
				o.add(attachmentOpening(a, audience))
			}
			return nil
		})
	}
	if err != nil {
		return nil, err
	}
	return o, o.addEditAddresses()
}

func (o *outsiders) add(way opening) { o.byPath[way.path] = append(o.byPath[way.path], way) }

func linkOpening(s files.Share) opening {
	way := opening{kind: "link", path: s.Place, to: anyone, level: string(s.Link.Mode), by: s.By.Name, since: s.Created, until: s.Expires, id: s.ID}
	if s.Link.Password {
		way.detail = "with a password"
	}
	return way
}

func attachmentOpening(a files.Attachment, audience authz.Audience) opening {
	return opening{
		kind: "attachment", path: a.Path[1:], to: audienceName(audience), level: "read", by: a.By.Name,
		since: a.Created, until: a.Expires, id: a.ID, detail: a.Node,
	}
}

func (o *outsiders) addEditAddresses() error {
	addresses, err := o.r.Credentials.EditAddresses(o.r.ctx, "")
	for i := 0; i < len(addresses) && err == nil; i++ {
		a := &addresses[i]
		var f files.Fact
		var who *authz.Subject
		if f, err = o.r.Files.FactOf(o.r.ctx, a.Document); err == nil {
			who, err = o.rightsOf(a.User)
		}
		if err != nil || f.Path == "" || f.Deleted || !who.Sees(&f.Item) {
			continue
		}
		way := opening{kind: "edit address", path: f.Path, to: anyone, level: "read", by: o.r.nameOf(a.User), since: a.Created, until: a.Expires}
		if who.Decide(&authz.Request{Permission: authz.FileWrite, Item: f.Item}).Allowed() {
			way.level = "write"
		}
		o.add(way)
	}
	return err
}

func (o *outsiders) rightsOf(id string) (who *authz.Subject, err error) {
	if who = o.rights[id]; who == nil {
		who, err = o.r.Files.RightsOf(o.r.ctx, id)
		o.rights[id] = who
	}
	return who, err
}

// fileLink returns what a file's own link opens, which is nothing once its owner has left.
func (o *outsiders) fileLink(f *files.Fact) ([]opening, error) {
	if f.Audience == "" {
		return nil, nil
	}
	if present, err := o.r.present(f.Owner); err != nil || !present {
		return nil, err
	}
	return []opening{{kind: "file link", path: f.Path, to: audienceName(f.Audience), level: "read", by: o.r.nameOf(f.Owner), id: idOf(f)}}, nil
}

// reach returns what visitors can do with a file or folder, through its own openings and those above it.
func (o *outsiders) reach(f *files.Fact) (found []access, err error) {
	ways, err := o.fileLink(f)
	for path := f.Path; path != "" && len(o.byPath) > 0; path = slashpath.Parent(path) {
		ways = append(ways, o.byPath[path]...)
	}
	for _, way := range ways {
		a := access{user: way.to, through: way.kind + " from " + way.by, can: []string{string(authz.FileRead)}}
		switch way.kind {
		case "file link":
			a.through = way.kind
		case "link":
			a.can = o.throughLink(&way, f)
		}
		if way.level == "write" {
			a.can = append(a.can, string(authz.FileWrite))
		}
		if a.can != nil && !slices.ContainsFunc(found, func(b access) bool { return b.through == a.through && slices.Equal(b.can, a.can) }) {
			found = append(found, a)
		}
	}
	return found, err
}

// throughLink asks the rule what the visitor of a link under /s/ can do.
func (o *outsiders) throughLink(way *opening, f *files.Fact) []string {
	if way.level == "upload" && way.path == f.Path {
		return []string{string(authz.FileAdd)}
	} else if way.level == "upload" {
		return nil
	}
	share, to := &authz.Share{ID: way.id, Level: authz.Read, Maker: way.rights}, f.Item
	if way.path != f.Path {
		to = authz.Item{Path: way.path, Folder: true}
	}
	q := authz.Request{Permission: authz.FileRead, Item: f.Item}
	if f.Folder {
		q.Permission = authz.FolderRead
	}
	if !o.r.Files.Rules().Visitor(share, to).Decide(&q).Allowed() {
		return nil
	}
	return []string{string(q.Permission)}
}

// shared reports all that can be reached without a login, or from outside its domain.
func (r *reporter) shared() error {
	top, err := r.top()
	if err != nil {
		return err
	}
	o, err := r.outsiders()
	if err == nil {
		err = o.addShares()
	}
	if err != nil {
		return err
	}
	r.begin("kind", "path", "to", "level", "by", "expires", "id", "detail")
	write := func(ways []opening) (err error) {
		slices.SortStableFunc(ways, func(a, b opening) int {
			return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.to, b.to), a.since.Compare(b.since))
		})
		for i := 0; i < len(ways) && err == nil; i++ {
			w := &ways[i]
			err = r.rows.Row(report.Text(w.kind), report.Text("/"+w.path), report.Text(w.to), report.Text(w.level), report.Text(w.by),
				report.Time(w.until), report.Text(w.id), report.Text(w.detail))
		}
		return err
	}
	var above []opening // they open what is asked about too
	for path := slashpath.Parent(top); path != ""; path = slashpath.Parent(path) {
		above = append(above, o.byPath[path]...)
	}
	if err := write(above); err != nil {
		return err
	}
	return r.Files.Inventory(r.ctx, r.Path, -1, func(f *files.Fact) error {
		link, err := o.fileLink(f)
		kept, keptErr := o.keptByOwner(f)
		return cmp.Or(err, keptErr, write(slices.Concat(link, kept, o.byPath[f.Path])))
	})
}

// addShares adds the grants, and the shares to those who have no root that holds the file.
func (o *outsiders) addShares() error {
	for _, s := range o.shares {
		way, roles := shareOpening(s), []string{s.Role}
		if s.Role == "" {
			who, err := o.rightsOf(s.UserID)
			if err != nil {
				return err
			} else if !who.Enters() {
				continue
			}
			roles = who.Roles()
		}
		config := o.r.Files.Rules().Config()
		inDomain := slices.ContainsFunc(roles, func(name string) bool {
			role := config.Roles[name]
			return role.Admin || slices.ContainsFunc(role.Roots, func(root string) bool { return slashpath.Within(s.Place, root) })
		})
		if s.Grant || !inDomain && config.Sharing.People == authz.Anyone {
			o.add(way)
		}
	}
	return nil
}

func shareOpening(s files.Share) opening {
	way := opening{kind: "share", path: s.Place, to: s.User.Name, level: string(s.Level), by: s.By.Name, since: s.Created, until: s.Expires, id: s.ID}
	if s.Role != "" {
		way.to = "(role " + s.Role + ")"
	}
	if s.Grant {
		way.kind, way.id = "grant", ""
	}
	return way
}

// keptByOwner returns the way to a file in a home that owner_keeps_access leaves to somebody else.
func (o *outsiders) keptByOwner(f *files.Fact) ([]opening, error) {
	rules := o.r.Files.Rules()
	if f.Folder || f.Owner == "" || f.Kind.Clutter() || rules.HomeOf(f.Path) == "" || !rules.Config().Homes.OwnerKeepsAccess {
		return nil, nil
	}
	who, err := o.rightsOf(f.Owner)
	if err != nil {
		return nil, err
	}
	folder := authz.Request{Permission: authz.FolderRead, Item: authz.Item{Path: slashpath.Parent(f.Path), Folder: true}}
	if !who.Sees(&f.Item) || who.WithShares(nil).Decide(&folder).Allowed() { // a share beside it would show the folder too
		return nil, nil
	}
	return []opening{{kind: "owner", path: f.Path, to: o.r.nameOf(f.Owner), level: "write", detail: "owner_keeps_access"}}, nil
}
