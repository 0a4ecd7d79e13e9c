package files

import (
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"slices"
	"time"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// The limits for the properties of one entry.
const (
	MaxProps     = 1000
	MaxPropsSize = 1 << 20
)

// A DeadProp is a property that the server only keeps.
type DeadProp struct {
	Space string `json:"space"`
	Local string `json:"local"`
	XML   string `json:"xml"` // the whole element
}

// Name returns the name with its namespace.
func (p *DeadProp) Name() xml.Name { return xml.Name{Space: p.Space, Local: p.Local} }

// properties has one row for each entry that has any. Whoever changes it has reserved the entry.
var properties = store.NewTable[[]DeadProp]("properties")

func (o *op) props(e *store.Entry) ([]DeadProp, error) {
	if !e.HasProps {
		return nil, nil
	}
	rows, err := properties.Of(e.ID).Scan(o.tx, "")
	if len(rows) == 0 || err != nil {
		return nil, err
	}
	return rows[0].Value, nil
}

func (o *op) setProps(e *store.Entry, props []DeadProp) error {
	if len(props) == 0 && !e.HasProps {
		return nil
	}
	e.HasProps = len(props) > 0
	if err := o.tx.Save(e); err != nil {
		return err
	}
	if len(props) == 0 {
		return properties.Of(e.ID).Delete(o.tx, "")
	}
	return properties.Of(e.ID).Put(o.tx, "", props)
}

// ErrTooManyProps refuses what is beyond the limits.
var ErrTooManyProps = refusal.New(refusal.ErrLimit, "the limit is %d properties per file, of 1 MiB in all", MaxProps)

// A PropEdit sets or removes one dead property.
type PropEdit struct {
	DeadProp
	Remove bool
}

// ApplyEdits returns the properties as some edits leave them.
func ApplyEdits(props []DeadProp, edits []PropEdit) ([]DeadProp, error) {
	for _, ed := range edits {
		i := slices.IndexFunc(props, func(p DeadProp) bool { return p.Name() == ed.Name() })
		switch {
		case ed.Remove && i >= 0:
			props = slices.Delete(props, i, i+1)
		case ed.Remove:
		case i >= 0:
			props[i] = ed.DeadProp
		default:
			props = append(props, ed.DeadProp)
		}
	}
	size := 0
	for _, p := range props {
		size += len(p.XML)
	}
	if len(props) > MaxProps || size > MaxPropsSize {
		return nil, ErrTooManyProps
	}
	return props, nil
}

// A Patch changes an entry's properties, its time and its record, whole or not at all.
type Patch struct {
	Edits    []PropEdit
	Modified time.Time // zero leaves it
	Change   Change

	Saving    bool // it sets what a client sets as a part of writing a file
	Others    bool // it sets or removes other properties
	OnlyFiles bool // it cannot be applied to a folder
	Invalid   bool // it cannot be applied at all, and is only checked
}

// Patched tells of a patch that the user had the right to make.
type Patched struct {
	Folder, Applied bool
	UnknownOwner    error // why the new owner was not found
}

// Patch checks a patch, and applies it if it can be.
func (fs *Service) Patch(ctx context.Context, name string, p Patch, cond *Conditions) (result Patched, err error) {
	c := &change{Change: p.Change}
	if c.findOwner(ctx, fs); errors.Is(c.ownerErr, refusal.ErrBadRequest) {
		result.UnknownOwner = c.ownerErr
	}
	err = fs.run(ctx, call{action: "change", name: name, writes: true, cond: cond}, func(o *op) error {
		e, err := o.claim(name)
		if err == nil {
			err = o.checkPatch(e, &p, c)
		}
		if err != nil {
			return err
		}
		if result.Folder = e.Folder; p.Invalid || p.OnlyFiles && e.Folder || result.UnknownOwner != nil {
			return errNotApplied
		}
		return o.applyPatch(e, &p, c)
	})
	if result.Applied = err == nil; errors.Is(err, errNotApplied) {
		return result, nil
	}
	return result, err
}

var errNotApplied = errors.New("the patch cannot be applied")

func (o *op) checkPatch(e *store.Entry, p *Patch, c *change) (err error) {
	switch {
	case !o.sees(e) && !o.mayTouch(e):
		return o.need(readPermission(e), e)
	case !p.Saving && !p.Others:
	case e.Path == store.Path{}:
		err = refusal.New(refusal.ErrDenied, "the top of the drive keeps no properties")
	case e.Folder:
		err = o.need(authz.FolderWrite, e)
	case p.Others || !o.mayTouch(e):
		err = o.need(authz.FileProperties, e)
	}
	if err == nil && !e.Folder {
		err = o.checkChange(e, c)
	}
	if err == nil {
		err = o.checkPreconditions(e)
	}
	if err == nil && (p.Saving || p.Others) { // a lock does not keep an owner from their flags
		err = o.unlocked(e.Path, onItself, !p.Others) // Office sets Win32 properties without its token
	}
	return err
}

func (o *op) applyPatch(e *store.Entry, p *Patch, c *change) error {
	err := o.applyChange(e, c)
	if err == nil && !p.Modified.IsZero() {
		err = o.tx.Touch(e, p.Modified)
	}
	if err != nil || !p.Saving && !p.Others {
		return err
	}
	props, err := o.props(e)
	if err == nil {
		props, err = ApplyEdits(props, p.Edits)
	}
	if err != nil {
		return err
	}
	o.event.Detail = cmp.Or(o.event.Detail, "properties")
	return o.setProps(e, props)
}
