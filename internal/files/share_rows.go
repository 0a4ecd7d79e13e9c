package files

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// A shareRow is a share to a person or a role, or a link, which is a share to whoever has its token.
type shareRow struct {
	ID      string      `json:"id"` // for a link, the digest of its token
	Target  store.ID    `json:"target"`
	Folder  bool        `json:"folder,omitempty"`
	By      string      `json:"by"`
	User    string      `json:"user,omitempty"`
	Role    string      `json:"role,omitempty"`
	Level   authz.Level `json:"level"` // Write on a link takes uploads
	Created time.Time   `json:"created"`
	Expires time.Time   `json:"expires,omitzero"`
	Lapsed  time.Time   `json:"lapsed,omitzero"` // since when the sweep has found its maker without the right

	Token    string  `json:"token,omitempty"`
	Name     string  `json:"name,omitempty"`     // of the file when the link was made, so that its address outlives a rename
	Password string  `json:"password,omitempty"` // a hash
	Use      LinkUse `json:"use,omitzero"`
}

// LinkUse counts what visitors have done with a link, and says how much they may upload.
type LinkUse struct {
	Downloads int64     `json:"downloads,omitempty"`
	Uploads   int64     `json:"uploads,omitempty"`
	Bytes     int64     `json:"bytes,omitempty"` // uploaded
	MaxFiles  int64     `json:"max_files,omitempty"`
	MaxBytes  int64     `json:"max_bytes,omitempty"`
	Last      time.Time `json:"last,omitzero"`
}

// A share names its file or folder by id, so it follows every rename, move and save.
var (
	shares       = store.NewTable[shareRow]("shares")    // by id
	shareTargets = store.NewTable[bool]("share-targets") // the file's or folder's id, then the share's
	sharesBy     = store.NewTable[bool]("shares-by")     // see madeBy
	sharesTo     = store.NewTable[bool]("shares-to")     // see recipientKey
)

// idLen is the length of a share's id, and of a file's.
const idLen = 32

func (r *shareRow) isLink() bool { return r.Token != "" }

// permission is what its maker needs.
func (r *shareRow) permission() authz.Permission {
	if r.isLink() {
		return authz.ShareLink
	}
	return authz.ShareInvite
}

func madeBy(maker string, link bool) string {
	if link {
		return maker + "\x00l"
	}
	return maker + "\x00s"
}

func toUser(id string) string   { return "u" + id + "\x00" }
func toRole(name string) string { return "r" + name + "\x00" }

func (r *shareRow) recipient() string {
	if r.Role != "" {
		return toRole(r.Role)
	}
	return toUser(r.User)
}

func (r *shareRow) put(tx *store.Tx) error {
	err := cmp.Or(shares.Put(tx, r.ID, *r), shareTargets.Put(tx, r.Target.String()+r.ID, true), sharesBy.Put(tx, madeBy(r.By, r.isLink())+r.ID, true))
	if err != nil || r.isLink() {
		return err
	}
	return cmp.Or(sharesTo.Put(tx, r.recipientKey(), true), restamp(tx, r.recipient()))
}

func (r *shareRow) delete(tx *store.Tx) error {
	err := cmp.Or(shares.Delete(tx, r.ID), shareTargets.Delete(tx, r.Target.String()+r.ID), sharesBy.Delete(tx, madeBy(r.By, r.isLink())+r.ID))
	if err != nil || r.isLink() {
		return err
	}
	return cmp.Or(sharesTo.Delete(tx, r.recipientKey()), restamp(tx, r.recipient()))
}

// rowsOf reads shares by their ids. It claims none, since there may be thousands.
func (o *op) rowsOf(ids []string) (rows []shareRow, err error) {
	for _, id := range ids {
		found, err := shares.Scan(o.tx, id)
		if err != nil {
			return nil, err
		}
		if len(found) == 1 && found[0].Key == id {
			rows = append(rows, found[0].Value)
		}
	}
	return rows, nil
}

