package files

import (
	"context"
	"slices"
	"strings"

	"roledav/authz"
	"roledav/internal/media"
	"roledav/internal/refusal"
	"roledav/store"
)

// A Verdict is the rule's answer to a question, with the role and policy that
// allow the thing, or the test that failed in the nearest miss.
type Verdict struct {
	Allowed bool
	Reason  string
}

// Explain says whether a user has a permission on a name. An empty user is the caller;
// to ask about anybody else takes an admin. For file.add and folder.add the name
// need not exist. Asked of a folder, they and the other file permissions are about what is in it.
func (fs *Service) Explain(ctx context.Context, user string, permission authz.Permission, name string) (Verdict, error) {
	var other authz.User
	if caller := UserFrom(ctx); user != "" && (user != caller.Name || caller.ID == authz.Operator().ID) {
		err := fs.view(ctx, "explain", name, (*op).needAdmin)
		if err == nil {
			other, err = fs.byName(ctx, user)
		}
		if err != nil && other.ID != "" { // an account out of force, which only an admin may tell from none
			if _, why := fs.people.ByName(ctx, user); why != nil {
				err = refusal.New(refusal.ErrBadRequest, "%s can do nothing: %v", other.Name, why)
			}
		}
		if err != nil {
			return Verdict{}, err
		}
	}
	var v Verdict
	err := fs.view(ctx, "explain", name, func(o *op) (err error) {
		if !slices.Contains(o.rules.Permissions(), permission) {
			return refusal.New(refusal.ErrBadRequest, "there is no permission %q", permission)
		}
		asked := o
		if other.ID != "" {
			asked = &op{fs: fs, tx: o.tx, rules: o.rules, user: other}
			if err = o.needAdmin(); err == nil {
				asked.who, err = o.subject(other, false)
			}
		}
		if err == nil {
			v, err = o.explain(asked, permission, name)
		}
		return err
	})
	if err != nil {
		return Verdict{}, err
	}
	return v, nil
}

// explain answers for the user of asked, with no more than the user of o may know.
func (o *op) explain(asked *op, p authz.Permission, name string) (Verdict, error) {
	if p == authz.FileAdd || p == authz.FolderAdd {
		return o.explainAdding(asked, p, name)
	}
	e, err := o.find(name)
	if err != nil {
		return Verdict{}, err
	}
	noun, _, _ := strings.Cut(string(p), ".")
	switch seen := o.sees(e); {
	case !seen && (e.Folder || noun == "folder"):
		return Verdict{}, o.need(readPermission(e), e)
	case !e.Folder && noun == "folder":
		return Verdict{}, refusal.New(refusal.ErrBadRequest, "%s is about folders, and that is a file", p)
	case e.Folder && (noun == "file" || noun == "version"):
		v := verdictOf(asked.who.Decide(&authz.Request{Permission: p, Item: asked.anyItemIn(e, false)}))
		v.Reason = "for one's own files in this folder, " + v.Reason
		return v, nil
	default:
		d, err := asked.decide(p, e)
		if err != nil {
			return Verdict{}, err
		}
		if !seen && !d.Allowed() { // what they may do with it, as with the attach flag alone, they can find out by trying
			return Verdict{}, o.verdict(d, e)
		}
		return verdictOf(d), nil
	}
}

// explainAdding does not look at a file that has the name, so a hidden one changes nothing.
func (o *op) explainAdding(asked *op, p authz.Permission, name string) (Verdict, error) {
	t, err := o.target(name)
	if err != nil {
		return Verdict{}, err
	}
	if !t.occupant.Folder || !o.shown(t) {
		if o.outOfSight(t) {
			return Verdict{}, refusal.ErrNotFound
		}
		folder := t.folder
		if !o.sees(folder) {
			folder = &store.Entry{}
		}
		return verdictOf(asked.who.Decide(&authz.Request{Permission: p, Item: asked.newItem(folder, t.path, p == authz.FolderAdd, 0)})), nil
	}
	it := asked.anyItemIn(t.occupant, p == authz.FolderAdd)
	v := verdictOf(asked.who.Decide(&authz.Request{Permission: p, Item: it}))
	if !v.Allowed && p == authz.FileAdd && it.Box == "" && asked.who.AddsIn(composed(t.path.String())) {
		v = Verdict{true, "some files may be added here: " + v.Reason}
	}
	return v, nil
}

// outOfSight reports whether a name that shows nothing lies where the user sees nothing
// either. At the top that is any but an admin's, so that others' roots answer like free names.
func (o *op) outOfSight(t *target) bool {
	if folder := t.path.Parent(); folder != (store.Path{}) && !t.atTop {
		return !o.who.Sees(&authz.Item{Path: composed(folder.String()), Folder: true})
	}
	_, whole := o.who.Roots()
	return !whole
}

// anyItemIn stands for a file or folder of the user's in a folder, with no name in particular.
func (o *op) anyItemIn(folder *store.Entry, isFolder bool) authz.Item {
	it := o.newItem(folder, folder.Path, isFolder, 0)
	it.Path, it.Type = strings.TrimPrefix(it.Path+"/*", "/"), media.Type("")
	return it
}

func verdictOf(d authz.Decision) Verdict { return Verdict{d.Allowed(), d.Reason()} }
