// Package rewind works out from the store's journal what must happen to put files
// back as they were. It changes nothing, reads no file and knows no permissions.
//
// It aims at states, and replays no steps backwards. A rewind's own changes are in
// the journal too, so one that was cut short aims at the same states when it is repeated.
package rewind

import (
	"slices"
	"time"

	"roledav/store"
)

// A Goal is what one file or folder is to be again. What is nil stays as it is.
type Goal struct {
	ID     store.ID
	Folder bool

	Trash     bool          // it was not there,
	Whole     bool          // or it was in the trash, with all that it held
	Place     *store.Before // its Parent, and the name of its Path
	Content   *Content
	Access    *store.Before // its Owner, and unless OwnerOnly its Flags
	OwnerOnly bool
	Link      *string
	Record    *store.Before // as it was when it was destroyed

	Others []string // who changed it after the person whose changes are undone

	lastPlace *store.Before // of a new folder, before its latest move
}

// Content says where the bytes are that a file had. If they are in neither
// place, they are lost, unless there were none.
type Content struct {
	Size    int64
	Version string   // which may have been removed since
	File    store.ID // the file that has them now
}

// Everybody is whose changes a rewind undoes if it is not one person's: see [store.Author].
const Everybody = "*"

// A history is the journal since some time, with the ways to look things up in it.
type history struct {
	events   []store.Event
	of       map[store.ID][]int
	restored map[string]int // by version, the event that made it a file's content again
	moves    map[request]bool
}

type request struct {
	at time.Time
	by string
}

// Goals returns the goals for undoing events, which come oldest first. With by, it
// undoes that author's alone, and only as far as nobody else has built on them.
func Goals(events []store.Event, by string) map[store.ID]*Goal {
	events = withoutTakenBack(events, by)
	h := &history{events: events, of: map[store.ID][]int{}, restored: map[string]int{}, moves: map[request]bool{}}
	for i := range events {
		e := &events[i]
		h.of[e.ID] = append(h.of[e.ID], i)
		if e.FromVersion != "" {
			h.restored[e.FromVersion] = i
		}
		if e.Moved {
			h.moves[request{e.At, e.Author.ID}] = true
		}
	}
	goals := map[store.ID]*Goal{}
	for id := range h.of {
		if g := h.goal(id, by); g != nil {
			goals[id] = g
		}
	}
	return goals
}

// ChangedByOthers returns the files and folders that somebody but by has changed in more than their link.
func ChangedByOthers(events []store.Event, by string) map[store.ID]bool {
	events = withoutTakenBack(events, by)
	changed := map[store.ID]bool{}
	for i := range events {
		if foreign(&events[i], by) && !events[i].LinkOnly {
			changed[events[i].ID] = true
		}
	}
	return changed
}

// withoutTakenBack keeps a rewind that was taken back, and the one that took it back, from
// counting as others' work: it returns the events with both as earlier attempts at undoing by's.
func withoutTakenBack(events []store.Event, by string) []store.Event {
	type rewound struct {
		file  store.ID
		admin string
	}
	standing := map[rewound][]int{}
	var void []int
	for i := range events {
		if e := &events[i]; by != "" && e.Undoes != "" {
			if earlier := standing[rewound{e.ID, e.Undoes}]; len(earlier) > 0 {
				void = append(append(void, earlier...), i)
			}
			own := rewound{e.ID, e.Author.ID}
			standing[own] = append(standing[own], i)
		}
	}
	if len(void) > 0 {
		events = slices.Clone(events)
	}
	for _, i := range void {
		events[i].Undoes = by
	}
	return events
}

// aspects sorts a file's events by what they changed.
func (h *history) aspects(id store.ID) (place, content, access []int) {
	for _, i := range h.of[id] {
		switch e := &h.events[i]; {
		case e.Moved && e.Written:
			// A save has taken the document from its name, and now brings it back.
			if n := len(place) - 1; n >= 0 && h.events[place[n]].Moved && h.events[place[n]].Author == e.Author {
				place = place[:n]
			}
		case e.Made || e.Moved || e.Destroyed:
			place = append(place, i)
		}
		if h.events[i].Written || h.events[i].Destroyed {
			content = append(content, i)
		}
		if h.events[i].Access {
			access = append(access, i)
		}
	}
	return place, content, access
}

// foreign reports whether an event is the work of somebody but by. What the server
// tidies up is nobody's, nor is an earlier attempt at the same rewind.
func foreign(e *store.Event, by string) bool {
	return by != "" && e.Author.ID != "" && e.Author.ID != by && e.Undoes != by
}

