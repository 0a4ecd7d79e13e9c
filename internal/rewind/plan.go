package rewind

import (
	"cmp"
	"slices"
	"strings"

	"roledav/store"
)

// A Node is a file or folder as it is now.
type Node struct {
	Exists    bool
	Path      store.Path // in the trash, where it last was
	Parent    store.ID
	Name      string // in that folder
	Deleted   bool   // it is in the trash,
	Alone     bool   // and not because its folder is
	Temporary bool   // a program's own file, which is not worth bringing back or clearing away
	ETag      string
}

// A Task is a goal within the reach of a rewind.
type Task struct {
	*Goal
	Now Node

	To     store.Path // where it will be,
	Placed bool       // unless it, or a folder above it, stays in the trash or is gone
	Moves  bool       // it is not in its Place now
}

// A Plan is what a rewind of one path has to look at.
type Plan struct {
	Tasks []*Task // each folder before what it will hold
	ByID  map[store.ID]*Task
	Above []store.Path // folders above the path that were moved or deleted, and stay so

	goals  map[store.ID]*Goal
	lookUp func(store.ID) Node
}

// New chooses the goals of what was at or below a path, or is there now. Top is the
// id of what has the path now, which may have had another then. Others is from [ChangedByOthers].
// Within is [store.Path.Within] for any spelling, since the disk cannot spell a name that is gone.
func New(goals map[store.ID]*Goal, others map[store.ID]bool, path store.Path, top store.ID, within func(p, folder store.Path) bool, lookUp func(store.ID) Node) *Plan {
	p := &Plan{ByID: map[store.ID]*Task{}, goals: goals, lookUp: lookUp}
	p.undeleteNewFolders(others)
	tops := map[store.ID]bool{top: true}
	for id, g := range goals {
		if g.Place == nil {
			continue
		}
		if was, _, placed := p.destination(id); placed && within(was, path) && within(path, was) {
			tops[id] = true
		}
	}
	inPath := store.Path.Within // a path that exists is spelled as on disk, where it may have a twin
	if top.IsZero() {
		inPath = within
	}
	var outside []*Task
	for id, g := range goals {
		t := &Task{Goal: g, Now: lookUp(id)}
		t.Moves = g.Place != nil && (!t.Now.Exists || t.Now.Alone || t.Now.Parent != g.Place.Parent || t.Now.Name != g.Place.Path.Name())
		was, chain, placed := p.destination(id)
		switch {
		case t.Now.Temporary:
		case placed && (inPath(was, path) || slices.ContainsFunc(chain, func(id store.ID) bool { return tops[id] })),
			t.Now.Exists && inPath(t.Now.Path, path),
			!placed && g.Place != nil && within(g.Place.Path, path):
			p.ByID[id] = t
		case t.Moves && placed && top.IsZero() && within(path, was):
			p.Above = append(p.Above, was)
		default:
			outside = append(outside, t)
		}
	}
	for _, t := range slices.DeleteFunc(outside, func(t *Task) bool { return !p.comesAlong(t) }) {
		p.ByID[t.ID] = t
	}
	p.goals = map[store.ID]*Goal{}
	for id, t := range p.ByID {
		p.Tasks, p.goals[id] = append(p.Tasks, t), t.Goal
	}
	for _, t := range p.Tasks {
		if _, chain, placed := p.destination(t.ID); !placed && t.Place != nil && (t.Place.Deleted || slices.ContainsFunc(chain, p.wasInTrash)) {
			t.Trash, t.Whole, t.Place, t.Moves = true, true, nil, false // it was taken from a folder that was, and is, in the trash
		}
	}
	for _, t := range p.Tasks {
		var chain []store.ID
		if t.To, chain, t.Placed = p.destination(t.ID); !t.Placed || !t.Moves || t.Place.Deleted {
			continue
		}
		for _, id := range chain[1:] { // somebody else had put it in a folder that would go
			if folder := p.goals[id]; folder != nil && !folder.Whole {
				folder.Trash = false
			}
		}
	}
	slices.SortFunc(p.Tasks, func(a, b *Task) int {
		return cmp.Or(strings.Compare(a.To.String(), b.To.String()), cmp.Compare(a.rank(), b.rank()), strings.Compare(a.ID.String(), b.ID.String()))
	})
	return p
}

// rank lets what had a name then have it before a new folder that comes back there too.
func (t *Task) rank() int {
	if t.lastPlace != nil {
		return 1
	}
	return 0
}

// undeleteNewFolders changes the goal of a folder that was made and deleted since,
// if others' work is in it or goes back into it. It must come out of the trash for that.
func (p *Plan) undeleteNewFolders(others map[store.ID]bool) {
	deleted := map[store.ID]*Goal{}
	var staying []store.ID
	for id, g := range p.goals {
		if now := p.lookUp(id); g.lastPlace != nil && now.Deleted && now.Alone {
			deleted[id] = g
		} else if g.Place != nil && !g.Place.Deleted {
			staying = append(staying, id)
		}
	}
	for id := range others {
		if g := p.goals[id]; g == nil || !g.Trash && g.Place == nil {
			staying = append(staying, id)
		}
	}
	for _, id := range staying {
		for len(deleted) > 0 && !p.lookUp(id).Temporary {
			_, chain, _ := p.destination(id)
			folder := deleted[chain[len(chain)-1]]
			if folder == nil {
				break
			}
			folder.Trash, folder.Place = false, folder.lastPlace
			delete(deleted, folder.ID)
		}
	}
}

// destination returns where the goals leave a file or folder, and its id followed by
// those of the folders above it. One that is bound for the trash counts as staying.
func (p *Plan) destination(id store.ID) (to store.Path, chain []store.ID, placed bool) {
	var names []string
	for !id.IsZero() {
		if slices.Contains(chain, id) { // one person's moves, undone, may not fit with another's
			return to, chain, false
		}
		chain = append(chain, id)
		now, g := p.lookUp(id), p.goals[id]
		switch {
		case g != nil && g.Place != nil && (now.Exists || len(chain) == 1):
			id, names = g.Place.Parent, append(names, g.Place.Path.Name())
		case now.Exists && !now.Alone:
			id, names = now.Parent, append(names, now.Name)
		default:
			return to, chain, false
		}
	}
	slices.Reverse(names)
	to, err := store.ParsePath(strings.Join(names, "/"))
	return to, chain, err == nil
}

func (p *Plan) wasInTrash(id store.ID) bool {
	return p.goals[id] != nil && p.goals[id].Trash && p.goals[id].Whole
}

// comesAlong reports whether a file or folder is now in one that the plan takes in.
func (p *Plan) comesAlong(t *Task) bool {
	for id := t.Now.Parent; !id.IsZero(); id = p.lookUp(id).Parent {
		if p.ByID[id] != nil {
			return true
		}
	}
	return false
}
