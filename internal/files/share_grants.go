package files

import (
	"cmp"
	"time"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/internal/slashpath"
	"roledav/store"
)

// In a home, a share of a folder with a person is a grant. This file shows each as the other.

// grantTerms has a row, on the folder and by the grantee's id, for a grant that was made as a share.
var grantTerms = store.NewTable[grantTerm]("grant-terms")

type grantTerm struct {
	Created time.Time `json:"created"`
	Expires time.Time `json:"expires,omitzero"`
}

func (o *op) grantTerm(folder store.ID, user string) (grantTerm, error) {
	rows, err := grantTerms.Of(folder).Scan(o.tx, user)
	if len(rows) == 0 || rows[0].Key != user {
		return grantTerm{}, err
	}
	return rows[0].Value, err
}

// grantsOn returns the grants on a folder that have not run out, as shares by its home's user.
func (o *op) grantsOn(folder *store.Entry) (rows []shareRow, err error) {
	given, err := grants.Of(folder.ID).Scan(o.tx, "")
	if len(given) == 0 || err != nil {
		return nil, err
	}
	var home homeRow
	if path := o.rules.HomeOf(composed(place(folder).String())); path != "" {
		_, home, err = o.home(path)
	}
	for i := 0; i < len(given) && err == nil; i++ {
		var term grantTerm
		if term, err = o.grantTerm(folder.ID, given[i].Key); !o.passed(term.Expires) {
			rows = append(rows, grantRow(folder, home.User, given[i].Key, given[i].Value, term))
		}
	}
	return rows, err
}

func grantRow(folder *store.Entry, by, user string, level authz.Level, term grantTerm) shareRow {
	return shareRow{
		ID: folder.ID.String() + digest(user), Target: folder.ID, Folder: true,
		By: by, User: user, Level: level, Created: term.Created, Expires: term.Expires,
	}
}

func (r *shareRow) isGrant() bool { return len(r.ID) == 2*idLen }

func (o *op) shareByGrant(e *store.Entry, grantee authz.User, asked *shareRow) (Share, error) {
	if err := o.checkGrants(e); err != nil {
		return Share{}, err
	}
	_, home, err := o.home(o.rules.HomeOf(composed(e.Path.String())))
	term := grantTerm{asked.Created, asked.Expires}
	r := grantRow(e, home.User, grantee.ID, asked.Level, term)
	if err = cmp.Or(err, o.grant(e, grantee, r.Level), grantTerms.Of(e.ID).Put(o.tx, grantee.ID, term)); err != nil {
		return Share{}, err
	}
	if o.event.Detail, err = o.describeRow(&r); err != nil {
		return Share{}, err
	}
	return o.share(&r, e), o.noteShare(&r, e, "share", o.event.Detail)
}

func (o *op) unshareGrant(id string) error {
	folder, err := store.ParseID(id[:idLen])
	if err != nil {
		return refusal.ErrNotFound
	}
	e, err := o.tx.Locate(folder)
	if err != nil || !e.Folder || e.Deletion != nil {
		return cmp.Or(err, refusal.ErrNotFound)
	}
	rows, err := o.grantsOn(e)
	for _, r := range rows {
		if r.ID == id && r.Level != authz.None && err == nil {
			return o.withdrawGrant(e, &r)
		}
	}
	return cmp.Or(err, refusal.ErrNotFound)
}

func (o *op) withdrawGrant(e *store.Entry, r *shareRow) (err error) {
	o.concerns(e)
	it := o.item(e)
	if d := o.who.Withdraws(&it, "", r.User); !d.Allowed() {
		return refusal.Hide(d.Reason())
	}
	if _, err := o.tx.Reserve(e.Path); err != nil {
		return err
	}
	if o.event.Detail, err = o.describeRow(r); err != nil {
		return err
	}
	if err := o.noteShare(r, e, "unshare", o.event.Detail); err != nil {
		return err
	}
	// Giving up a grant must not uncover a greater one above it.
	above := authz.Request{Permission: authz.FolderWrite, Item: authz.Item{Path: slashpath.Parent(it.Path), Folder: true}}
	if r.User == o.user.ID && r.Level == authz.Read && !o.who.Grants(it.Path).Allowed() && o.who.Decide(&above).Allowed() {
		return grants.Of(e.ID).Put(o.tx, r.User, authz.None)
	}
	return o.revoke(e, r.User, "", nil)
}

// grantedFolders returns the folders on which a user has a grant, or with no user anybody.
func (o *op) grantedFolders(user string) (folders []store.ID, err error) {
	rows, err := grantFolders.Scan(o.tx, user)
	seen := map[store.ID]bool{}
	for _, row := range rows {
		for _, id := range row.Value {
			if !seen[id] && (user == "" || row.Key == user) {
				seen[id], folders = true, append(folders, id)
			}
		}
	}
	return folders, err
}
