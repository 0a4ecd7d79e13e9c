package files

import (
	"cmp"
	"strings"

	"roledav/authz"
	"roledav/store"
)

// takeOver makes the mover the owner of what is about to move, where move_changes_owner
// says so. The caller's move saves the entry itself.
func (o *op) takeOver(e *store.Entry, from, to store.Path) error {
	if from == to || !o.who.TakesOver(composed(from.String()), composed(to.String())) {
		return nil
	}
	if !e.Folder {
		if e.Owner == "" {
			return nil
		}
		return cmp.Or(o.setOwner(e, o.user, false), o.endAttachments(e))
	}
	below, err := o.tx.Tree(e)
	for i := 0; i < len(below) && err == nil; i++ {
		// A rename asks for no right on what is inside, and owning a file may give one.
		file := &below[i]
		if !file.Folder && file.Owner != "" && file.Owner != o.user.ID && file.Box == "" && !isClutter(file) && o.may(authz.FileMove, file) {
			err = cmp.Or(o.setOwner(file, o.user, false), o.tx.Save(file), o.endAttachments(file))
		}
	}
	return err
}

// takeAlong adjusts the grants and the trash of a folder that is about to move. In
// a role's root rights belong to places, so there is nothing to do. In homes they
// belong to people and folders.
func (o *op) takeAlong(folder *store.Entry, to store.Path) error {
	from, homes := place(folder), o.rules.Config().Homes
	if !folder.Folder || from == to || homes == nil {
		return nil
	}
	was, now := composed(from.String()), composed(to.String())
	renamed := from.Parent() == to.Parent()

	// Only an admin, who could have given them at both ends, brings grants into another home.
	home := o.rules.HomeOf(now)
	drops := !renamed && home != "" && home != o.rules.HomeOf(was) && !o.who.Administers().Allowed()

	moving := []store.Entry{*folder}
	if strings.HasPrefix(was, homes.Root+"/") {
		deleted, err := o.trashFollows(from, to, renamed)
		if err != nil {
			return err
		}
		moving = append(moving, deleted...)
	}
	if !drops {
		return nil
	}
	return o.dropGrants(moving)
}

// trashFollows makes what was deleted from a folder go along with it, so that whoever
// has rights at its old name does not get that. A move to another folder takes only
// what the mover could have deleted, as it does of what is not in the trash.
func (o *op) trashFollows(from, to store.Path, all bool) (followed []store.Entry, err error) {
	mover := &op{fs: o.fs, tx: o.tx, rules: o.rules, user: o.user}
	if !all {
		if mover.who, err = o.subject(o.user, true); err != nil {
			return nil, err
		}
	}
	deleted, err := o.tx.Trashed(func(e *store.Entry) bool { return e.Deletion.From.Parent().Within(from) })
	for i := 0; i < len(deleted) && err == nil; i++ {
		e := &deleted[i]
		if !all {
			if could, err := mover.couldDelete(e); err != nil {
				return nil, err
			} else if !could {
				continue
			}
		}
		now, tooLong := to.Join(place(e).String()[len(from.String()):])
		if tooLong != nil {
			now = to
		}
		followed, err = append(followed, *e), o.tx.Redirect(e, now)
	}
	return followed, err
}

// dropGrants removes the grants at and below some entries. The grantees' index forgets them by itself.
func (o *op) dropGrants(pending []store.Entry) error {
	for ; len(pending) > 0; pending = pending[1:] {
		e := &pending[0]
		if !e.Folder || e.ID.IsZero() {
			continue
		}
		for _, grantee := range grants.Of(e.ID).Keys(o.tx, "") {
			if err := grants.Of(e.ID).Delete(o.tx, grantee); err != nil {
				return err
			}
		}
		folders, err := o.tx.List(e, func(e *store.Entry) bool { return e.Folder })
		if err != nil {
			return err
		}
		pending = append(pending, folders...)
	}
	return nil
}
