package admin

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"roledav/internal/files"
	"roledav/internal/report"
)

// person reports what somebody has, had or could reach. The files come last, since they may be many.
func (r *reporter) person() error {
	p, err := r.Files.Profile(r.ctx, "report", r.User)
	if err != nil {
		return err
	}
	r.begin("kind", "path", "detail", "since", "until", "id")
	for _, part := range []func(*files.Profile) error{r.account, r.sharesOf, r.attachmentsOf, r.secretsOf, r.filesOf} {
		if err := part(&p); err != nil {
			return err
		}
	}
	return nil
}

// item writes a row. Path is counted from the top of the tree, or is empty for none.
func (r *reporter) item(kind, path, detail string, since, until time.Time, id string) error {
	return r.rows.Row(report.Text(kind), report.Text(path), report.Text(detail), report.Time(since), report.Time(until), report.Text(id))
}

func joined(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), ", ")
}

func (r *reporter) account(p *files.Profile) error {
	var never time.Time
	state, when := "can log in", ""
	if !p.Present {
		state, when = "has left or is disabled", "at their last login"
	}
	err := r.item("account", "", joined(p.Name, p.FullName, state), never, never, p.ID)
	for _, name := range p.Roles {
		role := r.Files.Rules().Config().Roles[name]
		roots, admin := role.Roots, ""
		if role.Admin {
			roots, admin = []string{""}, "admin"
		}
		for _, root := range roots {
			err = cmp.Or(err, r.item("role", "/"+root, joined(name, admin, when), never, never, ""))
		}
		if len(roots) == 0 {
			err = cmp.Or(err, r.item("role", "", joined(name, when), never, never, ""))
		}
	}
	if p.Home != "" {
		err = cmp.Or(err, r.item("home", "/"+p.Home, "", never, never, ""))
	}
	return err
}

func ended(inactive bool) string {
	if inactive {
		return "gives nothing now"
	}
	return ""
}

func (r *reporter) sharesOf(p *files.Profile) error {
	all, err := r.Files.Shares(r.ctx, files.ShareQuery{All: true})
	slices.SortFunc(all, func(a, b files.Share) int { return cmp.Or(cmp.Compare(a.Place, b.Place), cmp.Compare(a.ID, b.ID)) })
	for i := 0; i < len(all) && err == nil; i++ {
		s := &all[i]
		switch way := shareOpening(*s); {
		case s.ByID == p.ID && s.Link != nil:
			way = linkOpening(*s)
			err = r.item("link", "/"+s.Place, joined(way.level, way.detail, ended(s.Inactive)), s.Created, s.Expires, s.ID)
		case s.ByID == p.ID:
			err = r.item("share given", "/"+s.Place, joined(way.level+" to "+way.to, ended(s.Inactive)), s.Created, s.Expires, s.ID)
		case s.UserID == p.ID:
			err = r.item("share received", "/"+s.Place, joined(way.level+" from "+way.by, ended(s.Inactive)), s.Created, s.Expires, s.ID)
		case s.Role != "" && slices.Contains(p.Roles, s.Role):
			err = r.item("share received", "/"+s.Place, joined(way.level+" from "+way.by, "as role "+s.Role, ended(s.Inactive)), s.Created, s.Expires, s.ID)
		}
	}
	return err
}

func (r *reporter) attachmentsOf(p *files.Profile) error {
	return r.Files.AllAttachments(r.ctx, func(a files.Attachment, maker string, serves bool) error {
		if maker != p.ID {
			return nil
		}
		return r.item("attachment", a.Path, joined(a.Node, ended(!serves)), a.Created, a.Expires, a.ID)
	})
}

func (r *reporter) secretsOf(p *files.Profile) error {
	keys, err := r.Credentials.KeysOf(r.ctx, p.User)
	for _, k := range keys {
		parts := []string{k.Name}
		for _, s := range k.Scopes {
			parts = append(parts, fmt.Sprint(s.Level, " ", s.Path))
		}
		if !k.LastUsed.IsZero() {
			parts = append(parts, "last used "+k.LastUsed.UTC().Format(time.RFC3339))
		}
		err = cmp.Or(err, r.item("key", "", joined(parts...), k.Created, k.Expires, k.ID))
	}
	sessions, sessionsErr := r.Credentials.Sessions(r.ctx, p.ID)
	for _, s := range sessions {
		err = cmp.Or(err, r.item("session", "", "", s.Created, s.Expires, ""))
	}
	addresses, addressesErr := r.Credentials.EditAddresses(r.ctx, p.ID)
	for _, a := range addresses {
		f, factErr := r.Files.FactOf(r.ctx, a.Document)
		if err = cmp.Or(err, factErr); f.Path != "" {
			err = cmp.Or(err, r.item("edit address", "/"+f.Path, "", a.Created, a.Expires, ""))
		}
	}
	for _, l := range p.Locks {
		err = cmp.Or(err, r.item("lock", l.Path, "", time.Time{}, l.Expires, ""))
	}
	return cmp.Or(err, sessionsErr, addressesErr)
}

func (r *reporter) filesOf(p *files.Profile) error {
	visit := func(f *files.Fact) error {
		if f.Folder || f.Owner != p.ID || !f.Kind.Ordinary() {
			return nil
		}
		kind, flags := "file", "private"
		if f.Deleted {
			kind = "deleted file"
		}
		if f.Flags != 0 {
			flags = "flags " + f.Flags.String()
		}
		err := r.item(kind, "/"+f.Path, joined(humanize.Bytes(uint64(f.Size)), flags), f.Modified, time.Time{}, idOf(f))
		if err != nil || f.Audience == "" {
			return err
		}
		return r.item("file link", "/"+f.Path, joined(string(f.Audience), ended(f.Deleted || !p.Present)), time.Time{}, time.Time{}, idOf(f))
	}
	if err := r.Files.Inventory(r.ctx, "/", -1, visit); err != nil {
		return err
	}
	return r.Files.InventoryTrash(r.ctx, visit)
}

func idOf(f *files.Fact) string { return hex.EncodeToString(f.ID[:]) }
