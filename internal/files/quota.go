package files

import (
	"roledav/authz"
	"roledav/store"
)

// A delta is a change in how many bytes an owner has at a place.
type delta struct {
	at    store.Path
	owner string
	bytes int64

	// beyondQuota marks the removal of a file that was let in past the quota.
	// It must not pass for space freed.
	beyondQuota bool
}

// leaving is the delta of a file that goes from its place. It is none for a nil entry or one in the trash.
func leaving(e *store.Entry) delta {
	if e == nil || e.Deletion != nil {
		return delta{}
	}
	return delta{e.Path, e.Owner, -e.Size, !kindOf(e).Ordinary()}
}

// usage fetches the figures that the user's quotas at a place need, before and after some changes.
func (o *op) usage(at store.Path, deltas ...delta) ([]authz.Usage, error) {
	owners := make([]string, 0, 4)
	for _, d := range deltas {
		if d.owner != "" && d.bytes >= 0 {
			owners = append(owners, d.owner)
		}
	}
	usage := o.who.Quotas(composed(at.String()), owners...)
	for i := range usage {
		u := &usage[i]
		root, err := store.ParsePath(u.Root)
		if root = o.spelled(root); err == nil {
			u.Before, err = o.tx.Usage(root, u.Owner)
		}
		if err != nil {
			return nil, err
		}
		unfinished, err := o.pendingBytes(root, u.Owner)
		if err != nil {
			return nil, err
		}
		u.Before += unfinished
		u.After = u.Before
		for _, d := range deltas {
			if d.owner != "" && (u.Owner == "" || u.Owner == d.owner) && d.at.Within(root) {
				if u.After += d.bytes; d.beyondQuota {
					u.Before += d.bytes
				}
			}
		}
	}
	return usage, nil
}

// decideWithUsage asks the rule about a request that changes how many bytes people have.
func (o *op) decideWithUsage(q *authz.Request, at store.Path, deltas ...delta) (d authz.Decision, err error) {
	if q.Usage, err = o.usage(at, deltas...); err != nil {
		return d, err
	}
	return o.who.Decide(q), nil
}

// shifting returns the deltas of items that arrive at a place, and unless from is nil leave another.
func shifting(items []authz.Item, from *store.Path, to store.Path) (deltas []delta) {
	byOwner := map[string]int64{}
	for i := range items {
		byOwner[items[i].Owner] += items[i].Size
	}
	for owner, bytes := range byOwner {
		if deltas = append(deltas, delta{at: to, owner: owner, bytes: bytes}); from != nil {
			deltas = append(deltas, delta{at: *from, owner: owner, bytes: -bytes})
		}
	}
	return deltas
}

// space returns what a client shows for a folder: the user's quota, or else the disk.
func (o *op) space(folder *store.Entry) (used, free int64, err error) {
	free, total, err := o.fs.store.Space(folder.Path)
	if err != nil {
		return 0, 0, unlessAway(err) // a root in the listing of the top
	}
	used, limit, err := o.quota(folder.Path)
	if folder.Path == (store.Path{}) && err == nil {
		used, limit, err = o.roomiestQuota()
	}
	if limit == 0 {
		return total - free, free, err
	}
	return used, min(max(limit-used, 0), free), err
}

// roomiestQuota stands for the whole drive, of which Windows asks. It is none if the user adds files anywhere without one.
func (o *op) roomiestQuota() (used, limit int64, err error) {
	roots, _ := o.who.Roots()
	for _, root := range roots {
		p, _ := store.ParsePath(root.Path)
		switch u, l, err := o.quota(o.spelled(p)); {
		case err != nil || l == 0 && o.who.AddsIn(root.Path):
			return 0, 0, err
		case l != 0 && (limit == 0 || l-u > limit-used):
			used, limit = u, l
		}
	}
	return used, limit, nil
}

func (o *op) quota(folder store.Path) (used, limit int64, err error) {
	usage, err := o.usage(folder, delta{at: folder, owner: o.user.ID})
	if err != nil {
		return 0, 0, err
	}
	used, limit = o.who.Quota(composed(folder.String()), usage)
	return used, limit, nil
}
