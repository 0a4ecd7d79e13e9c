package files

import (
	"slices"
	"time"

	"roledav/internal/checksum"
	"roledav/internal/refusal"
	"roledav/store"
)

// Conditions are what a request expects to find. A nil pointer expects nothing.
type Conditions struct {
	Lists           []IfList // the If header: one of them must hold
	Match           []string
	NoneMatch       []string
	UnmodifiedSince time.Time
	Destination     string // of a move or copy, whose token some clients send untagged
	Shallow         bool   // a DELETE or MOVE with a Depth that leaves out the tree

	Checksums *checksum.Verifier // that an upload must have; may be nil
}

// An IfList holds when all its terms do.
type IfList struct {
	Tag     string // a URL as sent; empty for the request's own
	Name    string // what the tag stands for
	Foreign bool   // the tag is nothing of ours
	Terms   []IfTerm
}

// An IfTerm asks for a lock token or an entity tag.
type IfTerm struct {
	Not         bool
	Token, ETag string // one of the two
}

// submits reports whether the request names a lock token.
func (c *Conditions) submits(token string) bool {
	return c != nil && slices.ContainsFunc(c.Lists, func(list IfList) bool {
		return slices.ContainsFunc(list.Terms, func(t IfTerm) bool { return t.Token == token })
	})
}

// checkPreconditions checks the request's conditions against the entry that it is about.
func (o *op) checkPreconditions(e *store.Entry) error {
	c := o.cond
	if c == nil {
		return nil
	}
	names := func(etags []string, weak bool) bool {
		return e.Exists && (slices.Contains(etags, "*") ||
			!e.Folder && (slices.Contains(etags, e.ETag()) || weak && slices.Contains(etags, "W/"+e.ETag())))
	}
	switch {
	case c.Match != nil && !names(c.Match, false):
		return refusal.New(refusal.ErrPrecondition, "If-Match does not fit what is there now")
	case c.Match == nil && !c.UnmodifiedSince.IsZero() && e.Exists && e.Modified.Unix() > c.UnmodifiedSince.Unix():
		return refusal.New(refusal.ErrPrecondition, "it has changed since the time in If-Unmodified-Since")
	case names(c.NoneMatch, true):
		return refusal.New(refusal.ErrPrecondition, "If-None-Match fits what is there now")
	case len(c.Lists) == 0:
		return nil
	}
	for _, list := range c.Lists {
		if met, err := o.meetsList(list, e); met || err != nil {
			return err
		}
	}
	return refusal.New(refusal.ErrPrecondition, "the If header does not hold: the lock has ended, or the file has changed")
}

func (o *op) meetsList(list IfList, e *store.Entry) (met bool, err error) {
	switch {
	case list.Foreign:
		e = &store.Entry{}
	case list.Tag != "":
		e = o.tagged(list.Name)
	}
	for _, t := range list.Terms {
		if met = e.Exists && !e.Folder && t.ETag == e.ETag(); t.Token != "" {
			if met, err = o.tokenFits(t.Token, e); err == nil && !met && list.Tag == "" && o.cond.Destination != "" {
				met, err = o.tokenFits(t.Token, o.tagged(o.cond.Destination))
			}
		}
		if err != nil || met == t.Not {
			return false, err
		}
	}
	return true, nil
}

// tagged returns the entry that an If header names. A hidden one does not exist.
func (o *op) tagged(name string) *store.Entry {
	p, err := o.resolve(name)
	if err != nil {
		return &store.Entry{}
	}
	// If Stat has to wait, the transaction runs again whatever it returns.
	if e, err := o.tx.Stat(p); err == nil && e.Exists && (o.sees(e) || o.mayTouch(e)) {
		return e
	}
	return &store.Entry{Path: p}
}

func (o *op) tokenFits(token string, e *store.Entry) (bool, error) {
	met, err := o.locksOn(e.Path, onEntry)
	return slices.ContainsFunc(met, func(l lock) bool {
		return l.Token == token && o.stillGood(l, e) && (e.Exists || l.Path != e.Path || l.User == o.user.ID)
	}), err
}
