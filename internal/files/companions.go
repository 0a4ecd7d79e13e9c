package files

import (
	"strings"
	"time"

	"roledav/authz"
	"roledav/internal/saving"
	"roledav/store"
)

// unbound has a row for each companion that was made before its document, under
// its maker's id, its folder and its name.
var unbound = store.NewTable[time.Time]("unbound")

const unboundFor = 24 * time.Hour

func (o *op) unboundIn(folder store.Path) string {
	return o.user.ID + "\x00" + folder.String() + "\x00"
}

// documentFor returns the document that a companion at p would be bound to:
// one that fits its name and that the user may write. It is nil if there is none.
func (o *op) documentFor(p store.Path, name saving.Name) (*store.Entry, error) {
	likely, only := name.Document()
	if e, err := o.writableBeside(p, likely); e != nil || err != nil || only {
		return e, err
	}
	fitting, err := o.writableIn(p.Parent(), func(document string) bool { return o.accompanies(p, name, document) })
	if len(fitting) == 0 || fitting[0].ID.IsZero() {
		return nil, err
	}
	return &fitting[0], nil
}

// accompanies reports whether the name of a companion at p fits a document's, in any spelling that the folder allows.
func (o *op) accompanies(p store.Path, name saving.Name, document string) bool {
	if o.fs.store.IgnoresCase(p.Parent()) {
		return name.Lower().Accompanies(strings.ToLower(document))
	}
	return name.Accompanies(document)
}

// writableBeside returns the document of a name in the folder of p, if there is one that the user may write.
func (o *op) writableBeside(p store.Path, name string) (*store.Entry, error) {
	exact, err := p.Parent().Join(name)
	if err != nil || name == "" {
		return nil, nil //nolint:nilerr // no file has such a name
	}
	e, err := o.tx.Stat(o.spelled(exact))
	if err != nil || !e.Exists || e.ID.IsZero() || isClutter(e) || isBackup(e) || !o.may(authz.FileWrite, e) {
		return nil, err
	}
	return e, nil
}

// bindWaiting binds the user's companions that were waiting for a new document.
func (o *op) bindWaiting(document *store.Entry) error {
	prefix := o.unboundIn(document.Path.Parent())
	for _, key := range unbound.Keys(o.tx, prefix) {
		name := strings.TrimPrefix(key, prefix)
		p, err := document.Path.Parent().Join(name)
		if err != nil || !o.accompanies(p, o.patterns().Classify(name, false), document.Path.Name()) {
			continue
		}
		e, err := o.tx.Reserve(p)
		if err == nil && kindOf(e).Bound() && e.Owner == o.user.ID && e.Details().Of.IsZero() && e.ID != document.ID {
			e.Edit().Of = document.ID
			err = o.tx.Save(e)
		}
		if err == nil {
			err = unbound.Delete(o.tx, key)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (fs *Service) sweepUnbound() error {
	return expireRows(fs, unbound, func(made time.Time) bool { return fs.store.Now().Sub(made) >= unboundFor })
}
