package files

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// A Change sets parts of a file's record. What is nil stays as it is.
type Change struct {
	Flags  *authz.Flags
	Owner  *string         // a user name
	Link   *authz.Audience // empty unsets it
	Labels map[string]string

	Title, Description, Language, Publisher *string
}

// A change is a [Change] whose new owner has been looked up.
type change struct {
	Change
	owner    authz.User
	ownerErr error // told only to one who may change the owner
}

func (c *change) findOwner(ctx context.Context, fs *Service) {
	if c.Owner != nil {
		c.owner, c.ownerErr = fs.byName(ctx, *c.Owner)
	}
}

const maxText = 4096

// texts pairs each text of a change with its name and its place in a record.
func (c *change) texts(d *store.Details) []textChange {
	all := []textChange{
		{"title", c.Title, &d.Title}, {"description", c.Description, &d.Description},
		{"language", c.Language, &d.Language}, {"publisher", c.Publisher, &d.Publisher},
	}
	return slices.DeleteFunc(all, func(t textChange) bool { return t.value == nil })
}

type textChange struct {
	name         string
	value, field *string
}

// Change changes a file's record, whole or not at all. A lock does not stand in its way.
func (fs *Service) Change(ctx context.Context, name string, asked Change) (Info, error) {
	c := &change{Change: asked}
	c.findOwner(ctx, fs)
	return fs.describing(ctx, call{action: "change", name: name, writes: true}, func(o *op) (*store.Entry, error) {
		e, err := o.claimVisible(name)
		switch {
		case err != nil:
			return nil, err
		case e.Folder:
			return nil, refusal.New(refusal.ErrBadRequest, "that is a folder; only files have an owner, flags and labels, and recursive=true changes those in it")
		}
		if err := o.checkChange(e, c); err != nil {
			return nil, err
		}
		return e, o.applyChange(e, c)
	})
}

// checkChange decides every part of a change on the file as it is now.
func (o *op) checkChange(e *store.Entry, c *change) error {
	texts := c.texts(e.Details())
	for _, part := range []struct {
		asked bool
		needs authz.Permission
	}{
		{c.Flags != nil || c.Link != nil, authz.FileShare},
		{c.Owner != nil, authz.FileChown},
		{len(texts) > 0, authz.FileProperties},
	} {
		if part.asked {
			if err := o.need(part.needs, e); err != nil {
				return err
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.Labels)) {
		if err := o.checkLabel(e, name, c.Labels[name]); err != nil {
			return err
		}
	}
	for _, t := range texts {
		if len(*t.value) > maxText || !utf8.ValidString(*t.value) {
			return refusal.New(refusal.ErrBadRequest, "the limit for a %s is %d bytes of UTF-8 text", t.name, maxText)
		}
	}
	if c.Link != nil {
		if _, err := authz.ParseAudience(string(*c.Link)); err != nil {
			return refusal.New(refusal.ErrBadRequest, "%s", err)
		}
	}
	return nil
}

func (o *op) checkLabel(e *store.Entry, name, value string) error {
	all := o.rules.Config().Labels
	switch label, known := all[name]; {
	case !known:
		return refusal.New(refusal.ErrBadRequest, "there is no label %q; the labels are: %s", name, cmp.Or(strings.Join(slices.Sorted(maps.Keys(all)), ", "), "none"))
	case !slices.Contains(label.Values, value):
		return refusal.New(refusal.ErrBadRequest, "%q is not a value of the label %s; its values are: %s", value, name, strings.Join(label.Values, ", "))
	}
	return o.verdict(o.decideLabel(e, name, value), e)
}

func (o *op) decideLabel(e *store.Entry, name, value string) authz.Decision {
	q := &authz.Request{Permission: authz.FileLabel, Item: o.item(e)}
	if o.labels(e)[name] != value {
		q.Label, q.Value = name, value
	}
	return o.who.Decide(q)
}

// labels returns a file's value for each configured label.
func (o *op) labels(e *store.Entry) map[string]string {
	values := map[string]string{}
	for name, label := range o.rules.Config().Labels {
		values[name] = cmp.Or(e.Details().Labels[name], label.Default)
	}
	return values
}

// LabelChoices returns, for each label, the other values that the user may give a file.
func (fs *Service) LabelChoices(ctx context.Context, name string) (choices map[string][]string, err error) {
	err = fs.view(ctx, "describe", name, func(o *op) error {
		e, err := o.visible(name)
		if choices = map[string][]string{}; err != nil || e.Folder {
			return err
		}
		for name, now := range o.labels(e) {
			choices[name] = slices.DeleteFunc(append([]string{}, o.rules.Config().Labels[name].Values...), func(value string) bool {
				return value == now || !o.decideLabel(e, name, value).Allowed()
			})
		}
		return nil
	})
	return choices, err
}

// applyChange makes a change that has passed checkChange.
func (o *op) applyChange(e *store.Entry, c *change) error {
	if c.ownerErr != nil {
		return c.ownerErr
	}
	var said []string
	if c.Flags != nil {
		e.Flags = uint8(*c.Flags)
		said = append(said, "flags: "+cmp.Or(c.Flags.String(), "none"))
	}
	if c.Link != nil {
		e.Edit().Link = string(*c.Link)
		said = append(said, "link: "+cmp.Or(string(*c.Link), "unset"))
	}
	if len(c.Labels) > 0 {
		labels := o.labels(e)
		for _, name := range slices.Sorted(maps.Keys(c.Labels)) {
			labels[name] = c.Labels[name]
			said = append(said, fmt.Sprintf("%s: %s", name, labels[name]))
		}
		e.Edit().Labels = labels
		o.doubtShares(e)
	}
	if len(c.texts(e.Details())) > 0 {
		for _, t := range c.texts(e.Edit()) {
			*t.field = *t.value
			said = append(said, t.name)
		}
	}
	if len(said) > 0 {
		if err := o.note(e, "change", strings.Join(said, "; ")); err != nil {
			return err
		}
	}
	if c.Owner != nil {
		if err := o.setOwner(e, c.owner, c.Link != nil); err != nil {
			return err
		}
		said = append(said, "owner: "+c.owner.Name)
	}
	if len(said) == 0 {
		return nil
	}
	o.event.Detail = strings.Join(said, "; ")
	if kindOf(e) == authz.Scratch && !e.Details().Of.IsZero() {
		e.Edit().Of = store.ID{} // somebody cares about it, so it is more than the copy of a version
	}
	if err := o.tx.Save(e); err != nil || c.Flags == nil && c.Owner == nil {
		return err
	}
	return o.endAttachments(e)
}

// setOwner gives a file to a user. A link that ended with the old owner's account stays ended,
// unless the request has said what the link is to be. The caller saves or moves the entry.
func (o *op) setOwner(e *store.Entry, user authz.User, linkChosen bool) error {
	if e.Owner == user.ID {
		return nil
	}
	if !linkChosen {
		ended, err := o.linkHasEnded(e)
		if ended {
			err = o.closeLink(e)
		}
		if err != nil {
			return err
		}
	}
	if e.Owner == "" && e.Details().Labels == nil {
		o.label(&e.Record)
	}
	e.Owner = user.ID
	o.doubtShares(e)
	return o.note(e, "chown", "to "+user.Name)
}