func (o *op) sharesOf(e *store.Entry) []string {
	return idsAfter(o.tx, shareTargets, e.ID.String())
}

// idsAfter returns what follows a prefix in the keys of an index.
func idsAfter(tx *store.Tx, index store.Table[bool], prefix string) []string {
	keys := index.Keys(tx, prefix)
	for i := range keys {
		keys[i] = keys[i][len(prefix):]
	}
	return keys
}

// ends returns when a share runs out, or zero. A lower max_link_age also shortens the links that exist.
func (o *op) ends(r *shareRow) time.Time {
	if age := o.rules.Config().Sharing.MaxLinkSeconds; r.isLink() && age > 0 {
		if latest := r.Created.Add(time.Duration(age) * time.Second); r.Expires.IsZero() || latest.Before(r.Expires) {
			return latest
		}
	}
	return r.Expires
}

func (o *op) passed(t time.Time) bool { return !t.IsZero() && !o.now().Before(t) }

// checkExpiry refuses an end that a new share, link or attachment cannot have. Zero means none.
func (o *op) checkExpiry(expires time.Time) error {
	switch {
	case o.passed(expires):
		return refusal.New(refusal.ErrBadRequest, "the expiry lies in the past")
	case expires.UTC().Year() > 9999:
		return refusal.New(refusal.ErrBadRequest, "the expiry lies beyond the year 9999; leave it out for none")
	}
	return nil
}

// dormant reports whether the configuration has that way of sharing turned off.
func (o *op) dormant(r *shareRow) bool {
	sharing := o.rules.Config().Sharing
	return r.isLink() && !sharing.Links || !r.isLink() && sharing.People == ""
}

// describeRow words a share for the audit log and a file's activity.
func (o *op) describeRow(r *shareRow) (text string, err error) {
	switch {
	case r.isLink():
		text = "for " + string(modeOf(r.Level))
		if r.Password != "" {
			text += ", with a password"
		}
	case r.Role != "":
		text = fmt.Sprintf("%s for the role %s", r.Level, r.Role)
	default:
		var person personRow
		person, _, err = people.Get(o.tx, r.User)
		text = fmt.Sprintf("%s for %s", r.Level, cmp.Or(person.Name, r.User))
	}
	if !r.Expires.IsZero() {
		text += ", until " + r.Expires.Format(time.RFC3339)
	}
	return text + " (" + r.ID + ")", err
}

// noteShare adds to the activity of a file, or of a folder, from where it shows for the files that the share covers.
func (o *op) noteShare(r *shareRow, e *store.Entry, action, detail string) error {
	if !e.Folder {
		return o.note(e, action, detail)
	}
	if r.isLink() && r.Level == authz.Write {
		return nil // it shows no file
	}
	return addActivity(o.tx, e.ID, activityRow{At: o.now(), By: o.user.ID, Action: action, Detail: detail, Maker: r.By, Needs: r.permission()})
}

// withFolderShares adds to a file's activity the shares that were made and ended above it since it exists.
func (o *op) withFolderShares(file *store.Entry, rows []store.Row[activityRow]) ([]store.Row[activityRow], error) {
	it := o.linked(file)
	for p := file.Path.Parent(); p != (store.Path{}); p = p.Parent() {
		folder, err := o.tx.Stat(p)
		if err != nil {
			return nil, err
		}
		above, err := activities.Of(folder.ID).Scan(o.tx, "")
		if err != nil {
			return nil, err
		}
		for _, row := range above {
			a := &row.Value
			if a.Maker == "" || a.At.Before(file.Created()) {
				continue
			}
			if maker := o.maker(a.Maker); a.Maker == file.Owner || maker != nil && maker.Offers(a.Needs, &it).Allowed() {
				a.Detail += ", on a folder above"
				rows = append(rows, row)
			}
		}
	}
	slices.SortStableFunc(rows, func(a, b store.Row[activityRow]) int { return a.Value.At.Compare(b.Value.At) })
	return rows, nil
}
