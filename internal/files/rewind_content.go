package files

import (
	"errors"
	"io"
	iofs "io/fs"
	"os"
	"time"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/internal/rewind"
	"roledav/store"
)

var errRewindLost = refusal.New(refusal.ErrConflict, "its content of that time is no longer kept")

// hasOwnVersion reports whether a task's content is among the file's own versions, as nearly all are.
func hasOwnVersion(t *rewind.Task) bool {
	return t.Content.Version != "" && t.Content.Version[:2*len(t.ID)] == t.ID.String()
}

func needsContent(t *rewind.Task) bool {
	// One whose folder could not come back may still be within reach where it is.
	return t.Content != nil && t.Now.Exists && !t.Trash && (t.Placed || t.Moves && !t.Now.Deleted)
}

// write runs a step that gives a file another content, unless it has one that the plan has not seen.
func (r *rewinder) write(t *rewind.Task, step func(*op, *store.Entry) (*store.Entry, error)) error {
	var etag string
	err := r.on(t.ID, func(o *op, e *store.Entry) error {
		switch {
		case !e.Exists || changed(t, e):
			return errRewindBusy
		case e.Deletion != nil && !r.how.DryRun:
			return refusal.New(refusal.ErrConflict, "it is still in the trash, with a later content")
		}
		err := o.need(authz.FileWrite, e)
		if err == nil {
			e, err = step(o, e)
		}
		if err != nil {
			return err
		}
		if etag = e.ETag(); r.how.DryRun {
			return nil
		}
		return o.note(e, "rewind", "content")
	})
	if err == nil {
		t.Now.ETag = etag
		r.report(RewindContent, r.shownAs(t), "")
	}
	return err
}

func (r *rewinder) restoreVersion(t *rewind.Task) error {
	if !needsContent(t) || !hasOwnVersion(t) {
		return nil
	}
	return r.write(t, func(o *op, e *store.Entry) (*store.Entry, error) {
		content, v, err := o.openKept(t.Content)
		if err != nil {
			return nil, err
		}
		defer content.Close()
		was, err := content.Stat()
		if err != nil || r.how.DryRun {
			return e, err
		}
		if e, err = o.tx.RestoreVersion(e, v, o.user.ID); err != nil {
			return nil, err
		}
		return e, o.tx.Touch(e, was.ModTime())
	})
}

// copyContent gives a file a content that was empty, or that has passed to another file.
func (r *rewinder) copyContent(t *rewind.Task) error {
	if !needsContent(t) || hasOwnVersion(t) {
		return nil
	}
	var present *os.File
	err := r.on(t.ID, func(o *op, e *store.Entry) (err error) {
		if present = nil; e.Exists && e.Size == t.Content.Size {
			present, err = o.tx.Open(e)
		}
		return err
	})
	if err != nil {
		return err
	} else if present != nil {
		defer present.Close()
		if t.Content.File == t.ID {
			return nil
		}
	}
	content, same, err := r.stage(t, present)
	if err != nil || same {
		return err
	} else if content != nil {
		defer content.Discard()
	}
	return r.write(t, func(o *op, e *store.Entry) (*store.Entry, error) {
		if r.how.DryRun {
			return e, nil
		}
		return o.tx.Replace(e, store.Replacement{At: e.Path, Content: content.Entry(), Version: e.Size > 0, By: o.user.ID})
	})
}

// stage copies a task's content, unless present has the same bytes or this is a dry run.
func (r *rewinder) stage(t *rewind.Task, present *os.File) (content *store.Staged, same bool, err error) {
	if t.Content == nil {
		return nil, false, errRewindLost
	}
	var source *os.File
	var modified time.Time
	if t.Content.Size > 0 {
		err = r.on(t.ID, func(o *op, _ *store.Entry) (err error) {
			source, _, err = o.openKept(t.Content)
			return err
		})
		if err != nil {
			return nil, false, err
		}
		defer source.Close()
		if was, err := source.Stat(); err == nil {
			modified = was.ModTime()
		}
	}
	if same = present != nil; same && source != nil {
		same = !differ(source, present)
	}
	if same || r.how.DryRun {
		return nil, same, nil
	}
	if content, err = r.fs.store.Stage(r.shownAs(t)); err != nil {
		return nil, false, err
	}
	if source != nil {
		_, err = io.Copy(content, io.NewSectionReader(source, 0, t.Content.Size))
	}
	if err == nil {
		err = content.Finish(modified)
	}
	if err != nil {
		content.Discard()
		return nil, false, err
	}
	return content, false, nil
}

// openKept opens a content where it is now, and returns the version if it is one.
func (o *op) openKept(c *rewind.Content) (content *os.File, v store.Version, err error) {
	var e *store.Entry
	if c.Version != "" {
		e, v, err = o.tx.FindVersion(c.Version)
	} else {
		e, err = o.tx.Locate(c.File)
	}
	switch {
	case err != nil:
	case e.Exists && c.Version != "" && v.Size == c.Size:
		content, err = o.tx.OpenVersion(v)
	case e.Exists && c.Version == "" && e.Size == c.Size:
		content, err = o.tx.Open(e)
	default:
		err = errRewindLost
	}
	if errors.Is(err, iofs.ErrNotExist) {
		err = errRewindLost
	}
	return content, v, err
}