func undone(e *store.Event, by string) bool {
	return e.Author.ID != "" && (by == "" || e.Author.ID == by)
}

// earliest returns the first of some events that is to be undone, with nothing foreign after it, or -1.
func (h *history) earliest(events []int, by string) (first int) {
	first = -1
	for _, i := range slices.Backward(events) {
		if foreign(&h.events[i], by) {
			break
		} else if undone(&h.events[i], by) {
			first = i
		}
	}
	return first
}

// hadPlace reports whether a file or folder was in some folder before an event that changed its place.
func hadPlace(e *store.Event) bool {
	return !e.Made && (!e.Before.Deleted || !e.Before.Parent.IsZero())
}

func (h *history) goal(id store.ID, by string) *Goal {
	all := h.of[id]
	start := slices.IndexFunc(all, func(i int) bool { return undone(&h.events[i], by) })
	if start < 0 {
		return nil
	}
	g := &Goal{ID: id, Folder: h.events[all[0]].Folder}
	place, content, access := h.aspects(id)
	changedAccess := slices.ContainsFunc(access, func(i int) bool { return undone(&h.events[i], by) })
	builtOn := -1 // the last event of others' work
	for _, i := range all[start:] {
		e := &h.events[i]
		if foreign(e, by) && (e.Moved || e.Written || e.Destroyed || changedAccess) {
			if !e.LinkOnly {
				builtOn = i
			}
			if !slices.Contains(g.Others, e.Author.ID) {
				g.Others = append(g.Others, e.Author.ID)
			}
		}
		if e.Destroyed {
			g.Record = &e.Before
		}
	}
	if i := h.earliest(place, by); i >= 0 && !hadPlace(&h.events[i]) {
		// If it must stay, it goes back to where the others last had it.
		place = slices.DeleteFunc(place, func(i int) bool { return i < builtOn })
	}
	if i := h.earliest(place, by); i >= 0 {
		if e := &h.events[i]; hadPlace(e) {
			g.Place = &e.Before
		} else {
			g.Trash, g.Whole = builtOn < 0, !e.Made
		}
	}
	if g.Trash {
		for _, i := range place {
			if e := &h.events[i]; g.Folder && !g.Whole && hadPlace(e) && (e.Undoes == "" || g.lastPlace == nil) { // a rewind may have given it a spare name
				g.lastPlace = &e.Before
			}
		}
		g.Others = nil
		return g
	}
	if i := h.earliest(content, by); i >= 0 && !g.Folder {
		c := h.before(i)
		c.Size = h.events[i].Before.Size
		g.Content = &c
	}
	h.aimAtAccess(g, access, by)
	return g
}

// aimAtAccess judges the link apart: an admin closes links first and rewinds afterwards,
// and that must neither open them again nor keep the owner and the flags from going back.
func (h *history) aimAtAccess(g *Goal, access []int, by string) {
	if i := h.earliest(access, by); i >= 0 && by != "" {
		g.Link = &h.events[i].Before.Link
	}
	access = slices.DeleteFunc(access, func(i int) bool { return h.events[i].LinkOnly })
	// A rewind of everybody's changes must not reopen what has been closed since. It
	// gives a file back only to an owner from whom a move or a rewind took it.
	g.OwnerOnly = by == ""
	byMoves := !slices.ContainsFunc(access, func(i int) bool {
		e := &h.events[i]
		return e.Undoes == "" && !h.moves[request{e.At, e.Author.ID}]
	})
	if i := h.earliest(access, by); i >= 0 && (by != "" || byMoves) {
		g.Access = &h.events[i].Before
	}
}

// before follows the bytes that a file had before an event to where they are now.
func (h *history) before(i int) Content {
	for {
		e := &h.events[i]
		file := e.ID
		switch again, restored := h.restored[e.Version]; {
		case e.Before.Size == 0 || e.Destroyed && e.Into.IsZero():
			return Content{}
		case e.Destroyed:
			// The next change of the other file's content is the one that these bytes came with.
			file = e.Into
			if i = h.nextContent(file, i); i < 0 {
				return Content{}
			}
		case restored && again > i:
			file, i = h.events[again].ID, again
		case e.Version != "":
			return Content{Version: e.Version}
		}
		// With no version made, the new content was the same as the old.
		if i = h.nextContent(file, i); i < 0 {
			return Content{File: file}
		}
	}
}

// nextContent returns a file's first change of content after an event, or -1.
func (h *history) nextContent(file store.ID, after int) int {
	all := h.of[file]
	n, _ := slices.BinarySearch(all, after+1)
	for _, i := range all[n:] {
		if h.events[i].Written || h.events[i].Destroyed {
			return i
		}
	}
	return -1
}
